"""Layers that vary in time, against high-precision values, the T-matrix formulation and a run in time."""

from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from exact import Exact
from reference import LAYER_CASES, build, mode_of, value_of
from scenes import F, error
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import sphline as sl
from sphline import PEC, Cosine, Layer, Sheet, Sphere, Square

G = 1 / sl.ETA0  # the conductivity at which σ/ωε0 = 1
solve = partial(sl.solve, check_stability=False)


def efficiencies(result, last=2):
    harmonics = range(-last, last + 1)
    scattered = [result.q_sca(p) if abs(p) <= result.max_harmonic else 0 * result.q_ext() for p in harmonics]
    return np.array([result.q_ext(), result.q_abs(), result.q_pump(), *scattered])


def column_error(found, expected):
    """Relative to the largest entry of each column, or to 1."""
    return (abs(np.asarray(found) - expected).max(0) / np.maximum(abs(expected).max(0), 1)).max()


@pytest.mark.parametrize("method", ["line", "tmatrix"])
@pytest.mark.parametrize("name", LAYER_CASES)
def test_reference_spheres(name, method):
    case = LAYER_CASES[name]
    result, expected = (
        solve(build(case), case["frequency"], case["modulation"], method=method),
        case["expected"],
    )
    assert result.q_ext() == pytest.approx(expected["q_ext"], rel=1e-11)
    assert error([result.q_sca(int(p)) for p in expected["q_sca"]], [*expected["q_sca"].values()]) < 1e-11
    for quantity in ("t_matrix", "gamma"):
        matrices = {mode: getattr(result, quantity)(mode) for mode in map(mode_of, expected[quantity])}
        found = [matrices[mode_of(entry)].at(entry["out"], entry["in"]) for entry in expected[quantity]]
        assert error(found, [*map(value_of, expected[quantity])]) < 1e-11
    fields = [result.e_field(entry["point"], entry["harmonic"]) for entry in expected["e_field"]]
    assert error(fields, [*map(value_of, expected["e_field"])]) < 1e-9
    if folded := expected.get("folded"):
        frequencies, powers = result.spectrum()
        assert powers[frequencies == folded["frequency"]] == pytest.approx([folded["q_sca"]], rel=1e-10)


HARD = {
    "0 Hz in a conductor": ([Layer(1, 3, 1, Cosine(G, 0.8))], 0.5),
    "0 Hz in a plasma": ([Layer(0.2, sl.Drude(1.3 * F, 0.004 * F, density=Cosine(1, 0.7, 1)))], 0.5),
    "0 Hz with eps and mu": ([PEC(0.5), Layer(1, Cosine(3, 0.2), Cosine(2, 0.3, 1))], 1),
    "all but 0 Hz": ([Layer(0.5, 2), Layer(1, Cosine(3, 0.2), Cosine(2, 0.3, 1))], 0.5 + 1e-9),
    "0 Hz in a stack": (
        [
            Layer(0.4, 2, 1, Cosine(G, 0.5)),
            Layer(0.6, 3),
            Sheet(sl.Capacitor(1e-11)),
            Layer(0.8, Cosine(3, 0.2)),
            Sheet(sl.Resistor(Cosine(300, 0.5))),
            Layer(1, 2),
            Sheet(sl.Inductor(1e-6)),
        ],
        0.5,
    ),
    "static parts on both sides": (
        [
            Layer(0.3, 2, 1, G),
            Sheet(sl.Resistor(500)),
            Layer(0.5, 2),
            Sheet(sl.Capacitor(Cosine(1e-11, 0.2))),
            Layer(0.6, 3),
            Layer(1, Cosine(3, 0.2)),
            Sheet(sl.Resistor(900)),
            Layer(1.2, 2 - 0.1j),
        ],
        0.3,
    ),
    "depth 1e-9, paired": ([Layer(0.5, Cosine(3, 1e-9)), Layer(1, Cosine(2, 1e-9), Cosine(2, 1e-9))], 2),
    "7,000 skin depths": ([Layer(0.5, 2), Layer(1, 1, 1, Cosine(4e8 * G, 0.5))], 0.3),
    "a very slow pump": ([Layer(0.5, 2), Layer(1, Cosine(3, 0.3), Cosine(2, 0.3, 1.5))], 1e-9),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_cases_agree_with_mpmath_by_every_route(name):
    parts, ratio = HARD[name]
    sphere, drive = Sphere(parts), {"frequency": F, "modulation": ratio * F, "max_harmonic": 2}
    exact = Exact(sphere, **drive, max_order=1)
    results = [solve(sphere, **drive, max_order=1, method=method) for method in ("line", "tmatrix")]
    for mode in (sl.TE(1), sl.TM(1)):
        for result in results:
            assert column_error(result.gamma(mode), exact.gamma(mode)) < 1e-12
            assert error(result.input_admittance(mode), exact.input_admittance(mode)) < 1e-12
        circuit = solve(sl.equivalent_circuit(sphere, mode), **drive).gamma()
        assert error(np.asarray(circuit)[:, 2], exact.gamma(mode)[:, 2]) < 1e-12
    for result in results:
        assert result.q_ext() == pytest.approx(exact.q_ext(), rel=1e-12)
        assert result.q_sca(1) == pytest.approx(exact.q_sca(1), rel=1e-11, abs=1e-24)


def test_nothing_special_happens_where_two_eigenwaves_coalesce():
    # Pumped at twice the drive, loss closes the momentum gap. At its edge there are too few eigenvectors.
    k = 1 + 2.0 * np.arange(-2, 3)

    def discriminant(loss):
        squares = np.linalg.eigvals(
            k[:, None] ** 2 * np.asarray(Cosine(4, 0.2).matrix(2)) - 1j * loss * np.diag(k)
        )
        first, second = sorted(squares, key=abs)[:2]
        return ((first - second) ** 2).real

    layer = Layer(1, Cosine(4, 0.2), 1, brentq(discriminant, 0.3, 0.5, xtol=1e-16) * G)
    sphere, drive = Sphere([Layer(0.4, 2), layer]), {"frequency": F, "modulation": 2 * F, "max_harmonic": 2}
    exact = Exact(sphere, **drive, max_order=1, digits=60)
    for method, bound in (("line", 1e-12), ("tmatrix", 1e-11)):
        result = solve(sphere, **drive, max_order=1, method=method)
        assert error(result.t_matrix(sl.TM(1)), exact.t_matrix(sl.TM(1))) < bound
        assert error(result.input_admittance(sl.TE(1)), exact.input_admittance(sl.TE(1))) < bound
    circuit = solve(sl.equivalent_circuit(sphere, sl.TM(1)), **drive)
    assert error(circuit.gamma(), exact.gamma(sl.TM(1))) < 1e-12


def test_a_slow_conductivity_is_right_though_its_eigenwaves_are_nearly_parallel():
    # With 81 harmonics their condition is 1e13. With 17 it is small, and those are nearly enough.
    sphere = Sphere([Layer(1, 2, 1, Cosine(3 * G, 0.5))])
    few, many = (solve(sphere, F, 0.02 * F, max_harmonic=count, max_order=5) for count in (10, 40))
    check = solve(sphere, F, 0.02 * F, max_harmonic=40, max_order=5, method="tmatrix")
    assert error(efficiencies(many), efficiencies(few)) < 1e-11
    assert error(efficiencies(check), efficiencies(few)) < 1e-10
    assert error(many.e_field([0.3, 0.2, 0.5], 1), few.e_field([0.3, 0.2, 0.5], 1)) < 1e-9


@pytest.mark.parametrize("ratio", [0.3, 0.5, 2])
@pytest.mark.parametrize("depth", [0, 1e-9])
def test_a_vanishing_depth_leaves_the_static_sphere(depth, ratio):
    def sphere(value):
        return Sphere([Layer(0.6, value(4), 1, value(G)), Layer(1, 2, value(1.5))])

    found, static = (
        solve(sphere(lambda mean: Cosine(mean, depth)), F, ratio * F),
        solve(sphere(float), F),
    )
    assert error(efficiencies(found, 0), efficiencies(static, 0)) < 1e-13
    assert error(found.e_field([0.1, 0.2, 0.3]), static.e_field([0.1, 0.2, 0.3])) < 1e-9
    weak = solve(sphere(lambda mean: Cosine(mean, 1e-4)), F, ratio * F)
    assert found.q_sca(1) == pytest.approx(weak.q_sca(1) * (depth / 1e-4) ** 2, rel=1e-5, abs=1e-30)


@pytest.mark.parametrize(
    "medium",
    [
        lambda w: (w(4, 0.2, 0), w(1.5, 0.1, 1), w(0.5 * G, 0.9, 2)),
        lambda w: (sl.Drude(1.5 * F, 0.2 * F, density=w(1, 0.5, 0)) + w(1, 0.3, 1),),
    ],
)
def test_a_very_slow_pump_gives_the_mean_over_static_spheres(medium):
    theta = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    still = solve(Sphere([Layer(1, *medium(lambda *cosine: Cosine(*cosine)(theta)))]), F)
    slow = solve(Sphere([Layer(1, *medium(Cosine))]), F, 1e-10 * F)
    assert slow.q_ext() == pytest.approx(still.q_ext().mean(), rel=1e-8)
    assert slow.q_abs() == pytest.approx(still.q_abs().mean(), rel=1e-8)
    assert abs(slow.q_pump()) < 1e-8
    assert slow.t_matrix(sl.TM(1)).at(1, 0) == pytest.approx(
        np.mean(still.t_matrix(sl.TM(1)).at(0, 0) * np.exp(-1j * theta)), abs=1e-8
    )


def test_a_large_sphere_agrees_with_the_t_matrix_formulation():
    sphere = Sphere([Layer(100, Cosine(2.25, 0.01), 1, 0.002 * G)])
    result = solve(sphere, F, 0.13 * F)
    truncation = {"max_harmonic": result.max_harmonic, "max_order": result.max_order}
    check = solve(sphere, F, 0.13 * F, **truncation, method="tmatrix")
    assert result.error_estimate < 1e-9 and result.q_sca(1) > 1e-4
    assert error(efficiencies(result), efficiencies(check)) < 1e-11


def test_a_tiny_lossless_sphere_keeps_the_digits_of_its_extinction():
    sphere = Sphere([Layer(1e-5, Cosine(3, 0.3))])
    result = solve(sphere, F, 0.3 * F)
    assert result.q_ext() == pytest.approx(
        Exact(sphere, F, 0.3 * F, 6, 2, digits=50).q_ext(), rel=1e-9, abs=0
    )
    with pytest.warns(sl.ConvergenceWarning, match="Γ of TE.1. is only"):
        result.gamma(sl.TE(1))


def run_in_time(eps_r, conductivity, ratio, edges):
    """Γ(p, 0) of TE(1) for p = −1, 0, 1, for a sphere of ka = 1, with no harmonics or Bessel functions.

    r times the vector potential obeys (ε u_t)_t + σ u_t = u_rr − 2u/r², here in a basis of polynomials.
    Outside, its scattered part is f′(t − r) + f(t − r)/r. `edges` are the angles at which to restart.
    """
    x, weights = np.polynomial.legendre.leggauss(30)
    r, weights, count = (x + 1) / 2, weights / 2, 6
    basis = [np.polynomial.Legendre.basis(k)(np.polynomial.Polynomial([-1, 0, 2])) for k in range(count)]
    basis = [b * np.polynomial.Polynomial([0, 0, 1]) for b in basis]
    values, slopes = np.array([b(r) for b in basis]), np.array([b.deriv()(r) for b in basis])
    inverse_mass = np.linalg.inv(values * weights @ values.T)
    stiffness = slopes * weights @ slopes.T + 2 * values * (weights / r**2) @ values.T
    psi, psi_r = np.sin(1) - np.cos(1), np.cos(1)
    output = 1 + ratio * np.arange(-1, 2)

    def rates(t, state, low, high):
        theta, incident = np.clip(ratio * t, low + 1e-12, high - 1e-12), np.exp(1j * t)
        u, flux, f = state[:count], state[count : 2 * count], state[2 * count]
        speed = flux / eps_r(theta)
        scattered, scattered_t = u.sum() - psi * incident, speed.sum() - 1j * psi * incident
        force = inverse_mass @ (psi_r * incident - scattered_t - f - stiffness @ u)
        spectrum = scattered * np.exp(-1j * output * t) * ratio / (2 * np.pi)
        return np.concatenate([speed, force - conductivity(theta) * speed, [scattered - f], spectrum])

    state = np.zeros(2 * count + 4, complex)
    for period in range(3):
        state[-3:] = 0
        angles = 2 * np.pi * period + np.array([0, *edges, 2 * np.pi])
        for low, high in pairwise(angles):
            span = low / ratio, high / ratio
            state = solve_ivp(rates, span, state, "DOP853", args=(low, high), rtol=1e-8, atol=1e-9).y[:, -1]
    return state[-3:] * output / psi


def test_the_steady_state_is_what_a_run_in_time_settles_to():
    found = solve(Sphere([Layer(1, Cosine(3, 0.3, 0.7), 1, Cosine(3 * G, 0.6))]), F, 0.37 * F).gamma(sl.TE(1))
    expected = run_in_time(lambda t: 3 + 0.9 * np.cos(t + 0.7), lambda t: 3 + 1.8 * np.cos(t), 0.37, [])
    assert error([found.at(p, 0) for p in (-1, 0, 1)], expected) < 1e-6


def test_a_permittivity_and_a_conductivity_that_jump_together_converge_to_the_run_in_time():
    sphere = Sphere([Layer(1, Square(5, 2), 1, Square(2 * G, 4 * G))])
    expected = run_in_time(
        lambda t: 5 if np.cos(t) > 0 else 2,
        lambda t: 2 if np.cos(t) > 0 else 4,
        0.37,
        [np.pi / 2, 1.5 * np.pi],
    )
    # With the plain Toeplitz matrices, the error is 1e-3.
    found = solve(sphere, F, 0.37 * F, max_harmonic=48, max_order=1).gamma(sl.TE(1))
    assert error([found.at(p, 0) for p in (-1, 0, 1)], expected) < 2e-5


def random_sphere(rng):
    def wave(mean, deepest):
        return Cosine(mean, deepest * rng.random(), rng.uniform(0, 6), int(rng.choice([1, 1, 2])))

    def layer(radius, kind):
        eps_r, loss = 10 ** rng.uniform(0, 1.3), rng.choice([0, G * 10 ** rng.uniform(-3, 1)])
        damping, rate = F * 10 ** rng.uniform(-3, 0), F * rng.uniform(0.5, 4)
        return [
            Layer(radius, wave(eps_r, 0.3), 1, loss),
            Layer(radius, eps_r, wave(2, 0.3), loss),
            Layer(radius, eps_r, 1, wave(G * 10 ** rng.uniform(-1, 3), 1)),
            Layer(radius, sl.Drude(rate, damping, density=wave(1, 0.9))),
            Layer(radius, sl.Lorentz(2, rate, damping, eps_r, wave(1, 0.5))),
            Layer(radius, eps_r, 1, loss),
        ][kind]

    size = 10 ** rng.uniform(-1, 0.3)
    parts = [layer(0.6 * size, rng.integers(6)), layer(size, rng.integers(5))][rng.integers(2) :]
    parts += [Sheet(sl.Capacitor(wave(1e-11, 0.3)))] * (rng.random() < 0.25)
    return Sphere(parts), F * rng.choice([10 ** rng.uniform(-2, 0.3), rng.choice([0.25, 0.5, 1, 2])])


@pytest.mark.parametrize(
    "seed", [0, 1, 2, 3, *(pytest.param(i, marks=pytest.mark.slow) for i in range(4, 24))]
)
def test_the_error_estimate_covers_the_error(seed):
    sphere, modulation = random_sphere(np.random.default_rng(seed))
    options = [{}, {"tol": 1e-2}, {"tol": 1e-5}, {"max_harmonic": 2}]
    results = [solve(sphere, F, modulation, **given) for given in options]
    ample = {"max_harmonic": results[0].max_harmonic + 4, "max_order": results[0].max_order}
    check = solve(sphere, F, modulation, **ample, method="tmatrix", tol=1e-6)
    for result in results:
        assert min(error(efficiencies(result, 9), efficiencies(check, 9)), 1) <= result.error_estimate + 1e-11


def test_a_jump_s_error_estimate_allows_for_a_far_resonance():
    # The magnetic dipole of this sphere rings at harmonic 61, and 24 harmonics agree with 12.
    core = Layer(0.05, 400)
    resonance = sl.poles(Sphere([core]), (2 * F, 4 * F), modes=[sl.TE(1)]).frequencies[0].real
    sphere, modulation = Sphere([Layer(0.05, Square(400.4, 399.6))]), (resonance - F) / 61
    few, more, ample = (solve(sphere, F, modulation, max_harmonic=k, max_order=2) for k in (12, 24, 100))
    missed = ample.q_sca(61) / ample.q_ext()
    assert 10 * error(efficiencies(few), efficiencies(more)) < missed < few.error_estimate


def test_a_jump_that_converges_slowly_warns():
    with pytest.warns(sl.ConvergenceWarning, match="jumps or corners converges slowly"):
        result = solve(Sphere([Layer(1, Square(4, 3))]), F, 0.37 * F, max_order=1)
    assert result.max_harmonic > 100


@pytest.mark.parametrize("source", [None, sl.Dipole([0, 1, 2], [1, 0, 1j], harmonic=1)])
@pytest.mark.parametrize("inner", [[], [PEC(0.2)]])
def test_a_batch_gives_what_each_point_does_alone(inner, source):
    radius, depth = np.linspace(0.5, 1.2, 40)[:, None], np.array([0.05, 0.2])

    def solved(radius, depth):
        sphere = Sphere([*inner, Layer(radius, Cosine(3, depth), 1, 0.3 * G)], host_eps_r=1.2)
        return solve(sphere, F, 0.5 * F, source=source, tol=1e-7)

    batch = solved(radius, depth)
    for i, j in ((0, 1), (39, 0)):
        alone = solved(radius[i, 0], depth[j])
        assert error(efficiencies(batch)[:, i, j], efficiencies(alone)) < 1e-12
        assert batch.error_estimate[i, j] == pytest.approx(alone.error_estimate, rel=0.05, abs=1e-12)
    assert error(batch.gamma(sl.TE(2)).at(1, 0)[i, j], alone.gamma(sl.TE(2)).at(1, 0)) < 1e-10


def test_many_varying_layers_of_one_medium_are_one_layer():
    medium, drive = (Cosine(3, 0.2), 1, Cosine(G, 0.5)), {"max_harmonic": 20, "max_order": 2}
    whole = solve(Sphere([Layer(1, *medium)]), F, 0.3 * F, **drive)
    sliced = solve(Sphere([Layer(r, *medium) for r in np.linspace(0.1, 1, 8)]), F, 0.3 * F, **drive)
    assert error(efficiencies(sliced), efficiencies(whole)) < 1e-12


def test_a_short_hides_what_lies_under_it():
    coat = [Layer(1, Cosine(2, 0.2)), Sheet(sl.Resistor(200))]
    shorted = solve(Sphere([Layer(0.5, Cosine(3, 0.2)), Sheet(sl.Resistor(0)), *coat]), F, 0.3 * F)
    assert error(efficiencies(shorted), efficiencies(solve(Sphere([PEC(0.5), *coat]), F, 0.3 * F))) < 1e-12


def test_sections_cascade_to_the_sphere_s_admittance():
    grid, mode, depth = sl.HarmonicGrid(F, np.array([0.3, 0.5]) * F, 4), sl.TM(2), np.array([[0.1], [0.3]])
    core, shell = (Cosine(4, depth), 1, G), (2, Cosine(1.5, 0.2, 1), Cosine(G, 0.5))
    y_in = sl.CoreTermination(0.6, mode, *core).admittance(grid)
    y_in = sl.RadialSection(0.6, 1, mode, *shell).input_admittance(y_in, grid)
    result = solve(Sphere([Layer(0.6, *core), Layer(1, *shell)]), F, grid.modulation, max_harmonic=4)
    assert error(y_in, result.input_admittance(mode)) < 1e-12


def test_an_equivalent_circuit_chooses_its_own_truncation():
    case = LAYER_CASES["eps-and-mu"]
    entries = [entry for entry in case["expected"]["gamma"] if entry["mode"] == ["TM", 1]]
    circuit = sl.equivalent_circuit(build(case), sl.TM(1))
    gamma = solve(circuit, case["frequency"], case["modulation"]).gamma()
    assert error([gamma.at(entry["out"], entry["in"]) for entry in entries], [*map(value_of, entries)]) < 1e-9
    with pytest.raises(sl.InputError, match="modulation is None"):
        solve(sl.equivalent_circuit(Sphere([Layer(1, Cosine(2, 0.1))]), sl.TM(1)), F)


def test_compare_leaves_out_the_mie_formulation():
    sphere = Sphere([Layer(1, Cosine(3, 0.2), 1, G), Sheet(sl.Resistor(Cosine(400, 0.5)))])
    comparison = sl.compare(sphere, F, 0.5 * F, max_harmonic=6)
    assert list(comparison.results) == ["line", "tmatrix"] and comparison.max_error < 1e-11
    with pytest.raises(sl.InputError, match="a layer that varies in time"):
        solve(sphere, F, 0.5 * F, method="mie")

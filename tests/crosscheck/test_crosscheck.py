"""method="mie" and method="tmatrix", against the reference values, mpmath and the line solver."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from exact import Exact
from reference import CASES, build, mode_of, value_of

import sphline as sl
from sphline.crosscheck import bessel, methods, mie

F = sl.C0 / (2 * np.pi)  # a radius in metres is then also ka
SHEET = sl.Sheet(sl.Resistor(sl.Cosine(300, 0.6)))
PUMP = sl.Sheet(sl.Capacitor(sl.Cosine(1e-11, 0.3)))
COATED = sl.Sphere([sl.Layer(1, 2.5 - 0.1j, 1.2), PUMP, SHEET], host_eps_r=1.3, host_mu_r=1.1)
STACK = sl.Sphere([sl.PEC(0.2), sl.Layer(0.5, 3, conductivity=0.01), PUMP, sl.Layer(1, -2, 1.5), SHEET])
MODELS = pytest.mark.parametrize(
    ("method", "sphere"),
    [("mie", COATED), ("tmatrix", COATED), ("tmatrix", STACK)],
    ids=["mie", "tmatrix", "stack"],
)
BOTH = pytest.mark.parametrize("method", ["mie", "tmatrix"])
LENGTHY = {"paper-point-a", "paper-point-b", "paper-deep-resistance", "paper-deep-conductance", "large-drop"}


def efficiencies(result):
    return np.array([result.q_ext(), result.q_abs(), result.q_pump(), *map(result.q_sca, range(-2, 3))])


def distance(found, expected):
    return np.abs(np.asarray(found) - np.asarray(expected)).max() / np.abs(np.asarray(expected)).max()


@pytest.mark.parametrize(
    ("name", "method"),
    [
        pytest.param(name, method, marks=[pytest.mark.slow] * (name in LENGTHY))
        for name, case in CASES.items()
        for method in ["tmatrix"] + ["mie"] * mie.fits(build(case))
    ],
)
def test_reference_cases_are_reproduced(name, method):
    case, expected = CASES[name], CASES[name]["expected"]
    result = sl.solve(build(case), case["frequency"], case.get("modulation"), method=method, tol=1e-10)
    assert result.q_ext() == pytest.approx(expected["q_ext"], rel=1e-10, abs=0)
    assert distance([result.q_sca(int(p)) for p in expected["q_sca"]], [*expected["q_sca"].values()]) < 1e-10
    if name == "tiny":  # its TE modes cancel, which has a test of its own
        return
    for kind in expected.keys() & {"gamma", "t_matrix"}:
        matrices = {mode: getattr(result, kind)(mode) for mode in {*map(mode_of, expected[kind])}}
        found = [matrices[mode_of(entry)].at(entry["out"], entry["in"]) for entry in expected[kind]]
        assert distance(found, [*map(value_of, expected[kind])]) < 1e-9


@MODELS
@pytest.mark.parametrize("mode", [sl.TE(1), sl.TM(2), sl.TM(300)], ids=repr)
def test_matrices_match_mpmath_at_negative_and_zero_frequencies(method, sphere, mode):
    result = sl.solve(sphere, F, F / 2, max_harmonic=3, max_order=1, method=method)
    exact = Exact(sphere, F, F / 2, 3, digits=20)
    for kind in ("gamma", "t_matrix", "input_admittance"):
        expected = getattr(exact, kind)(mode)
        error = np.abs(np.asarray(getattr(result, kind)(mode)) - expected)
        assert np.all(error <= 1e-11 * np.abs(expected).max(axis=0))


@pytest.mark.parametrize(
    "element",
    [
        sl.Inductor(sl.Cosine(1.4e-7, 0.5)),
        sl.Resistor(sl.Cosine(65, 0.5)) + sl.Capacitor(sl.Cosine(2e-12, 0.1)),
    ],
    ids=["L", "R + C"],
)
def test_a_reactance_keeps_its_static_field_at_0_hz(element):
    sphere = sl.Sphere([sl.Layer(2.7, 0.5, 2), sl.Sheet(element)])
    mode = sl.TE(2) if isinstance(element, sl.Inductor) else sl.TM(2)
    expected = Exact(sphere, F, F / 5, 10, digits=20).gamma(mode)
    for method in ("mie", "tmatrix"):
        found = np.asarray(
            sl.solve(sphere, F, F / 5, max_harmonic=10, max_order=1, method=method).gamma(mode)
        )
        assert np.all(np.abs(found - expected) < 1e-11 * np.abs(expected).max(axis=0))


@MODELS
@pytest.mark.parametrize(
    "source",
    [
        sl.PlaneWave(harmonic=-3),
        sl.Dipole([0, 0.5, 2], [1e-9, 0, 1e-9]),
        sl.PlaneWave() + sl.PlaneWave((1, 0, 0), amplitude=2j, harmonic=1),
    ],
    ids=["negative frequency", "dipole", "two harmonics"],
)
def test_any_source_gives_the_powers_and_fields_of_the_line(method, sphere, source):
    line, other = (
        sl.solve(sphere, F, F / 2, max_harmonic=5, source=source, method=m) for m in ("line", method)
    )
    assert distance(efficiencies(other), efficiencies(line)) < 1e-9
    points = [[0.1, 0.2, 0.3], [0.3, -0.5, 0.4], [0.7, 0.8, -0.5]]
    for field in ("e_field", "h_field"):
        for harmonic in (-2, 1):
            assert (
                distance(getattr(other, field)(points, harmonic), getattr(line, field)(points, harmonic))
                < 1e-8
            )


@BOTH
def test_arrays_and_dispersion_give_what_each_point_does_alone(method):
    def solved(radius, resistance, frequency, height, method):
        core = sl.Layer(radius, sl.Drude(2 * F, 0.3 * F), lambda f: 1 + F / (f + F))
        sphere = sl.Sphere([core, sl.Sheet(sl.Resistor(sl.Cosine(resistance, 0.3)))])
        source = sl.Dipole(np.multiply.outer(height, [0, 0, 1]), [1e-9, 0, 0])
        return sl.solve(sphere, frequency, 0.7 * F, source=source, method=method, max_harmonic=6)

    grid = np.ix_([0.5, 1], [200.0, 900], [F, 1.5 * F], [3.0, 4])
    batch = solved(*grid, method)
    assert batch.shape == batch.error_estimate.shape == (2, 2, 2, 2)
    for at in [(0, 1, 0, 1), (1, 0, 1, 0)]:
        alone = solved(*(axis.flat[i] for axis, i in zip(grid, at, strict=True)), "line")
        assert distance(efficiencies(batch)[:, *at], efficiencies(alone)) < 1e-9
        assert distance(np.asarray(batch.gamma(sl.TM(2)))[at], alone.gamma(sl.TM(2))) < 1e-12


def test_a_batch_too_large_for_one_group_keeps_its_order():
    sphere = sl.Sphere([sl.Layer(np.linspace(3, 0.1, 600), 2 - 0.1j)])
    assert sl.solve(sphere, F, method="mie").q_ext() == pytest.approx(sl.solve(sphere, F).q_ext(), rel=1e-9)


@BOTH
@pytest.mark.parametrize(
    "layer",
    [sl.Layer(1, conductivity=6e7), sl.Layer(1e-9, 2.5), sl.Layer(1, 0), sl.Layer(1, -2, -1.5)],
    ids=repr,
)
def test_extreme_cores_do_not_overflow(method, layer):
    line, other = (sl.solve(sl.Sphere([layer]), F, max_order=200, method=m) for m in ("line", method))
    assert other.q_ext() == pytest.approx(line.q_ext(), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "truncation",
    [{"tol": 1e-4}, {"max_harmonic": 0}, {"max_harmonic": 3}, {"max_harmonic": 9}, {"max_order": 2}],
)
def test_the_error_estimate_covers_the_error(truncation):
    sphere = sl.Sphere([sl.Layer(1.5, 2), sl.Sheet(sl.Resistor(sl.Cosine(500, 0.9)))])
    result, converged = (
        sl.solve(sphere, F, 0.3 * F, method="mie", **truncation),
        sl.solve(sphere, F, 0.3 * F, tol=1e-13),
    )
    error = abs(result.q_ext() / converged.q_ext() - 1)
    assert 1e-12 < error < result.error_estimate <= truncation.get("tol", 1)


def test_a_switch_stops_at_what_can_be_afforded_and_says_so(monkeypatch):
    monkeypatch.setattr(methods, "_POINT_WORK", 1e8)
    sphere = sl.Sphere([sl.Layer(1, 2), sl.Sheet(sl.Switch())])
    with pytest.warns(sl.ConvergenceWarning, match=r"'mie' did not meet tol.*More harmonics"):
        result = sl.solve(sphere, F, 0.37 * F, method="mie")
    finer = sl.solve(sphere, F, 0.37 * F, max_harmonic=128, max_order=6)
    assert abs(result.q_ext() / finer.q_ext() - 1) < result.error_estimate < 0.2


@BOTH
def test_cancellation_is_reported(method):
    with pytest.warns(sl.ConvergenceWarning, match="Rounding sets this limit"):
        faint = sl.solve(sl.Sphere([sl.Layer(1, 1 + 1e-9)]), F, method=method)
    assert faint.error_estimate > 1e-7
    small = sl.solve(sl.Sphere([sl.Layer(1e-6, 2.5)]), F, method=method)
    assert small.gamma(sl.TM(1)).at(0, 0) == pytest.approx(-1 / 3, rel=1e-11)
    with pytest.warns(sl.ConvergenceWarning, match=r"Γ of TE\(1\) is only"):
        small.t_matrix(sl.TE(1))


@pytest.mark.parametrize(
    ("parts", "found"), [([sl.Layer(0.5, 2), sl.Layer(1), SHEET], "2 layers"), ([sl.PEC(1)], "a PEC core")]
)
def test_mie_refuses_other_shapes(parts, found):
    with pytest.raises(sl.InputError, match=f"{found}; use method='tmatrix'"):
        sl.solve(sl.Sphere(parts), F, F / 3, method="mie")


@BOTH
def test_dense_matrices_over_the_memory_limit_are_refused(method):
    with pytest.raises(sl.InputError, match=r"dense matrices.*use method='line'"):
        sl.solve(COATED, F, F / 3, max_harmonic=5000, method=method)


@BOTH
def test_functions_out_of_range_are_an_error_and_not_nan(method, monkeypatch):
    for source in ("_from_scipy", "_debye"):
        monkeypatch.setattr(bessel, source, lambda n, z: np.full((5, len(z)), np.nan))
    with np.errstate(invalid="ignore"), pytest.raises(sl.InputError, match="out of the range"):
        sl.solve(COATED, F, F / 3, method=method)


@pytest.mark.slow
def test_neither_formulation_runs_a_radial_function_of_the_line_solver():
    """Each of those is in a Numba kernel. Only the angular one, which turns a source, may be loaded."""
    script = """
import gc, numba, sphline as sl
sphere = sl.Sphere([sl.Layer(0.1, 2), sl.Sheet(sl.Resistor(sl.Cosine(300, 0.3)))])
def loaded():
    kernels = [x for x in gc.get_objects() if isinstance(x, numba.core.dispatcher.Dispatcher)]
    return {x.py_func.__module__ for x in kernels if x.signatures and x.targetoptions.get("nogil")}
source = sl.PlaneWave() + sl.Dipole([0, 0, 0.3], [1e-12, 0, 0]) + sl.SphericalWaves({(sl.TE(2), 1): 1})
for method in ("mie", "tmatrix"):
    result = sl.solve(sphere, 1e9, 3e8, source=source, method=method)
    result.gamma(sl.TM(1)), result.t_matrix(sl.TE(1)), result.input_admittance(sl.TE(2))
assert loaded() == {"sphline.waves.angular"}, loaded()
sl.solve(sphere, 1e9, 3e8)
assert "sphline.sphere.solver.kernels.power_flow" in loaded()
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[2])

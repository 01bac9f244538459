"""Physical laws that every sphere obeys, and the agreement of a cascade by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import F, efficiencies, error, random_sphere

import sphline as sl

seeds = st.integers(0, 10**6)
modes = st.builds(lambda kind, order: kind(order), st.sampled_from([sl.TE, sl.TM]), st.integers(1, 4))
# The laws hold for a sphere that oscillates too, as some of these do.
SMALL = {"max_harmonic": 5, "max_order": 4, "check_stability": False}


@given(seeds)
def test_extinction_from_the_balance_is_that_of_the_optical_theorem(seed):
    sphere, modulation = random_sphere(seed)
    result = sl.solve(sphere, F, modulation, **SMALL)
    size = sphere.radius * np.sqrt(sphere.host_eps_r * sphere.host_mu_r)
    forward = sum(
        (2 * n + 1) * result.t_matrix(kind(n)).at(0, 0) for n in range(1, 5) for kind in (sl.TE, sl.TM)
    )
    assert result.q_ext() == pytest.approx(-2 * forward.real / size**2, abs=1e-11 * abs(forward) / size**2)
    scattered = sum(result.q_sca(p) for p in result.harmonics)
    supplied = result.q_ext() + result.q_pump()
    assert supplied == pytest.approx(
        result.q_abs() + scattered, abs=1e-12 * np.abs(efficiencies(result)).max()
    )


@given(st.floats(0.1, 5), st.floats(0.05, 2), st.floats(10, 3000))
def test_absorption_is_the_heat_in_the_resistor_and_the_pump_makes_up_the_rest(size, ratio, resistance):
    sheet = sl.Sheet(sl.Resistor(resistance) | sl.Capacitor(sl.Cosine(1e-11, 0.3)))
    result = sl.solve(sl.Sphere([sl.Layer(size, 2), sheet]), F, ratio * F, **SMALL)
    heat = 0
    for mode in [kind(n) for n in range(1, 5) for kind in (sl.TE, sl.TM)]:
        y1, y4 = (
            y.at(0, 0) for y in sl.RadiationTermination(size, mode).wave_admittances(sl.HarmonicGrid(F))
        )
        incident_squared = -y4.real * 2 * (2 * mode.order + 1) / size**2 / abs(y1 - y4) ** 2
        voltage = np.asarray(result.gamma(mode))[:, 5] + (result.harmonics == 0)
        heat += incident_squared * np.sum(np.abs(voltage) ** 2) / resistance
    assert result.q_abs() == pytest.approx(heat, rel=1e-9)


@given(seeds, modes)
def test_a_lossless_pumped_sphere_conserves_photons(seed, mode):
    sphere, _ = random_sphere(seed, lossless=True)
    result = sl.solve(sphere, F, 0.37 * F, **SMALL)
    s, weights = np.asarray(result.s_matrix(mode)), np.diag(F / result.frequencies)
    assert error(s.conj().T @ weights @ s, weights) < 1e-10 * np.abs(s).max() ** 2
    assert result.q_abs() == 0


@given(seeds, modes, st.floats(-3, 3))
def test_a_phase_shift_turns_each_entry_by_its_harmonic_difference(seed, mode, shift):
    plain, shifted = (sl.solve(*drive(seed, shift=phase), **SMALL) for phase in (0.0, shift))
    turn = np.exp(1j * shift * (plain.harmonics[:, None] - plain.harmonics))
    assert error(np.asarray(shifted.gamma(mode)), np.asarray(plain.gamma(mode)) * turn) < 1e-10
    assert error(efficiencies(shifted), efficiencies(plain)) < 1e-10


@given(seeds, modes, st.sampled_from([2, 7, 350]))
def test_splitting_layers_changes_nothing(seed, mode, splits):
    whole, split = (sl.solve(*drive(seed, splits=count), **SMALL) for count in (1, splits))
    assert error(efficiencies(split), efficiencies(whole)) < 1e-9
    assert error(np.asarray(split.t_matrix(mode)), np.asarray(whole.t_matrix(mode))) < 1e-9


@given(seeds, modes, st.sampled_from([1e-9, 1e-3, 1e5]))
def test_scaling_lengths_and_times_together_changes_nothing(seed, mode, scale):
    plain, scaled = sl.solve(*drive(seed), **SMALL), sl.solve(*drive(seed, scale=scale), **SMALL)
    assert error(efficiencies(scaled), efficiencies(plain)) < 1e-10
    assert error(np.asarray(scaled.gamma(mode)), np.asarray(plain.gamma(mode))) < 1e-10


def drive(seed, **changes):
    sphere, modulation = random_sphere(seed, **changes)
    return sphere, F / changes.get("scale", 1), modulation


@given(seeds, modes)
def test_cascading_by_hand_gives_the_same_admittance_and_gamma(seed, mode):
    sphere, _ = random_sphere(seed)
    grid, y_in, below = sl.HarmonicGrid(F, 0.37 * F, 5), None, None
    for part in sphere.parts:
        if isinstance(part, sl.Sheet):
            y_in = y_in + part.admittance(grid)
            continue
        if isinstance(part, sl.PEC):
            y_in = sl.Resistor(0).admittance(grid)
        elif y_in is None:
            y_in = sl.CoreTermination(part.radius, mode, part.eps_r, part.mu_r, part.conductivity).admittance(
                grid
            )
        else:
            section = sl.RadialSection(below, part.radius, mode, part.eps_r, part.mu_r, part.conductivity)
            y_in = section.input_admittance(y_in, grid)
        below = part.radius
    y1, y4 = sl.RadiationTermination(below, mode, sphere.host_eps_r, sphere.host_mu_r).wave_admittances(grid)
    result = sl.solve(sphere, F, 0.37 * F, **SMALL)
    assert error(np.asarray(y_in), np.asarray(result.input_admittance(mode))) < 1e-9
    assert error(np.asarray((y4 - y_in).solve(y_in - y1)), np.asarray(result.gamma(mode))) < 1e-9


@pytest.mark.parametrize("mode", [sl.TE(1), sl.TM(2), sl.TM(300)])
def test_nothing_reflects_nothing_and_metal_reflects_all(mode):
    nothing = sl.solve(sl.Sphere([sl.Layer(0.5), sl.Layer(2)]), F)
    assert nothing.gamma(mode).at(0, 0) == 0
    assert nothing.q_ext() == 0
    for metal in ([sl.PEC(2)], [sl.Layer(2, 3), sl.Sheet(sl.Resistor(0))]):
        assert sl.solve(sl.Sphere(metal), F).gamma(mode).at(0, 0) == pytest.approx(-1, abs=1e-13)


def test_a_harmonic_at_zero_hertz_radiates_nothing_and_has_no_te_voltage():
    result = sl.solve(sl.Sphere([sl.Layer(1, 2), sl.Sheet(sl.Resistor(sl.Cosine(300, 0.8)))]), F, F / 2)
    assert result.frequencies[result.max_harmonic - 2] == 0
    assert result.q_sca(-2) == 0
    assert abs(result.gamma(sl.TE(1)).at(-2, 0)) < 1e-25 < 1e-3 < abs(result.gamma(sl.TM(1)).at(-2, 0))

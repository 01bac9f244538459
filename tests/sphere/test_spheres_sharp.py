"""Sheets whose waveforms jump or have corners: thousands of harmonics, and the honesty of their estimate."""

import json
from pathlib import Path

import numpy as np
import pytest
from scenes import F, cloud, efficiencies, error

import sphline as sl
from sphline.sphere.solver import iteration
from sphline.sphere.solver.tails import sum_weights

SWITCHES = json.loads((Path(__file__).parents[1] / "data" / "switches.json").read_text(encoding="utf-8"))
SWITCH, TRIANGLE = sl.Switch(20, 5e3, 0.3, 0.7), sl.Samples([100, 900, 300], "linear")
OMEGA = 2 * np.pi * F


def under(element, radius=1.0, eps_r=2.0):
    return sl.Sphere([sl.Layer(radius, eps_r), sl.Sheet(element)])


def true_error(result, better):
    """Of every efficiency, also those of the harmonics that only the better result has."""
    return error(*(efficiencies(each, better.max_harmonic) for each in (result, better)))


def test_a_switch_reaches_seven_digits():
    case = SWITCHES[1]
    sphere = under(sl.Switch(case["r_on"], case["r_off"], case["duty"]), case["ka"], case["eps_r"])
    result = sl.solve(sphere, F, case["modulation_ratio"] * F, tol=1e-7)
    assert result.error_estimate <= 1e-7
    found = [result.q_sca(int(p)) for p in case["q_sca"]]
    assert found == pytest.approx(list(case["q_sca"].values()), abs=1e-7)  # it lists seven decimals


def test_an_ideal_switch_makes_no_heat():
    result = sl.solve(under(sl.Switch()), F, 0.3 * F, tol=1e-5)
    assert 0 <= result.q_abs() < result.error_estimate * result.q_ext() < 2e-5
    unkept = result.q_ext() - sum(result.q_sca(p) for p in result.harmonics)
    assert unkept > 100 * result.error_estimate


def test_a_slowly_switched_sheet_has_the_mean_heat_of_its_two_states():
    on, off = (sl.solve(under(sl.Resistor(r)), F).q_abs() for r in (100, 1000))
    result = sl.solve(under(sl.Switch(100, 1000, 0.3)), F, 1e-7 * F, max_harmonic=512)
    assert result.q_abs() == pytest.approx(0.3 * on + 0.7 * off, rel=5e-4)


def test_the_weights_sum_a_rippled_inverse_square_to_infinity():
    p = np.arange(-400, 401)
    powers = (np.sinc(0.3 * p) * 0.3) ** 2  # of a pulse, whose mean square is its duty
    assert abs(powers.sum() - 0.3) > 1e-4
    assert powers @ sum_weights(400, 0) == pytest.approx(0.3, abs=1e-9)


def switched_bridge():
    circuit = sl.Circuit()
    circuit.add(SWITCH, "a", "b").add(sl.Capacitor(2e-11), "b", "0").add(sl.Switch(30, 2e3, 0.6), "b", "0")
    circuit.add_port("a")
    return circuit


ITERATED = {
    "a switch": (under(SWITCH), 0.3),
    "an ideal switch at 0 Hz": (under(sl.Switch(duty=0.4)), 0.5),
    "corners": (under(sl.Resistor(TRIANGLE) | sl.Inductor(1e-6)), 0.3),
    "a stepped capacitor": (under(sl.Capacitor(sl.Square(2e-11, 1e-11)) + sl.Resistor(50)), 0.3),
    "a capacitor with corners": (under(sl.Capacitor(sl.Samples([1e-11, 2e-11, 1.2e-11], "linear"))), 0.37),
    "a switch and a cosine": (under(SWITCH | sl.Resistor(sl.Cosine(500, 0.8))), 0.3),
    "a circuit": (under(switched_bridge()), 0.3),
    "two buried sheets at 0 Hz": (
        sl.Sphere([*under(SWITCH, 0.5).parts, *under(sl.Resistor(TRIANGLE), 0.8).parts, sl.Layer(1, 3 - 1j)]),
        0.25,
    ),
    "a batch": (under(sl.Switch(np.array([5, 90]), 3e3), np.array([[0.7], [1.2]])), 0.3),
}


@pytest.mark.parametrize("name", ITERATED)
def test_iteration_agrees_with_elimination(name, monkeypatch):
    sphere, ratio = ITERATED[name]
    source = sl.PlaneWave() + sl.PlaneWave((1, 0, 0), harmonic=1) if name == "a switch" else None

    def answers(most_eliminated):
        monkeypatch.setattr(iteration, "MOST_ELIMINATED", most_eliminated)
        result = sl.solve(sphere, F, ratio * F, max_harmonic=36, max_order=3, source=source)
        matrices = [np.asarray(result.gamma(sl.TM(1))), np.asarray(result.t_matrix(sl.TE(2)))]
        return efficiencies(result), *matrices, result.e_field(cloud(6, 0.2, 1.5), -2)

    for iterated, eliminated in zip(answers(0), answers(10**6), strict=True):
        assert error(iterated, eliminated) < 1e-8


def test_matrices_of_a_converged_switch_are_found_by_columns():
    result = sl.solve(under(SWITCH), F, 0.3 * F, tol=1e-4)
    gamma, mode = result.gamma(sl.TM(1)), sl.TM(1)
    assert gamma.max_harmonic == 128 < result.max_harmonic
    dense = sl.solve(result.sphere, F, 0.3 * F, max_harmonic=150, max_order=1, method="tmatrix")
    assert error(np.asarray(gamma.centre(2)), np.asarray(dense.gamma(mode).centre(2))) < 2e-4
    assert gamma.at(1, -2) == pytest.approx(gamma.centre(2).at(1, -2), abs=1e-9)
    assert abs(gamma.at(result.max_harmonic // 2, 0)) > 0
    t, s = result.t_matrix(mode), result.s_matrix(mode)
    assert s.at(1, 0) == pytest.approx(2 * t.at(1, 0) / 1.3)
    assert s.at(0, 0) == pytest.approx(1 + 2 * t.at(0, 0))
    assert result.input_admittance(mode).shape == gamma.shape


def tuned(harmonic, ratio, impedance):
    omega = OMEGA * (1 + harmonic * ratio)
    return sl.Inductor(impedance / omega), sl.Capacitor(1 / (impedance * omega))


HIDDEN = {
    "a tank at harmonic 41": (under(SWITCH + (tuned(41, 0.2, 9)[0] | tuned(41, 0.2, 9)[1])), 0.2),
    "a trap at harmonic 41": (under(SWITCH + tuned(41, 0.2, 6e3)[0] + tuned(41, 0.2, 6e3)[1], 0.6, 1), 0.2),
    "a trap across the switch": (under(SWITCH | (tuned(41, 0.2, 6e3)[0] + tuned(41, 0.2, 6e3)[1])), 0.2),
    "0 Hz at harmonic −40": (under(SWITCH + sl.Capacitor(3e-9), 2), 1 / 40.0001),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_what_lies_beyond_the_first_truncations_is_not_missed(name):
    sphere, ratio = HIDDEN[name]
    result = sl.solve(sphere, F, ratio * F, tol=1e-2)
    assert result.max_harmonic > 82
    better = sl.solve(sphere, F, ratio * F, max_harmonic=4 * result.max_harmonic, tol=1e-5)
    assert true_error(result, better) < result.error_estimate <= 1e-2


def test_the_estimate_of_a_given_truncation_allows_for_a_resonance_beyond_it():
    sphere, ratio = HIDDEN["a trap at harmonic 41"]
    coarse, fine = (sl.solve(sphere, F, ratio * F, max_harmonic=count, tol=1e-5) for count in (16, 600))
    assert 1e-3 < error(efficiencies(coarse), efficiencies(fine)) < coarse.error_estimate


# A sheet, ka, eps_r, the modulation, and a truncation that stops short of what follows the jump.
TRANSIENTS = {
    "RC": (sl.Capacitor(sl.Square(3.66e-12, 5.58e-12, 0.1)) | sl.Resistor(165), 1.09, 5.4 - 0.6j, 0.18, 20),
    "L/R": (sl.Switch(67, 4.15e4, 0.0855) + sl.Inductor(3.3e-8), 0.255, 4.2, 0.443, 80),
    "a small cavity": (sl.Switch(25.6, 13200, 0.911), 0.0142, 2.4, 0.146, 192),
    "a faint loss": (sl.Switch(0.41, 2280, 0.563), 0.402, 7.91 - 0.00184j, 0.5, 448),
}


@pytest.mark.parametrize("name", TRANSIENTS)
def test_the_estimate_allows_for_a_transient_that_is_too_fast_for_the_truncation(name):
    element, size, eps_r, ratio, count = TRANSIENTS[name]
    coarse, fine = (
        sl.solve(under(element, size, eps_r), F, ratio * F, max_harmonic=k, tol=1e-4, check_stability=False)
        for k in (count, 2500)
    )
    off = error(*([r.q_ext(), r.q_abs(), r.q_pump(), r.q_sca()] for r in (coarse, fine)))
    assert 1e-4 < off < coarse.error_estimate < 100 * off


def random_sharp_sphere(seed):
    rng = np.random.default_rng(seed)
    ratio, harmonic = 10 ** rng.uniform(-1, 0.3), rng.integers(10, 50)
    switch = sl.Switch(10 ** rng.uniform(0, 2), 10 ** rng.uniform(2.5, 4), *rng.uniform([0.1, 0], [0.9, 6]))
    low, high = (tuned(harmonic, ratio, 377 * 10 ** (side * rng.uniform(1, 2))) for side in (-1, 1))
    steps = 10 ** rng.uniform(1, 3.5, rng.integers(3, 7))
    element = [
        switch,
        sl.Switch(duty=rng.uniform(0.1, 0.9)),
        switch + (low[0] | low[1]),
        switch + high[0] + high[1],
        switch | (high[0] + high[1]),
        switch + sl.Capacitor(10 ** rng.uniform(-11, -9.5)),
        sl.Resistor(sl.Samples(steps, "nearest")),
        sl.Resistor(sl.Samples(steps, "linear")) + (low[0] | low[1]),
        sl.Capacitor(sl.Square(1e-11 * rng.uniform(1, 1.5), 1e-11, rng.uniform(0.2, 0.8))) + sl.Resistor(99),
        sl.Inductor(sl.Square(1e-6 * rng.uniform(1, 1.5), 1e-6, rng.uniform(0.2, 0.8))) | sl.Resistor(2e3),
    ][seed % 10]
    sphere = under(element, 10 ** rng.uniform(-0.3, 0.3), rng.uniform(1, 6) - 0.2j * rng.integers(2))
    return sl.Sphere(
        [*sphere.parts, sl.Layer(1.3 * sphere.radius, 2)]
    ) if seed % 3 == 0 else sphere, ratio * F


def is_within_its_estimate(seed):
    sphere, modulation = random_sharp_sphere(seed)
    tol = [3e-2, 1e-2, 2e-3][seed // 10 % 3]
    result = sl.solve(sphere, F, modulation, tol=tol)
    count = int(np.clip(3 * result.max_harmonic, 400, 20_000))
    better = sl.solve(sphere, F, modulation, max_harmonic=count, tol=1e-5)
    return true_error(result, better) < result.error_estimate <= tol


@pytest.mark.parametrize("seed", range(20))
def test_random_sharp_sheets_are_within_their_estimate(seed):
    assert is_within_its_estimate(seed)


@pytest.mark.slow
def test_many_random_sharp_sheets_are_within_their_estimate():
    assert [seed for seed in range(20, 170) if not is_within_its_estimate(seed)] == []


def test_a_switch_that_cannot_meet_tol_says_what_it_reached(monkeypatch):
    monkeypatch.setattr("sphline.sphere.solver.truncation._FULL_WORK", 3e6)
    with pytest.warns(
        sl.ConvergenceWarning, match=r"estimate is \d\.\de-0[3-5] with max_harmonic=\d+.*jumps"
    ):
        sl.solve(under(SWITCH), F, 0.3 * F)


def test_a_switch_that_could_never_meet_tol_settles_for_seven_digits():
    with pytest.warns(sl.ConvergenceWarning, match="jumps"):
        result = sl.solve(under(sl.Switch(100, 1000)), F, 1.5 * F, tol=1e-12)
    assert 1e-8 < result.error_estimate <= 1e-7


def test_two_truncations_that_agree_by_luck_are_not_believed():
    sphere, modulation = random_sharp_sphere(238)  # K = 320 and K = 640 have the same error of 5e-8
    result, better = (sl.solve(sphere, F, modulation, max_harmonic=count) for count in (640, 2560))
    assert 4e-8 < error(efficiencies(result), efficiencies(better)) < result.error_estimate


def test_a_wide_smooth_waveform_is_iterated_to_rounding():
    root, q = np.sqrt(1 - 0.99**2), np.abs(np.arange(-260, 261))
    series = sl.Conductor(sl.Fourier(((root - 1) / 0.99) ** q / (500 * root)))  # of 1/r
    wide, banded = (
        sl.solve(under(element), F, 0.11 * F, max_harmonic=200, max_order=4)
        for element in (series, sl.Resistor(sl.Cosine(500, 0.99)))
    )
    assert error(efficiencies(wide), efficiencies(banded)) < 2e-14
    assert wide.gamma(sl.TM(1)).at(1, 0) == pytest.approx(banded.gamma(sl.TM(1)).at(1, 0), rel=1e-13)


def test_an_iteration_that_stalls_is_reported(monkeypatch):
    monkeypatch.setattr(iteration, "_LAST_STEPS", 2)
    monkeypatch.setattr(iteration, "_FACTORING_WORK", 0)
    with pytest.warns(sl.ConvergenceWarning, match="iteration"):
        result = sl.solve(under(SWITCH), F, 0.3 * F, max_harmonic=200)
    assert result.error_estimate > 1e-3
    with pytest.warns(sl.ConvergenceWarning, match="settled only to"):
        result.gamma(sl.TM(1)).at(0, 0)

"""The mpmath solver that other tests lean on reproduces the reference values."""

import numpy as np
import pytest
from exact import Exact
from reference import CASES, build, mode_of, value_of

import sphline as sl

# Harmonics and orders that settle each case to the tolerance below.
TRUNCATIONS = {
    "zero-frequency": (12, 7),
    "parametric": (9, 7),
    "lossy-magnetic": (13, 9),
    "in-water": (14, 7),
    "static-sheet": (0, 12),
    "metal": (0, 135),
    "small-absorber": (0, 5),
    "faint": (0, 5),
}


def solved(name, max_harmonic, max_order=None):
    case = CASES[name]
    return Exact(build(case), case["frequency"], case.get("modulation"), max_harmonic, max_order)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (k > 9)) for name, (k, _) in TRUNCATIONS.items()]
)
def test_efficiencies_match_the_reference(name):
    exact, expected = solved(name, *TRUNCATIONS[name]), CASES[name]["expected"]
    assert exact.q_ext() == pytest.approx(expected["q_ext"], rel=1e-10, abs=0)
    for harmonic, value in expected["q_sca"].items():
        assert exact.q_sca(int(harmonic)) == pytest.approx(value, rel=0, abs=1e-10 * expected["q_sca"]["0"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "max_harmonic"),
    [
        ("zero-frequency", 10),
        ("conducting-layer", 10),
        ("two-sheets", 12),
        ("rlc-sheet", 10),
        ("salisbury", 13),
    ],
)
def test_gamma_and_t_match_the_reference(name, max_harmonic):
    exact = solved(name, max_harmonic)
    for kind in ("gamma", "t_matrix"):
        entries = [entry for entry in CASES[name]["expected"][kind] if mode_of(entry).order == 1]
        matrices = {mode: getattr(exact, kind)(mode) for mode in (sl.TE(1), sl.TM(1))}
        found = [matrices[mode_of(e)][max_harmonic + e["out"], max_harmonic + e["in"]] for e in entries]
        expected = np.array([value_of(entry) for entry in entries])
        assert np.abs(found - expected).max() < 1e-9 * np.abs(expected).max()


def test_a_small_hollow_sphere_looks_like_a_capacitor_beside_its_sheet():
    radius, frequency = 1e-6, 1e6
    sphere = sl.Sphere([sl.Layer(radius, eps_r=lambda f: 3.0), sl.Sheet(sl.Resistor(50))])
    admittance = Exact(sphere, frequency).input_admittance(sl.TM(1))[0, 0]
    assert admittance.real == pytest.approx(1 / 50, rel=1e-15, abs=0)
    assert admittance.imag == pytest.approx(
        np.pi * frequency * 3 * radius / (sl.ETA0 * sl.C0), rel=1e-12, abs=0
    )


def test_a_lossless_sphere_absorbs_nothing():
    exact = solved("faint", 0, 5)
    assert abs(exact.q_abs()) < 1e-30 * exact.q_ext()

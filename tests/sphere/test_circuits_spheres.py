"""A sphere's mode solved as a circuit, and a circuit used as a sphere's sheet."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import CASES, build, mode_of, value_of
from scenes import one_port

import sphline as sl

F = 1e9
LISTING_GAMMA = [name for name, case in CASES.items() if "modulation" in case and "gamma" in case["expected"]]


@pytest.mark.parametrize("name", LISTING_GAMMA)
def test_the_equivalent_circuit_agrees_with_the_cascade_and_the_reference(name):
    case = CASES[name]
    sphere, drive, entries = build(case), (case["frequency"], case["modulation"]), case["expected"]["gamma"]
    cascade, size = sl.solve(sphere, *drive, tol=1e-11), max(abs(value_of(entry)) for entry in entries)
    for mode in {mode_of(entry) for entry in entries}:
        found, expected = sl.solve(sl.equivalent_circuit(sphere, mode), *drive).gamma(), cascade.gamma(mode)
        for entry in (entry for entry in entries if mode_of(entry) == mode):
            place = entry["out"], entry["in"]
            assert abs(found.at(*place) - expected.at(*place)) < 1e-8 * size
            assert abs(found.at(*place) - value_of(entry)) < 1e-8 * size


def scattering(sheet, modulation, **options):
    sphere = sl.Sphere([sl.Layer(0.05, 3), sl.Sheet(sheet), sl.Layer(0.08, 2)])
    result = sl.solve(sphere, F, modulation, **options)
    return [result.q_ext(), result.q_abs(), *(result.q_sca(p) for p in range(-2, 3))]


@pytest.mark.parametrize("modulation", [0.37 * F, F / 2, F])
def test_a_circuit_as_a_sheet_scatters_like_the_same_element(modulation):
    r, c, h = sl.Resistor(sl.Cosine(300, 0.7)), sl.Capacitor(sl.Cosine(1e-12, 0.2, 1.0)), sl.Inductor(4e-8)
    circuit = one_port((r, "a", "b"), (c, "b", "0"), (h, "b", "0"))
    assert_allclose(scattering(circuit, modulation), scattering(r + (c | h), modulation), atol=1e-8)


def test_a_balanced_bridge_as_a_sheet_hides_what_lies_across_it():
    r, h = sl.Resistor(sl.Cosine(300, 0.7)), sl.Inductor(4e-8)
    across = sl.Capacitor(sl.Cosine(1e-12, 0.3))
    bridge = one_port((r, "a", "p"), (r, "a", "n"), (h, "p", "0"), (h, "n", "0"), (across, "p", "n"))
    assert_allclose(scattering(bridge, 0.37 * F), scattering((r + h) | (r + h), 0.37 * F), atol=1e-8)


def test_a_shorted_stub_as_a_sheet_has_its_input_admittance():
    r = sl.Resistor(sl.Cosine(300, 0.7))
    stub = sl.Admittance(lambda f: -1j / (200 * np.tan(2 * np.pi * f * 0.03 / sl.C0)))
    circuit = one_port((r, "a", "b"), (sl.TransmissionLine(200, 0.03), "b", "0"))
    assert_allclose(scattering(circuit, 0.37 * F), scattering(r + stub, 0.37 * F), atol=1e-8)


def test_a_switch_in_a_circuit_as_a_sheet_scatters_like_the_switch_alone():
    circuit = one_port((sl.Switch(), "a", "b"), (sl.Resistor(100), "b", "0"))
    found, expected = (scattering(s, 0.11 * F, max_harmonic=32) for s in (circuit, sl.Switch(r_on=100)))
    assert_allclose(found, expected, atol=2e-4)

"""The admittance matrices of lumped elements, against their defining relations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sphline as sl

GRID = sl.HarmonicGrid(1e9, 0.7e9, 3)
DERIVATIVE = np.diag(2j * np.pi * GRID.frequencies)
MEANS = {sl.Resistor: 50, sl.Conductor: 0.02, sl.Capacitor: 3e-12, sl.Inductor: 8e-9}
inverse = np.linalg.inv


def admittance(element, grid=GRID):
    return np.asarray(element.admittance(grid))


@st.composite
def elements(draw, depth=2):
    """An element, and its admittance from plain matrix algebra."""
    if depth and draw(st.booleans()):
        (a, ya), (b, yb) = draw(elements(depth - 1)), draw(elements(depth - 1))
        return (a + b, inverse(inverse(ya) + inverse(yb))) if draw(st.booleans()) else (a | b, ya + yb)
    kind = draw(st.sampled_from(list(MEANS)))
    swing, phase = draw(st.sampled_from([0, 0.3, 0.9])), draw(st.floats(0, 6))
    side = swing / 2 * np.exp(1j * phase) * np.eye(7, k=-1)
    matrix = MEANS[kind] * (np.eye(7) + side + side.conj().T)
    if kind in (sl.Capacitor, sl.Inductor):
        matrix = DERIVATIVE @ matrix
    element = kind(sl.Cosine(MEANS[kind], swing, phase) if swing else MEANS[kind])
    return element, inverse(matrix) if kind in (sl.Resistor, sl.Inductor) else matrix


@given(elements())
def test_impedances_add_in_series_and_admittances_in_parallel(pair):
    element, expected = pair
    assert_allclose(admittance(element), expected, atol=1e-11 * np.abs(expected).max())


def test_a_resistance_converges_to_the_conductance_that_is_its_reciprocal():
    resistance, grid = sl.Cosine(50, 0.6, 1.0), sl.HarmonicGrid(1e9, 0.7e9, 20)
    twin = sl.Conductor(sl.Periodic(lambda theta: 1 / resistance(theta)))
    found, expected = (np.asarray(e.admittance(grid).centre(3)) for e in (sl.Resistor(resistance), twin))
    assert_allclose(found, expected, atol=1e-15)


def test_an_admittance_is_conjugated_below_zero():
    expected = admittance(sl.Resistor(100) | sl.Capacitor(1e-12))
    assert_allclose(admittance(sl.Admittance(lambda f: 0.01 + 2j * np.pi * f * 1e-12)), expected)
    assert np.diag(admittance(sl.Admittance(1 + 2j)))[[0, -1]].tolist() == [1 - 2j, 1 + 2j]


def test_a_series_capacitor_blocks_and_a_series_inductor_passes_zero_hertz():
    grid, resistor = sl.HarmonicGrid(1e9, 1e9, 2), sl.Resistor(sl.Cosine(50, 0.5))
    assert np.abs(admittance(resistor + sl.Capacitor(1e-12), grid)[1]).max() < 1e-20
    assert (sl.Resistor(50) + sl.Inductor(1e-6)).admittance(grid).at(-1, -1) == pytest.approx(0.02)


def test_ideal_shorts_and_opens_drop_out():
    resistor = sl.Resistor(sl.Cosine(50, 0.5))
    padded = (resistor + sl.Resistor(0) + sl.Inductor(0)) | sl.Resistor(np.inf) | sl.Capacitor(0)
    assert_allclose(admittance(padded), admittance(resistor), atol=1e-16)


@pytest.mark.parametrize(("duty", "ohms"), [(0, 900), (1, 30)])
def test_a_switch_that_never_moves_is_a_resistor(duty, ohms):
    assert_allclose(admittance(sl.Switch(30, 900, duty)), np.eye(7) / ohms, atol=1e-16)


def test_a_switch_is_a_square_resistance_or_conductance():
    expected = admittance(sl.Switch(30, 900, 0.3, 1.0))
    assert_allclose(admittance(sl.Resistor(sl.Square(30, 900, 0.3, 1.0))), expected, atol=1e-15)
    assert_allclose(admittance(sl.Conductor(sl.Square(1 / 30, 1 / 900, 0.3, 1.0))), expected, atol=1e-15)


@given(st.floats(0.05, 0.95), st.floats(0.1, 300), st.floats(300, 1e6))
def test_a_truncated_switch_is_passive(duty, r_on, r_off):
    y = admittance(sl.Switch(r_on, r_off, duty, 0.7))
    assert np.linalg.eigvalsh(y + y.conj().T).min() > 0


def test_array_values_broadcast_with_the_grid():
    element = sl.Resistor(sl.Cosine([[50], [70]], 0.5)) + sl.Capacitor([1e-12, 2e-12, 3e-12])
    alone = sl.Resistor(sl.Cosine(70, 0.5)) + sl.Capacitor(3e-12)
    batch = admittance(element, sl.HarmonicGrid(1e9, [0.1e9, 0.2e9, 0.7e9], 3))
    assert batch.shape == (2, 3, 7, 7)
    assert_allclose(batch[1, 2], admittance(alone))


def test_an_element_prints_as_it_was_written():
    element = (sl.Resistor(5) | sl.Capacitor(1e-12)) + sl.Switch(duty=0.25)
    assert repr(element) == "(Resistor(5.0) | Capacitor(1e-12)) + Switch(duty=0.25)"
    assert element._repr_html_().count("<svg") == 1


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: sl.Resistor(np.nan), "resistance must not be NaN"),
        (lambda: sl.Resistor(50 + 1j), "use Admittance"),
        (lambda: sl.Resistor("50"), "must be a number"),
        (lambda: sl.Conductor(np.cos), "wrap a function of θ in Periodic"),
        (lambda: sl.Capacitor(np.inf), "capacitance must be finite"),
        (lambda: sl.Switch(r_on=-1), "r_on must not be negative"),
        (lambda: sl.Admittance(sl.Cosine(1, 0.5)), "put the waveform in a Conductor"),
        (lambda: sl.Resistor([1, 2]) + sl.Resistor([1, 2, 3]), "do not broadcast"),
        (lambda: sl.Switch().admittance(sl.HarmonicGrid(1e9)), "modulation is None"),
    ],
)
def test_a_fault_is_named(action, message):
    with pytest.raises(sl.InputError, match=message):
        action()

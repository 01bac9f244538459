import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphline as sl

MEANS, FREQUENCIES = np.linspace(100, 500, 5), np.linspace(1e9, 2e9, 5)


def solved(waveform, frequency=FREQUENCIES):
    return sl.solve(sl.Sphere([sl.Layer(0.05, 2), sl.Sheet(sl.Resistor(waveform))]), frequency, 3e8).q_sca(1)


@pytest.mark.parametrize("cos", [np.cos, math.cos])
@pytest.mark.parametrize(("mean", "depth"), [(MEANS[:, None], 0.5), (MEANS, 0.5), (MEANS, [[0.1], [0.4]])])
def test_arguments_broadcast_as_those_of_a_cosine(cos, mean, depth):
    wave = sl.Periodic(lambda theta, a, b: a * (1 + b * cos(theta)), args=(mean, depth))
    expected = solved(sl.Cosine(mean, depth))
    assert solved(wave).shape == expected.shape
    assert_allclose(solved(wave), expected, rtol=1e-8)


def test_a_row_within_the_function_is_a_row():
    wave = sl.Periodic(lambda theta: MEANS * (1 + 0.5 * np.cos(theta)))
    assert wave.shape == (5,)
    assert_allclose(solved(wave), solved(sl.Cosine(MEANS, 0.5)), rtol=1e-8)


def test_a_column_within_the_function_is_never_paired_with_the_drive():
    wave = sl.Periodic(lambda theta: MEANS[:, None] * (1 + 0.5 * np.cos(theta)))
    assert_allclose(solved(wave, FREQUENCIES[:, None]), solved(sl.Cosine(MEANS, 0.5), FREQUENCIES[:, None]))
    circuit = sl.Circuit().add(sl.Resistor(wave), "a", "0")
    circuit.add_port("a")
    for attempt in (lambda: solved(wave), lambda: sl.solve(circuit, FREQUENCIES, 3e8)):
        with pytest.raises(sl.InputError, match=r"paired with frequency.*args"):
            attempt()


@pytest.mark.parametrize("shape", [np.cos, lambda theta: abs(np.cos(theta)), lambda theta: 1.0 * (theta < 2)])
def test_one_made_in_a_loop_keeps_its_own_values(shape):
    waves = [sl.Periodic(lambda theta: mean * shape(theta)) for mean in (50, 150)]  # noqa: B023
    assert_allclose([wave([0, 1]) for wave in waves], np.outer([50, 150], shape(np.arange(2.0))), rtol=1e-8)
    assert waves[0] != waves[1]


def test_the_number_of_a_port_is_not_a_model():
    with pytest.raises(sl.InputError, match="add_port returns the port's number"):
        sl.solve(sl.Circuit().add(sl.Resistor(50), "a", "0").add_port("a"), 1e9)

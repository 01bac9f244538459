"""Waveforms, the harmonic grid and conversion matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sphline as sl

THETA = 2 * np.pi * (np.arange(30_000) + 0.5) / 30_000
LEVELS = [1.0, 4.0, 2.0, -1.0, 0.5]
WAVEFORMS = [
    sl.Cosine(3, 0.7, phase=0.4, harmonic=2),
    sl.Square(5, 1, duty=0.3, phase=0.4 * np.pi),
    sl.Fourier({0: 2, 1: 0.3j, -3: 0.1}),
    sl.Samples(LEVELS),
    sl.Samples(LEVELS[:4]),
    sl.Samples(LEVELS, "linear"),
    sl.Samples(LEVELS, "nearest"),
    sl.Periodic(lambda theta: np.exp(np.sin(theta))),
]


@pytest.mark.parametrize("waveform", WAVEFORMS, ids=lambda w: type(w).__name__)
def test_the_spectrum_is_the_fourier_integral_of_the_values(waveform):
    q = np.arange(-7, 8)[:, None]
    assert_allclose(
        waveform.spectrum(7), np.mean(waveform(THETA) * np.exp(-1j * q * THETA), axis=1), atol=1e-6
    )


def test_waveforms_follow_their_definitions():
    assert sl.Cosine(3, 0.5, phase=0.4, harmonic=2)(1.0) == pytest.approx(3 * (1 + 0.5 * np.cos(2.4)))
    assert sl.Square(5, 1, duty=0.25, phase=1.0)([-1.8, -1.7, -0.3, -0.2]).tolist() == [1, 5, 5, 1]
    assert sl.Fourier({0: 1, 1: 0.25}) == sl.Fourier([0.25, 1, 0.25])
    assert sl.Fourier({1: -0.5j})(0.3) == pytest.approx(np.sin(0.3))


@pytest.mark.parametrize("interpolation", ["trigonometric", "linear", "nearest"])
@pytest.mark.parametrize("count", [4, 5])
def test_samples_pass_through_their_values(interpolation, count):
    waveform = sl.Samples(LEVELS[:count], interpolation)
    assert_allclose(waveform(2 * np.pi * np.arange(count) / count), LEVELS[:count], atol=1e-14)


def test_a_function_of_one_angle_at_a_time_is_accepted():
    pulse = sl.Periodic(lambda theta: 2.0 if theta < np.pi / 2 else 1.0)
    assert_allclose(pulse.spectrum(3), sl.Square(2, 1, 0.25, -np.pi / 4).spectrum(3), atol=1e-5)


@given(st.floats(0, 1), st.floats(-4, 4), st.integers(0, 99))
def test_the_matrix_multiplies_in_time(depth, phase, seed):
    waveform, p = sl.Cosine(2, depth, phase), np.arange(-4, 5)
    phasors = np.random.default_rng(seed).normal(size=(9, 2)) @ [1, 1j] * (abs(p) < 4)
    waves = np.exp(1j * THETA[::1000, None] * p)
    product = waveform(THETA[::1000]) * (waves @ phasors)
    assert_allclose(waves @ (waveform.matrix(4) @ phasors), product, atol=1e-12)


def test_array_parameters_become_leading_axes():
    batch = sl.Cosine([[1], [2]], 0.5, harmonic=[1, 2, 3])
    assert batch(THETA[:4]).shape == (2, 3, 4)
    assert_allclose(np.asarray(batch.matrix(2))[1, 2], np.asarray(sl.Cosine(2, 0.5, harmonic=3).matrix(2)))


def test_a_waveform_does_not_change_with_the_array_it_came_from():
    depth = np.array([0.1, 0.2])
    waveform = sl.Cosine(1, depth)
    depth[0] = 0.9
    assert waveform == sl.Cosine(1, [0.1, 0.2])
    assert hash(waveform) == hash(sl.Cosine(1, [0.1, 0.2]))
    with pytest.raises(AttributeError):
        waveform.mean = 2


def test_a_harmonic_that_misses_zero_by_rounding_is_at_zero():
    assert 0.3 - 3 * 0.1 != 0
    assert sl.HarmonicGrid(0.3, 0.1, 4).frequencies[1] == 0
    assert sl.HarmonicGrid(2, 3, 1).frequencies.tolist() == [-1, 2, 5]


def test_a_matrix_is_indexed_by_harmonic():
    matrix = sl.ConversionMatrix(np.arange(25).reshape(5, 5))
    assert (matrix.at(-2, -2), matrix.at(1, 0), matrix.at(0, 1)) == (0, 17, 13)
    assert np.asarray(matrix.centre(1)).tolist() == [[6, 7, 8], [11, 12, 13], [16, 17, 18]]
    assert repr(matrix).splitlines()[5].split() == ["+1", "15", "16", "17", "18", "19"]
    assert "<th>+1</th>" in matrix._repr_html_()


def test_matrices_follow_the_algebra_of_arrays():
    a, b = np.random.default_rng(0).normal(size=(2, 4, 3, 3, 2)) @ [1, 1j]
    first, second = sl.ConversionMatrix(a), sl.ConversionMatrix(b)
    assert_allclose(np.asarray(2 * first @ second - second / 4 + np.eye(3)), 2 * a @ b - b / 4 + np.eye(3))
    assert_allclose(np.asarray(first @ first.solve(second)), b)
    assert_allclose(np.asarray(first.inverse()), np.linalg.inv(a))
    assert_allclose(np.asarray(sl.ConversionMatrix.diagonal([1, 2, 3])), np.diag([1, 2, 3]))


ONE = sl.ConversionMatrix(np.eye(3))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: sl.Cosine(np.nan, 0.5), "mean must be finite"),
        (lambda: sl.Cosine(1, 0.5j), "depth must be real"),
        (lambda: sl.Cosine(1, 0.5, harmonic=1.5), "harmonic must be an integer"),
        (lambda: sl.Cosine([1, 2], [0.1, 0.2, 0.3]), "do not broadcast"),
        (lambda: sl.Square(1, 0, duty=50), "duty must be between 0 and 1"),
        (lambda: sl.Fourier([1, 0.5]), "real waveform"),
        (lambda: sl.Fourier({}), "empty"),
        (lambda: sl.Samples(3), "samples of one period"),
        (lambda: sl.Samples(LEVELS, "cubic"), "interpolation must be"),
        (lambda: sl.Periodic(3), "function of the angle"),
        (lambda: sl.Periodic(lambda theta: np.exp(1j * theta)), "must be real"),
        (lambda: sl.HarmonicGrid(1, None, 2), "no modulation"),
        (lambda: sl.ConversionMatrix(np.eye(2)), r"2K\+1"),
        (lambda: ONE.at(2, 0), "p is 2"),
        (lambda: ONE * ONE, "use @"),
        (lambda: ONE @ ONE.centre(0), "same max_harmonic"),
        (lambda: (0 * ONE).inverse(), "singular"),
    ],
)
def test_a_fault_is_named(action, message):
    with pytest.raises(sl.InputError, match=message):
        action()

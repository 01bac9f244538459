"""Truncation, batches, threads, printing and bad input."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import F, efficiencies, error, random_sphere

import sphline as sl


def shelled(waveform, radius=1.0, eps_r=2.0, element=sl.Resistor):
    return sl.Sphere([sl.Layer(radius, eps_r), sl.Sheet(element(waveform))])


SPHERE = shelled(sl.Cosine(300, 0.9))


def true_error(result, max_harmonic):
    more = {"max_harmonic": max_harmonic, "max_order": result.max_order + 8, "check_stability": False}
    better = efficiencies(sl.solve(result.sphere, F, result.modulation, **more), max_harmonic)
    kept = efficiencies(result, result.max_harmonic)
    found = np.concatenate([kept[:3], np.pad(kept[3:], max_harmonic - result.max_harmonic)])
    return error(found, better)


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 1e-6, 1e-9]))
def test_the_error_is_within_its_estimate_and_that_within_tol(seed, tol):
    sphere, modulation = random_sphere(seed)
    result = sl.solve(sphere, F, modulation, tol=tol, check_stability=False)  # some of them oscillate
    assert true_error(result, 2 * result.max_harmonic) <= result.error_estimate + 1e-13 <= 2 * tol


@pytest.mark.parametrize(
    "waveform",
    [
        sl.Cosine(1e5, 0.999),
        sl.Cosine(300, 0.7, harmonic=5),
        sl.Fourier({0: 300, 1: 60, 37: 0.3}),
        sl.Periodic(lambda theta: 300 * np.exp(2 * np.cos(theta))),
        sl.Samples([300, 350, 280, 200, 240], "linear"),
    ],
)
def test_deep_sparse_and_sharp_waveforms_get_the_harmonics_they_need(waveform):
    result = sl.solve(shelled(waveform), F, 0.3 * F, tol=1e-7)
    assert true_error(result, 3 * result.max_harmonic // 2) <= result.error_estimate <= 1e-7


@pytest.mark.parametrize("truncation", [{"max_harmonic": 0}, {"max_harmonic": 3}, {"max_order": 2}])
def test_a_truncation_that_is_given_is_kept_and_its_error_is_estimated(truncation):
    result = sl.solve(SPHERE, F, 0.3 * F, **truncation)
    assert all(getattr(result, name) == value for name, value in truncation.items())
    assert 1e-6 < true_error(result, 60) < result.error_estimate


def test_a_tolerance_below_rounding_is_reported():
    with pytest.warns(sl.ConvergenceWarning, match=r"tol=1e-18 was not met.*estimate is \d.*Rounding"):
        result = sl.solve(SPHERE, F, 0.3 * F, tol=1e-18)
    assert 1e-16 < result.error_estimate < 1e-13


def test_a_pump_far_past_oscillation_is_not_passed_off_as_converged():
    def pumped(resistance, capacitance, depth, phase, harmonic=1):
        resistor = sl.Resistor(sl.Cosine(resistance, 0.75, 1.7, harmonic))
        return sl.Sheet(resistor + sl.Capacitor(sl.Cosine(capacitance, depth, phase, harmonic)))

    core = [sl.Layer(0.0058, 7.4), sl.Sheet(sl.Capacitor(sl.Cosine(8.5e-11, 0.535, 0.92)))]
    middle = [sl.Layer(0.0098, -1.52), pumped(238, 1.07e-12, 0.94, 5.7, 2)]
    sphere = sl.Sphere([*core, *middle, sl.Layer(0.017, -1.73, 2), pumped(18, 5.4e-11, 0.57, 2.46)])
    with pytest.warns(sl.ConvergenceWarning, match="oscillation"):
        sl.solve(sphere, F, F)


def test_parameters_broadcast_and_each_point_is_as_if_solved_alone():
    radius, mean = np.array([0.1, 1, 9])[:, None, None], np.array([1, 300])[:, None]
    ratio, depth = np.array([0.5, 0.3, 1.5, 0.05]), np.array([0, 0.3, 0.9, 0.99])
    batch = sl.solve(shelled(sl.Cosine(mean, depth), radius), F, ratio * F, tol=1e-11)
    assert batch.shape == batch.error_estimate.shape == (3, 2, 4)
    assert batch.frequencies.shape == (3, 2, 4, 2 * batch.max_harmonic + 1)
    found, gamma = efficiencies(batch), batch.gamma(sl.TM(1)).at(1, 0)
    for i, j, k in np.ndindex(batch.shape):
        alone = sl.solve(
            shelled(sl.Cosine(mean[j, 0], depth[k]), radius[i, 0, 0]), F, ratio[k] * F, tol=1e-11
        )
        assert isinstance(alone.q_ext(), float)
        assert error(found[:, i, j, k], efficiencies(alone)) < 1e-11
        assert gamma[i, j, k] == pytest.approx(alone.gamma(sl.TM(1)).at(1, 0), abs=1e-10)


def test_an_array_of_one_point_keeps_its_axis():
    assert sl.solve(shelled(sl.Cosine([300], 0.5)), F, [[F]]).q_sca(1).shape == (1, 1)


def test_one_hard_point_does_not_raise_the_truncation_of_the_others():
    depth = np.append(np.full(99, 0.1), 0.999)
    blocks = sl.solve(shelled(sl.Cosine(1, depth), element=sl.Conductor), F, 0.3 * F)._efficiencies.scattering
    sizes = np.concatenate([np.full(len(block), block.shape[1]) for _, block in blocks])
    assert np.count_nonzero(sizes > 17) == 1


def test_threads_give_identical_results():
    rng = np.random.default_rng(0)
    sphere = shelled(sl.Cosine(10 ** rng.uniform(1, 3, 4000), 0.9), rng.uniform(0.1, 9, 4000))
    one, many = (efficiencies(sl.solve(sphere, F, 1.5 * F, workers=count)) for count in (1, 3))
    np.testing.assert_array_equal(one, many)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_one_long_point():
    script = """
import signal, sphline as sl
signal.signal(signal.SIGINT, signal.default_int_handler)
sphere = sl.Sphere([sl.Layer(1, 2), sl.Sheet(sl.Switch())])
sl.solve(sphere, 1e8, 3e7, max_harmonic=2)
import threading
threading.Timer(0.3, print, ["solving"], {"flush": True}).start()
sl.solve(sphere, 1e8, 3e7, max_harmonic=500, max_order=3000, workers=1)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            assert child.stdout.readline() == b"solving\n"
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def test_harmonics_beyond_the_truncation_are_zero_if_it_was_chosen_and_an_error_if_given():
    assert sl.solve(SPHERE, F, 0.3 * F).q_sca(900) == 0
    with pytest.raises(sl.InputError, match="max_harmonic of at least 4"):
        sl.solve(SPHERE, F, 0.3 * F, max_harmonic=3).q_sca(4)


def test_a_static_sphere_has_diagonal_matrices_on_any_grid():
    glass = sl.Sphere([sl.Layer(1, 2 - 0.1j)])
    result = sl.solve(glass, F, 1.5 * F, max_harmonic=1)
    low, drive, high = (sl.solve(glass, ratio * F).gamma(sl.TE(2)).at(0, 0) for ratio in (0.5, 1, 2.5))
    assert error(np.asarray(result.gamma(sl.TE(2))), np.diag([low.conjugate(), drive, high])) < 1e-13
    assert result.q_sca(1) == 0


def test_printing_shows_the_harmonics():
    result = sl.solve(SPHERE, F, 1.5 * F)
    assert f"{result.q_sca(1):.6e}" in next(line for line in str(result).splitlines() if "+1" in line)
    assert "oscillate" not in str(result)
    assert "<table" in result._repr_html_()


BAD = {
    "radius must be positive": lambda: sl.Layer(-1),
    "must exceed the radius below": lambda: sl.Sphere([sl.Layer(2), sl.Layer([3, 1])]),
    "eps_r must be finite": lambda: sl.Layer(1, np.nan),
    "parts is empty": lambda: sl.Sphere([]),
    "nothing under it": lambda: sl.Sphere([sl.Sheet(sl.Resistor(50)), sl.Layer(1)]),
    "only the core": lambda: sl.Sphere([sl.Layer(1), sl.PEC(2)]),
    "modulation is None": lambda: sl.solve(SPHERE, F),
    "frequency must be positive": lambda: sl.solve(SPHERE, [F, 0], F),
    "modulation must be positive": lambda: sl.solve(SPHERE, F, -F),
    "host is lossless": lambda: sl.Sphere([sl.Layer(1)], host_eps_r=2 - 0.1j),
    "do not broadcast": lambda: sl.solve(sl.Sphere([sl.Layer([1, 2])]), [F, F, F]),
    "order must be at least 1": lambda: sl.TM(0),
    "max_order must be at least 1": lambda: sl.solve(SPHERE, F, F, max_order=0),
    "max_harmonic is 1000000, over the limit": lambda: sl.solve(SPHERE, F, F, max_harmonic=10**6),
    "size ka must be within": lambda: sl.solve(SPHERE, 1e6 * F, F),
    "layers, over the limit": lambda: sl.Sphere(map(sl.Layer, range(1, 20_002))),
    "result for .* GiB": lambda: sl.solve(sl.Sphere([sl.Layer(np.ones((10**5, 1)), np.ones(10**5))]), F),
    "one point .* GiB": lambda: sl.solve(SPHERE, F, F, max_harmonic=20_000, max_order=10**5),
    "conversion matrices .* GiB": lambda: sl.solve(SPHERE, F, F, max_harmonic=10_000).gamma(sl.TM(1)),
    "tol must be positive": lambda: sl.solve(SPHERE, F, F, tol=0),
    "workers must be at least 1": lambda: sl.solve(SPHERE, F, F, workers=0),
    "method must be": lambda: sl.solve(SPHERE, F, F, method="fdtd"),
    "model must be a Sphere or a Circuit": lambda: sl.solve([sl.Layer(1)], F),
    "source must be a source": lambda: sl.solve(SPHERE, F, F, source="laser"),
    "applies only to a Sphere": lambda: sl.solve(sl.Circuit(), F, max_order=3),
    "mode must be": lambda: sl.solve(SPHERE, F, F).gamma("TM1"),
    "no finite steady state at index": lambda: sl.solve(sl.Sphere([sl.Layer(1, [2, 1e250])]), F),
    "outer_radius must exceed": lambda: sl.RadialSection(2, 1, sl.TE(1)),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_its_cause(message):
    with pytest.raises(sl.InputError, match=message):
        BAD[message]()


@pytest.mark.parametrize(
    ("sphere", "message"),
    [
        (shelled(sl.Cosine(3e5, 1.01)), "crosses zero"),
        (shelled(-3000), "gain"),
        (shelled(300, eps_r=2 + 0.1j), r"gain, since the time factor is exp\(\+jωt\)"),
        (shelled(300, eps_r=lambda f: 2 + 0.1j + 0 * f), "positive imaginary part"),
        (sl.Sphere([sl.Layer(1, conductivity=-1e-4)]), "conductivity is negative"),
    ],
)
def test_gain_is_solved_with_a_warning(sphere, message):
    with pytest.warns(sl.ModelWarning, match=message):
        result = sl.solve(sphere, F, 0.3 * F, max_harmonic=4, check_stability=False)
    assert np.isfinite(result.q_ext())

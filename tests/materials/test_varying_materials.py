"""Materials that vary in time."""

import numpy as np
import pytest
from scenes import F, error

import sphline as sl
from sphline import Cosine, Layer, Sphere, Square


def t_matrix(*medium):
    options = {"max_harmonic": 8, "max_order": 1, "check_stability": False}
    return sl.solve(Sphere([Layer(1, *medium)]), F, 0.37 * F, **options).t_matrix(sl.TM(1))


def test_a_density_scales_the_oscillators_and_a_call_gives_the_mean():
    assert sl.Drude(2e9, 1e8, 3, density=0.25)(1e9) == pytest.approx(sl.Drude(1e9, 1e8, 3)(1e9))
    varying = sl.Lorentz(2, 3e9, 1e8, density=Cosine(1.5, 0.3)) + Cosine(2, 0.1)
    assert varying(1e9) == pytest.approx(sl.Lorentz(3, 3e9, 1e8, eps_inf=3)(1e9))


def test_a_heavily_damped_plasma_is_a_conductivity():
    plasma = sl.Drude(1e5 * F, 1e10 * F, 2, Cosine(1, 0.5, 1))
    assert error(t_matrix(plasma), t_matrix(2, 1, Cosine(1 / sl.ETA0, 0.5, 1))) < 1e-9


def test_waveforms_add_within_a_sum_of_materials():
    nothing = sl.Debye(0, 0)
    assert error(t_matrix(Cosine(1, 0.6) + nothing + 1), t_matrix(Cosine(3, 0.2))) < 1e-13
    halves = nothing + Square(1, 0, 0.25, np.pi / 4) + Square(1, 0, 0.25, -np.pi / 4)
    assert error(t_matrix(halves), t_matrix(Square(2, 1))) < 1e-12


@pytest.mark.parametrize(
    "medium",
    [
        (Cosine(2, 1.5),),
        (Cosine(2, [0.5, 1]),),
        (2, Square(1, -1)),
        (sl.Drude(F, eps_inf=1) + Cosine(-1, 0.1),),
        (sl.Debye(0, 0) + Cosine(1, 1.6) + Cosine(1, 1.6),),
    ],
)
def test_a_value_that_passes_through_zero_is_refused(medium):
    with pytest.raises(sl.InputError, match=r"_r passes through zero"):
        Layer(1, *medium)


@pytest.mark.parametrize(
    ("medium", "message"),
    [
        ((2, 1, Cosine(1e-4, 1.5)), "conductivity is negative, down to -5e-05 S/m"),
        ((sl.Drude(0.1 * F, F, density=Cosine(1, 1.2)),), "the density in eps_r is negative, down to -0.2"),
    ],
)
def test_a_loss_that_goes_negative_is_warned_of(medium, message):
    with pytest.warns(sl.ModelWarning, match=message):
        t_matrix(*medium)


def test_a_function_of_time_must_be_a_waveform_and_needs_a_modulation():
    with pytest.raises(sl.InputError, match="conductivity is a function; wrap"):
        Layer(1, conductivity=np.cos)
    with pytest.raises(sl.InputError, match="density is a function; wrap"):
        sl.Drude(F, density=np.cos)
    with pytest.raises(sl.InputError, match=r"parts\[1\] varies in time, but modulation is None"):
        sl.solve(Sphere([Layer(1), Layer(2, sl.Drude(F, density=Cosine(1, 0.1)))]), F)
    steady = sl.solve(Sphere([Layer(1, Cosine(3, 0))]), F)
    assert steady.q_ext() == pytest.approx(sl.solve(Sphere([Layer(1, 3)]), F).q_ext(), rel=1e-14)

"""Material models, tables and the optical database, as values against frequency."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import sphline as sl
from sphline.base.units import EPS0

RATE = st.floats(0.1, 10)
MODELS = st.one_of(
    st.builds(sl.Drude, RATE, RATE, RATE),
    st.builds(sl.Lorentz, RATE, RATE, RATE, RATE),
    st.builds(sl.Debye, RATE, RATE, RATE),
)


def transform(response, frequency, end):
    """The spectrum of a causal impulse response, with the time factor exp(+jωt)."""
    cosine, sine = (quad(response, 0, end, weight=w, wvar=2 * np.pi * frequency)[0] for w in ("cos", "sin"))
    return cosine - 1j * sine


@pytest.mark.parametrize("frequency", [0.3, 2.0, -1.1])
def test_each_model_is_the_spectrum_of_its_impulse_response(frequency):
    relaxing = transform(lambda t: 3 / 0.2 * np.exp(-t / 0.2), frequency, 8)
    assert sl.Debye(3, 0.2, eps_inf=2)(frequency) == pytest.approx(2 + relaxing)

    natural, decay = 2 * np.pi * 2, np.pi * 0.5
    ring = np.sqrt(natural**2 - decay**2)
    ringing = transform(
        lambda t: 3 * natural**2 / ring * np.exp(-decay * t) * np.sin(ring * t), frequency, 20
    )
    assert sl.Lorentz(3, 2, 0.5, eps_inf=2)(frequency) == pytest.approx(2 + ringing)

    current = transform(lambda t: (2 * np.pi * 4) ** 2 * np.exp(-2 * np.pi * 0.5 * t), frequency, 10)
    assert sl.Drude(4, 0.5, eps_inf=2)(frequency) == pytest.approx(2 + current / (2j * np.pi * frequency))


@given(MODELS, MODELS, RATE)
def test_models_are_lossy_and_conjugate_below_zero_and_their_susceptibilities_add(a, b, frequency):
    assert a(frequency).imag < 0
    assert (a + b)(-frequency) == (a + b)(frequency).conjugate()
    assert (a + b + 0.5)(frequency) == pytest.approx(a(frequency) + b(frequency) - 1 + 0.5)
    assert sum([a, b])(frequency) == pytest.approx((a + b)(frequency))


def test_the_values_at_0_hz_are_the_static_ones():
    assert sl.Debye(75, 8e-12, 5)(0) == 80
    assert sl.Lorentz(2, 1e9, 1e7)(0) == 3
    assert (sl.Drude(2e9, 1e9) + sl.Debye(1, 1e-9))(0) == complex(-2, -np.inf)
    conductivity = -sl.Drude(2e9, 1e9)(1.0).imag * 2 * np.pi * EPS0
    assert conductivity == pytest.approx(2 * np.pi * EPS0 * 4e9)


def test_array_parameters_lead_the_frequencies():
    values = (sl.Drude([1.0, 2.0], 0.1) + sl.Debye([[1.0], [2.0], [3.0]], 0.1))([1, 2, 3, 4])
    assert values.shape == (3, 2, 4)
    assert values[2, 1, 3] == (sl.Drude(2, 0.1) + sl.Debye(3, 0.1))(4)


def test_a_table_is_sorted_joined_by_lines_and_held_beyond_its_ends():
    table = sl.Tabulated([3, 1, 1], [4 - 2j, 2, 2])
    np.testing.assert_allclose(table([0, 1, 2, -2, 3, 9]), [2, 2, 3 - 1j, 3 + 1j, 4 - 2j, 4 - 2j])
    assert table.frequency_range == (1, 3)


def test_the_database_gives_published_values_with_our_sign():
    # Johnson and Christy, Phys. Rev. B 6, 4370 (1972), and Malitson, J. Opt. Soc. Am. 55, 1205 (1965).
    assert sl.OpticalMaterial("main/Au/Johnson")(sl.C0 / 616.8e-9) == pytest.approx((0.21 - 3.272j) ** 2)
    assert sl.OpticalMaterial("SiO2/Malitson")(sl.C0 / 587.6e-9) == pytest.approx(1.45846**2, rel=1e-5)


def test_a_formula_is_not_extrapolated():
    silica = sl.OpticalMaterial("main/SiO2/Malitson")
    np.testing.assert_allclose(silica([0, 1e17]), silica(silica.frequency_range), rtol=1e-12)


@pytest.mark.parametrize("name", ["au/johnson", "?shelf=main&book=Au&page=Johnson", " main/Au/Johnson/"])
def test_an_entry_is_found_by_any_of_its_names_and_can_be_pickled(name):
    assert pickle.loads(pickle.dumps(sl.OpticalMaterial(name))) == sl.OpticalMaterial("main/Au/Johnson")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sl.Drude(-1), "plasma_frequency"),
        (lambda: sl.Drude(1, np.nan), "damping"),
        (lambda: sl.Lorentz(1, 0), "resonance"),
        (lambda: sl.Lorentz(1, 2)(2), "falls on the resonance"),
        (lambda: sl.Debye(1, -1), "relaxation_time"),
        (lambda: sl.Drude([1, 2]) + sl.Drude([1, 2, 3]), "broadcast"),
        (lambda: sl.Tabulated([], []), "frequencies"),
        (lambda: sl.Tabulated([1, 2], [1, 2, 3]), "shapes"),
        (lambda: sl.Tabulated([1, 1], [1, 2]), "repeat"),
        (lambda: sl.Tabulated([-1, 1], [1, 2]), "negative"),
        (lambda: sl.OpticalMaterial("Au"), "choose one of.*main/Au/Johnson"),
        (lambda: sl.OpticalMaterial("main/Au/Jonson"), "nearest.*main/Au/Johnson"),
    ],
)
def test_a_faulty_material_is_refused_by_name(make, message):
    with pytest.raises(sl.InputError, match=message):
        make()

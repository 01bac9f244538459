"""Far fields, radar cross sections and the spectrum at physical frequencies."""

import numpy as np
import pytest
from reference import CASES, build
from scenes import COATED, EPS0, F, directions, error, quadrature, two_sheets

import sphline as sl

SOURCES = {
    "plane": sl.PlaneWave([1, 2, -2], [2 + 2j, -1 + 1j, 2j], amplitude=2 - 1j),
    "dipoles": sl.Dipole([1, 2, 0], [EPS0, 1j * EPS0, 0]) + sl.MagneticDipole([0, -1, 2], [2e-3, 0, 1e-3j]),
    "mixed": sl.PlaneWave(harmonic=-3) + sl.SphericalWaves({(sl.TE(2), 2): 3, (sl.TM(3), -1): 4j}),
}


def pumped(phase=0.0):
    sheet = sl.Capacitor(sl.Cosine(6e-12, 0.3, phase=phase)) | sl.Resistor(2000)
    return sl.Sphere([sl.Layer(1, 2), sl.Sheet(sheet)])


@pytest.mark.parametrize("harmonic", [0, 1, -4])
@pytest.mark.parametrize("name", SOURCES)
def test_the_far_field_is_the_limit_of_the_near_one_and_carries_the_scattered_power(name, harmonic):
    result, (units, weights) = sl.solve(two_sheets(), F, 0.4 * F, source=SOURCES[name]), quadrature(16)
    far, k = result.far_field(units, harmonic), (1 + 0.4 * harmonic) * 1.3**0.5
    near = result.e_field(1e8 * units[::9], harmonic, scattered=True)
    assert error(1e8 * np.exp(1e8j * k) * near, far[::9]) < 1e-6
    power = weights @ (abs(far) ** 2).sum(-1) * 1.3**0.5 / (2 * sl.ETA0)
    assert power == pytest.approx(result.scattered_power(harmonic), rel=1e-8, abs=0)


def test_the_forward_field_gives_the_extinction():
    result = sl.solve(two_sheets(), F, 0.4 * F)
    forward = result.far_field([0, 0, 5])[0]
    assert -4 * forward.imag / (1.3**0.5 * 1.4**2) == pytest.approx(result.q_ext(), rel=1e-9)


def test_a_harmonic_at_0_hz_radiates_nothing():
    result = sl.solve(two_sheets(), F, F / 2)
    assert np.abs(result.far_field(directions(4), -2)).max() < 1e-25
    assert np.abs(result.e_field([0.5, 1, 1], -2)).max() > 1e-4


@pytest.mark.parametrize(("size", "expected", "within"), [(1e-3, 9e-12, 1e-6), (2000, 1, 1e-6)])
def test_metal_has_the_monostatic_rcs_of_rayleigh_and_of_optics(size, expected, within):
    result = sl.solve(sl.Sphere([sl.PEC(size)]), F, source=SOURCES["plane"])
    assert result.rcs() == pytest.approx(expected * np.pi * size**2, rel=within, abs=0)
    assert result.rcs() == pytest.approx(result.rcs([-1, -2, 2]), rel=1e-12, abs=0)


def test_the_bistatic_rcs_matches_scattnlay():
    scattnlay = pytest.importorskip("scattnlay")
    theta, phi = np.linspace(0, np.pi, 19), 0.7
    *_, s1, s2 = scattnlay.scattnlay(np.array([4.0, 9.0]), np.array([2 + 0.1j, 1.4]), theta)
    units = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)
    result = sl.solve(sl.Sphere([sl.Layer(4, (2 - 0.1j) ** 2), sl.Layer(9, 1.4**2)]), F)
    assert (
        error(result.rcs(units), 4 * np.pi * (abs(s1 * np.sin(phi)) ** 2 + abs(s2 * np.cos(phi)) ** 2)) < 1e-9
    )


def test_a_monostatic_rcs_needs_a_source_with_one_direction():
    for source in (sl.SphericalWaves({(sl.TM(1), 0): 1}), sl.PlaneWave() + sl.PlaneWave([1, 0, 0])):
        with pytest.raises(sl.InputError, match="directions is needed"):
            sl.solve(COATED, F, source=source).rcs()


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "folded" in case["expected"]])
def test_the_spectrum_matches_the_reference_where_harmonics_meet(name):
    case = CASES[name]
    frequencies, efficiencies = sl.solve(
        build(case), case["frequency"], case["modulation"], tol=1e-11
    ).spectrum()
    folded = case["expected"]["folded"]
    assert efficiencies[frequencies == folded["frequency"]] == pytest.approx([folded["q_sca"]], rel=1e-10)
    assert (np.diff(frequencies) > 0).all()


def test_the_spectrum_is_the_sorted_harmonics_where_none_meet(monkeypatch):
    result = sl.solve(two_sheets(), F, 0.7 * F, max_harmonic=2)
    monkeypatch.setattr(result, "_waves", lambda *_: pytest.fail("nothing needs solving again"))
    frequencies, efficiencies = result.spectrum()
    assert frequencies / F == pytest.approx([0.3, 0.4, 1, 1.7, 2.4])
    assert efficiencies.tolist() == [result.q_sca(p) for p in (-1, -2, 0, 1, 2)]
    static = sl.solve(COATED, F)
    assert np.array(static.spectrum()).tolist() == [[F], [static.q_sca()]]


@pytest.mark.parametrize("total", [1, 3])
@pytest.mark.parametrize("name", SOURCES)
def test_harmonics_that_meet_radiate_as_one_wave(name, total):
    result = sl.solve(pumped(0.8), F, 2 * F / total, source=SOURCES[name], tol=1e-11)
    (frequencies, efficiencies), (units, weights) = result.spectrum(), quadrature(24)
    watts = result.scattered_power() / result.q_sca()
    for p in (0, 1):
        far = result.far_field(units, p) + result.far_field(units, -total - p).conj()
        (found,) = efficiencies[np.isclose(frequencies, F + 2 * F * p / total)]
        assert found * watts == pytest.approx(
            weights @ (abs(far) ** 2).sum(-1) / (2 * sl.ETA0), rel=1e-9, abs=0
        )


def test_a_partner_beyond_the_kept_harmonics_still_interferes():
    sphere = sl.Sphere([sl.Layer(1, 2), sl.Sheet(sl.Resistor(sl.Cosine(300, 0.9)))])
    chosen, ample = (sl.solve(sphere, F, 2 * F / 15, tol=1e-4, max_harmonic=k) for k in (None, 60))
    assert chosen.max_harmonic < 15
    found, expected = (q[np.isclose(f, F)].item() for f, q in (chosen.spectrum(), ample.spectrum()))
    assert abs(found - expected) < 0.05 * abs(expected - ample.q_sca())


def test_parametric_gain_follows_the_pumps_phase_and_averages_to_the_signed_harmonics():
    result = sl.solve(pumped(np.arange(8) * np.pi / 4), F, 2 * F)
    at_drive = result.spectrum()[1][:, 0]
    assert at_drive.max() > 1.01 * at_drive.min()
    assert at_drive.mean() == pytest.approx(result.q_sca(0)[0] + result.q_sca(-1)[0], rel=1e-9)


def test_a_batch_lists_a_frequency_twice_only_where_harmonics_meet():
    rates = F * np.array([0.7, 2, 2 / 3])
    frequencies, efficiencies = sl.solve(pumped(), F, rates, max_harmonic=4).spectrum()
    assert frequencies.shape == (3, 9)
    for i, rate in enumerate(rates):
        first = np.diff(frequencies[i], prepend=-1) > 0
        alone = sl.solve(pumped(), F, rate, max_harmonic=4).spectrum()
        assert frequencies[i, first] == pytest.approx(alone[0])
        assert efficiencies[i, first] == pytest.approx(alone[1], rel=1e-9)
        assert not efficiencies[i, ~first].any()

"""Plane waves, dipoles, spherical waves and their sums."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import COATED, EPS0, GLASS, F, cloud, directions, error, quadrature, two_sheets
from scipy.spatial.transform import Rotation

import sphline as sl

INVISIBLE = sl.Sphere([sl.Layer(1.5, 1.2, 1.1)], host_eps_r=1.2, host_mu_r=1.1)
K, ETA = (1.2 * 1.1) ** 0.5, sl.ETA0 * (1.1 / 1.2) ** 0.5  # of the host of INVISIBLE and COATED
WAVES = np.random.default_rng(1).normal(size=(30, 2)) @ [1, 1j]
PLACE, MOMENT = np.array([1.0, -2.0, 1.5]), np.array([1, 2j, -0.5])


def three_sources(turn=lambda x: x):
    return [
        sl.PlaneWave(turn([0.0, 0.6, 0.8]), turn([1, 0.8j, -0.6j]), amplitude=0.3j),
        sl.Dipole(turn(PLACE), turn(10 * EPS0 * MOMENT), harmonic=1),
        sl.MagneticDipole(turn([0.0, 0.0, -2.0]), turn([0.02, 0, 0.01j])),
    ]


@settings(max_examples=10)
@given(st.tuples(*[st.floats(-3.2, 3.2)] * 3))
def test_turning_the_source_turns_the_field_and_changes_no_power(angles):
    matrix, points = Rotation.from_euler("zyz", angles).as_matrix(), cloud(8, 0, 3)
    first, turned = (
        sl.solve(two_sheets(), F, 0.4 * F, source=sum(three_sources(turn)), max_harmonic=3)
        for turn in (np.asarray, matrix.dot)
    )
    assert error(turned.e_field(points @ matrix.T, 1), first.e_field(points, 1) @ matrix.T) < 1e-9
    assert error(turned.spectrum()[1], first.spectrum()[1]) < 1e-9
    assert turned.q_ext() == pytest.approx(first.q_ext(), rel=1e-9)


def test_sources_add():
    sources, points = [*three_sources(), sl.SphericalWaves(WAVES, harmonic=-3)], cloud(8, 0, 3)
    together, *apart = (sl.solve(two_sheets(), F, 0.4 * F, source=s) for s in (sum(sources), *sources))
    for p in (-3, 0, 1):
        assert error(together.e_field(points, p), sum(result.e_field(points, p) for result in apart)) < 1e-8


def test_a_plane_wave_has_the_same_efficiencies_however_it_is_written():
    halves = sl.PlaneWave([1, 0, 0], [0, 1, 0]) + sl.PlaneWave([1, 0, 0], [0, 0, 1], amplitude=1j)
    results = [sl.solve(two_sheets(), F, 0.4 * F, source=s) for s in (None, halves, three_sources()[0])]
    default, *others = ([r.q_ext(), r.q_abs(), r.q_sca(0), r.q_sca(-3)] for r in results)
    assert np.array(others) == pytest.approx(np.array([default] * 2), rel=1e-9)


def test_driving_a_harmonic_is_driving_its_frequency():
    points = cloud(6, 0, 3)
    shifted = sl.solve(two_sheets(), F, 0.4 * F, source=sl.PlaneWave(harmonic=2))
    direct = sl.solve(two_sheets(), 1.8 * F, 0.4 * F)
    assert shifted.q_sca(3) == pytest.approx(direct.q_sca(1), rel=1e-8)
    assert error(shifted.e_field(points, 3), direct.e_field(points, 1)) < 1e-8


@pytest.mark.parametrize("harmonic", [0, 1, -3])
def test_reciprocity_holds_once_the_modulation_is_reversed_in_time(harmonic):
    other, current, ratio = np.array([0.5, 1.5, -1.0]), np.array([0.3, -1, 1j]), 1 + 0.4 * harmonic

    def field(sign, source, point, p):
        return sl.solve(two_sheets(sign), F, 0.4 * F, source=source).e_field(point, p, scattered=True)

    there = current @ field(1, sl.Dipole(PLACE, MOMENT), other, harmonic)
    back, unreversed = (
        MOMENT @ field(sign, sl.Dipole(other, current / ratio, harmonic), PLACE, 0) for sign in (-1, 1)
    )
    assert back == pytest.approx(there, rel=1e-8)
    assert (unreversed == pytest.approx(there, rel=1e-6)) == (harmonic == 0)


@pytest.mark.parametrize("magnetic", [False, True])
def test_a_far_dipole_becomes_a_plane_wave(magnetic):
    distance, points = 1e8, cloud(8, 0, 3)
    k, eta = 1.3**0.5, sl.ETA0 / 1.3**0.5
    strength = 4 * np.pi * distance * np.exp(1j * k * distance) / k**2
    if magnetic:
        source = sl.MagneticDipole([0, 0, -distance], [0, strength / eta, 0])
    else:
        source = sl.Dipole([0, 0, -distance], [strength * 1.3 * EPS0, 0, 0])
    far, plane = (sl.solve(two_sheets(), F, 0.4 * F, source=s) for s in (source, None))
    for p in (0, 1):
        assert error(far.e_field(points, p), plane.e_field(points, p)) < 1e-6
        assert far.q_sca(p) == pytest.approx(plane.q_sca(p), rel=1e-6)
        assert far.rcs(harmonic=p) == pytest.approx(plane.rcs(harmonic=p), rel=1e-6)


@pytest.mark.parametrize(
    "source", [*three_sources(), sl.SphericalWaves(WAVES)], ids=lambda s: type(s).__name__
)
def test_each_series_sums_to_its_source_inside_an_invisible_sphere(source):
    result, points = sl.solve(INVISIBLE, F, 0.4 * F, source=source), cloud(12, 0, 1.49)
    for field in (result.e_field, result.h_field):
        total, scattered = (field(points, source.harmonic, scattered=flag) for flag in (False, True))
        assert np.abs(scattered).max() < 1e-9 * np.abs(total).max()


@pytest.mark.filterwarnings("ignore::UserWarning:treams", "ignore::DeprecationWarning")
@pytest.mark.parametrize("kind", ["plane", "dipole", "magnetic dipole", "waves"])
def test_static_spheres_match_treams(kind):
    """treams has exp(−iωt), so its fields are conjugated, which turns X_m into (−1)^(m+1) X_−m."""
    treams = pytest.importorskip("treams")
    host, points = treams.Material(1.2, 1.1), cloud(6, 2, 5)
    materials = [treams.Material(4 + 0.5j), treams.Material(2, 1.3 + 0.1j), host]
    t = treams.TMatrix.sphere(14, 1, [0.8, 1.5], materials, poltype="parity")
    common = {"k0": 1, "material": host, "poltype": "parity"}
    if kind == "plane":
        source = sl.PlaneWave([0, 0.6, 0.8], [1, 0.8j, -0.6j], amplitude=2**0.5)
        incident = treams.plane_wave([0, 0.6 * K, 0.8 * K], [1, -0.8j, 0.6j], **common).expand(t.basis)
    elif kind == "waves":
        source, (n, m, pol) = sl.SphericalWaves(WAVES), t.basis.lms
        mirrored = np.pad(WAVES, (0, len(n) - 30))[2 * (n * (n + 1) - m - 1) + 1 - pol]
        incident = treams.PhysicsArray(
            -((-1.0) ** m) * mirrored.conj(), basis=t.basis, modetype="regular", **common
        )
    else:
        electric, strength = kind == "dipole", (6 * np.pi) ** 0.5 / K**3
        source = (
            sl.Dipole(2 * PLACE, [0, 0, strength * 1.2 * EPS0])
            if electric
            else sl.MagneticDipole(2 * PLACE, [0, 0, 1j * strength / ETA])
        )
        basis = treams.SphericalWaveBasis([[0, 1, 0, int(electric)]], positions=[2 * PLACE])
        wave = treams.PhysicsArray([1.0 + 0j], basis=basis, modetype="singular", **common)
        incident = wave.expand(t.basis, "regular")
    expected = np.asarray((t @ incident).efield(points)).conj()
    assert error(sl.solve(COATED, F, source=source).e_field(points, scattered=True), expected) < 1e-8


def test_one_spherical_wave_scatters_by_its_entry_of_t():
    result = sl.solve(COATED, F, source=sl.SphericalWaves({(sl.TE(12), -7): 2}))
    expected = abs(2 * result.t_matrix(sl.TE(12)).at(0, 0) / K) ** 2 / (2 * ETA)
    assert result.scattered_power() == pytest.approx(expected, rel=1e-10, abs=0)


def test_dipoles_alone_radiate_by_larmors_formula():
    electric = sl.solve(INVISIBLE, F, source=sl.Dipole(PLACE, MOMENT))
    magnetic = sl.solve(INVISIBLE, F, source=sl.MagneticDipole(PLACE, MOMENT))
    scale = ETA * K**2 * np.vdot(MOMENT, MOMENT).real / (12 * np.pi)
    assert electric.dipole_power() == pytest.approx(scale * sl.C0**2, rel=1e-12)
    assert magnetic.radiated_power() == pytest.approx(scale * K**2, rel=1e-12)
    assert electric.purcell_factor() == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("harmonic", [0, -4])
def test_the_total_far_field_carries_the_radiated_power(harmonic):
    source = sl.Dipole(PLACE, EPS0 * MOMENT, harmonic) + sl.MagneticDipole(
        [0, 2, 0], [2e-3, 0, 1e-3j], harmonic
    )
    result, (units, weights) = sl.solve(two_sheets(), F, 0.4 * F, source=source), quadrature(16)
    for p in (harmonic, harmonic + 1):
        far, k = result.far_field(units, p, scattered=False), (1 + 0.4 * p) * 1.3**0.5
        power = weights @ (abs(far) ** 2).sum(-1) * 1.3**0.5 / (2 * sl.ETA0)
        assert result.radiated_power(p) == pytest.approx(power, rel=1e-9, abs=0)
        assert error(1e8 * np.exp(1e8j * k) * result.e_field(1e8 * units[::9], p), far[::9]) < 1e-6


@pytest.mark.parametrize("harmonic", [0, -4])
@pytest.mark.parametrize("distance", [1.45, 3, 300])
def test_a_dipole_works_against_the_field_that_comes_back(distance, harmonic):
    place, omega = distance * directions(1)[0], sl.C0 * (1 + 0.4 * harmonic)
    result = sl.solve(two_sheets(), F, 0.4 * F, source=sl.Dipole(place, MOMENT, harmonic), tol=1e-11)
    work = -0.5 * np.vdot(1j * omega * MOMENT, result.e_field(place, harmonic, scattered=True)).real
    alone = sl.ETA0 * 1.3**0.5 * omega**4 / sl.C0**2 * np.vdot(MOMENT, MOMENT).real / (12 * np.pi)
    assert result.dipole_power() == pytest.approx(alone + work, rel=1e-9)
    assert result.purcell_factor() == pytest.approx(1 + work / alone, rel=1e-9)


def test_a_tiny_lossless_sphere_adds_its_induced_dipole():
    result = sl.solve(sl.Sphere([sl.Layer(1e-7, 4)]), F, source=sl.Dipole([0, 0, 2e-7], np.eye(3)))
    assert result.purcell_factor() == pytest.approx([(15 / 16) ** 2, (15 / 16) ** 2, (9 / 8) ** 2], rel=1e-9)
    assert result.radiated_power() == pytest.approx(result.dipole_power(), rel=1e-9)


def test_a_dipoles_own_place_has_only_a_scattered_field():
    with pytest.raises(sl.InputError, match="where a dipole sits"):
        sl.solve(GLASS, F, source=sl.Dipole(PLACE, MOMENT)).e_field([[0, 0, 0], PLACE])


@pytest.mark.parametrize(
    "ask",
    [
        lambda r: r.dipole_power(),
        lambda r: r.purcell_factor(),
        lambda r: r.radiated_power(),
        lambda r: r.far_field([0, 0, 1], scattered=False),
    ],
)
def test_a_plane_wave_has_no_power_of_its_own(ask):
    with pytest.raises(sl.InputError, match="only for dipoles"):
        ask(sl.solve(GLASS, F, source=sl.Dipole(PLACE, MOMENT) + sl.PlaneWave()))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: sl.PlaneWave([0, 0, 0]), "length of direction must not be zero"),
        (lambda: sl.PlaneWave([0, 1]), "x, y and z"),
        (lambda: sl.PlaneWave([0, 0, 1], [1, 0, 1]), "right angles"),
        (lambda: sl.PlaneWave(amplitude=np.nan), "amplitude must be finite"),
        (lambda: sl.PlaneWave(harmonic=-2), "must not be 0 Hz"),
        (lambda: sl.PlaneWave(harmonic=0.5), "harmonic must be one integer"),
        (lambda: sl.Dipole([0, 0, 1], [1, 0, 0]), "move the dipole outside"),
        (lambda: sl.Dipole(np.full((2, 3), 2), np.ones((4, 3))), "do not broadcast"),
        (lambda: sl.SphericalWaves(np.ones(7)), "such as 6 or 16"),
        (lambda: sl.SphericalWaves({(sl.TM(1), 2): 1}), "m of TM"),
        (lambda: sl.SphericalWaves({}), "empty"),
    ],
)
def test_bad_sources_name_their_fault(source, message):
    with pytest.raises(sl.InputError, match=message):
        sl.solve(GLASS, F, F / 2, source=source())

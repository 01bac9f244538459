"""Laws that any cluster obeys, on seeded random ones."""

import numpy as np
import pytest
from scenes import EPS0, F, cloud, directions, error, quadrature
from scipy.spatial.transform import Rotation

import sphline as sl

SEEDS = range(3)
FIXED = {"max_harmonic": 3, "max_order": 4}  # the laws hold at any truncation


def trio(seed, phases=(0, 1, 2.5), scale=1.0, pumped=(sl.Capacitor, sl.Resistor), loss=0.2):
    random, means = np.random.default_rng(seed), {sl.Capacitor: 5e-12 * scale, sl.Resistor: 900}
    positions = np.array([[0, 0, 0], [2.6, 0, 0], [1, 2.5, 1]]) + random.uniform(-0.2, 0.2, (3, 3))

    def member(phase):
        core = sl.Layer(
            scale * random.uniform(0.5, 1), random.uniform(1, 4) - 1j * loss, random.uniform(1, 2)
        )
        elements = [kind(sl.Cosine(means[kind], random.uniform(0.2, 0.5), phase)) for kind in pumped]
        return sl.Sphere([core, *map(sl.Sheet, elements)])

    return sl.Cluster([member(phase) for phase in phases], scale * positions)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_powers_are_those_of_the_fields(seed):
    """Extinction by the optical theorem, scattering from the far field, and an inflow from E × H."""
    cluster, (units, weights), ratio = trio(seed), quadrature(18), [0.37, 0.5, 0.8][seed]
    result = sl.solve(cluster, F, ratio * F, **FIXED)
    assert result.sigma_ext() == pytest.approx(-4 * np.pi * result.far_field([0, 0, 1])[0].imag, rel=1e-11)
    scattering = [weights @ result.rcs(units, p) / (4 * np.pi) for p in result.harmonics]
    assert error([result.sigma_sca(p) for p in result.harmonics], scattering) < 1e-10
    assert result.sigma_ext() + result.sigma_pump() == pytest.approx(result.sigma_abs() + sum(scattering))
    surface = cluster.positions[seed] + cluster.spheres[seed].radius * units
    flux = sum(
        np.cross(result.e_field(surface, p), result.h_field(surface, p).conj()) for p in result.harmonics
    )
    inflow = -sl.ETA0 * cluster.spheres[seed].radius ** 2 * weights @ (flux.real * units).sum(-1)
    assert inflow == pytest.approx(result.sigma_abs(seed) - result.sigma_pump(seed), rel=1e-9)


@pytest.mark.parametrize("scale", [1.0, 0.03])
def test_lossless_pumped_spheres_conserve_photons(scale):
    result = sl.solve(trio(0, scale=scale, pumped=[sl.Capacitor], loss=0), F, 0.7 * F, **FIXED)
    photons = sum(result.sigma_sca(p) / (1 + 0.7 * p) for p in result.harmonics)
    assert result.sigma_ext() == pytest.approx(photons, rel=1e-9, abs=0)
    assert abs(result.sigma_abs()) < 1e-9 * photons < 1e-6 * abs(result.sigma_pump())


def test_tiny_lossless_spheres_keep_their_extinction():
    """Two Rayleigh dipoles in line add a quarter more than their own to each other's field, per (d/a)³."""
    sphere, size, apart = sl.Sphere([sl.Layer(1e-6, 4.0)]), 1e-6, 40
    cluster = sl.Cluster(sphere, [[0, 0, 0], [apart * size, 0, 0]])
    moment = 2 * 0.5 * size**3 / (1 - 2 * 0.5 / apart**3)
    assert sl.solve(cluster, F).sigma_ext() == pytest.approx(8 * np.pi / 3 * moment**2, rel=1e-8, abs=0)


def transfers(cluster):
    """p·E between two dipoles, each way."""
    places, moments = [[-2, 1, 2], [5, 1, -1]], EPS0 * directions(2)
    results = [
        sl.solve(cluster, F, 0.37 * F, source=sl.Dipole(*each), **FIXED)
        for each in zip(places, moments, strict=True)
    ]
    return [results[i].e_field(places[1 - i], scattered=True) @ moments[1 - i] for i in (0, 1)]


@pytest.mark.parametrize("kind", [sl.Capacitor, sl.Resistor])
@pytest.mark.parametrize("seed", SEEDS)
def test_pumps_in_phase_are_reciprocal_and_others_only_with_their_reverse(seed, kind):
    there, back = transfers(trio(seed, (0.7, 0.7, 0.7), pumped=[kind]))
    assert abs(there / back - 1) < 1e-12
    there, back = transfers(trio(seed, (0, 1, 2.5), pumped=[kind]))
    assert abs(there / back - 1) > 1e-5
    assert abs(there / transfers(trio(seed, (0, -1, -2.5), pumped=[kind]))[1] - 1) < 1e-12


@pytest.mark.parametrize("seed", SEEDS)
def test_turning_and_shifting_cluster_and_source_changes_nothing(seed):
    cluster, turn = trio(seed), Rotation.from_rotvec(directions(1, seed)[0] * 2).as_matrix()
    shift, points = np.array([30.0, -7, 11]), cloud(6, 0.2, 4, seed)

    def solved(turn, shift):
        wave = sl.PlaneWave(turn @ [0, 0, 1], turn @ [1, 2j, 0], np.exp(1j * shift @ turn[:, 2]))
        source = wave + sl.MagneticDipole(turn @ [1, 1, -2] + shift, turn @ [0.01, 0, 0.02j], harmonic=-1)
        moved = sl.Cluster(cluster.spheres, cluster.positions @ turn.T + shift)
        result = sl.solve(moved, F, 1.3 * F, source=source, **FIXED)
        sections = [result.sigma_ext(), result.sigma_sca(-1), result.sigma_abs(1), result.sigma_pump(2)]
        return sections, result.e_field(points @ turn.T + shift, -1) @ turn, result.rcs(points @ turn.T, 1)

    for found, expected in zip(solved(turn, shift), solved(np.eye(3), 0 * shift), strict=True):
        assert error(found, expected) < 1e-11


@pytest.mark.parametrize("harmonic", [0, -2, -3])
def test_the_fields_inside_and_outside_meet_at_a_surface(harmonic):
    bare = sl.Sphere([sl.Layer(0.6, 3 - 1j, 2)])
    cluster, units = sl.Cluster([trio(0).spheres[0], bare], [[0, 0, 0], [1, 2, 1]]), directions(6)
    result, centre = sl.solve(cluster, F, F / 2, tol=1e-7), cluster.positions[1]
    inside, outside = result.e_field(centre + 0.6 * np.array([1 - 1e-12, 1])[:, None, None] * units, harmonic)
    eps = 3 - 1j if harmonic >= -2 else 3 + 1j
    assert error(inside + (eps - 1) * (inside * units).sum(-1)[:, None] * units, outside) < 1e-6


@pytest.mark.parametrize(
    "element",
    [
        sl.Capacitor(sl.Cosine(8e-12, 0.4)),
        sl.Conductor(sl.Cosine(3e-3, 0.6)),
        sl.Inductor(sl.Cosine(3e-6, 0.3)) + sl.Resistor(sl.Cosine(100, 0.5)),
        sl.Capacitor(2e-11) + sl.Resistor(sl.Cosine(300, 0.6)),
    ],
)
def test_a_harmonic_at_0_hz_couples_as_those_near_it_do(element):
    sphere = sl.Sphere([sl.Layer(1, 2), sl.Sheet(element)])
    cluster, points = sl.Cluster(sphere, [[0, 0, 0], [2.2, 0, 0.5]]), cloud(5, 0.5, 3)
    result = sl.solve(cluster, F, F * np.array([1, 1 - 1e-9, 1 + 1e-9]), **FIXED)
    fields = np.hstack([result.e_field(points, -1), sl.ETA0 * result.h_field(points, -1)])
    for values in result.sigma_ext(), result.sigma_abs(0) - result.sigma_pump(0), result.sigma_sca(1), fields:
        assert error(values[0], values[1]) < 1e-7 and error(values[0], values[2]) < 1e-7
    assert result.sigma_sca(-1)[0] == 0


def test_two_harmonics_that_meet_are_one_wave():
    result, (units, weights) = sl.solve(trio(1), F, 2 * F, **FIXED), quadrature(14)
    far = result.far_field(units, 0) + result.far_field(units, -1).conj()
    frequencies, sections = result.spectrum()
    assert frequencies[0] == F
    assert sections[0] == pytest.approx(weights @ (abs(far) ** 2).sum(-1), rel=1e-10)


def test_a_dipole_in_the_gap_gives_the_work_done_against_its_field():
    cluster, place, moment = trio(2), [1.3, 0.8, 0], np.array([1, 1j, 0.5]) * EPS0
    result, (units, weights) = (
        sl.solve(cluster, F, 0.4 * F, source=sl.Dipole(place, moment), **FIXED),
        quadrature(16),
    )
    work = -6 * np.pi * EPS0 * (moment.conj() @ result.e_field(place, scattered=True)).imag
    assert result.purcell_factor() == pytest.approx(1 + work / np.vdot(moment, moment).real, rel=1e-10)
    total = weights @ (abs(result.far_field(units, scattered=False)) ** 2).sum(-1) / (2 * sl.ETA0)
    assert result.radiated_power() == pytest.approx(total, rel=1e-10)

"""Automatic truncations, and the error estimates that go with them."""

import numpy as np
import pytest
from scenes import EPS0, GLASS, F, directions, error

import sphline as sl

METAL = sl.Sphere([sl.PEC(1.0)])


def random_pair(seed):
    """Unequal spheres across a narrow gap: glass, a high index, a plasmonic metal or a lossy conductor."""
    random, line = np.random.default_rng(seed), directions(1, seed)[0]
    radii = 10 ** random.uniform(-1.2, 0.2) * 10 ** random.uniform(-0.5, 0, 2)
    media = random.choice([2.5, 20 - 0.01j, -random.uniform(1.2, 5) - 0.2j, 3 - 20j], 2)
    spheres = []
    for radius, eps_r in zip(radii, media, strict=True):
        wave = sl.Cosine(10 ** random.uniform(2, 3.5), random.uniform(0.1, 0.4), random.uniform(0, 6))
        spheres.append(sl.Sphere([sl.Layer(radius, eps_r), *[sl.Sheet(sl.Resistor(wave))] * (seed % 2)]))
    gap, across = radii.min() * 10 ** random.uniform(-0.6, 0.3), np.cross(line, [0, 0, 1])
    dipole = sl.Dipole(1.6 * radii[0] * across / np.linalg.norm(across), EPS0 * line)
    source = sl.PlaneWave(across, line) if seed % 3 else dipole
    modulation = F * random.choice([0.2, 0.5, 1.3]) if seed % 2 else None
    cluster = sl.Cluster(spheres, [0 * line, (radii.sum() + gap) * line])
    return (cluster, F, modulation), source, radii[0] * np.array([[0.95], [1.0]]) * line


def sections(result, harmonics):
    return [result.sigma_ext(), result.sigma_abs(0), result.sigma_abs(1), *map(result.sigma_sca, harmonics)]


@pytest.mark.parametrize("seed", range(10))
def test_error_estimates_cover_the_error_at_loose_tolerances_too(seed):
    arguments, source, points = random_pair(seed)
    far = sl.solve(*arguments, source=source, max_order=40, max_harmonic=7 * (seed % 2))
    harmonics = [-1, 0, 1] if seed % 2 else [0]
    for tol in 1e-1, 1e-3, 1e-5:
        result = sl.solve(*arguments, source=source, tol=tol)
        assert error(sections(result, harmonics), sections(far, harmonics)) <= result.error_estimate <= tol
    assert error(sl.solve(*arguments, source=source, tol=1e-2).e_field(points), far.e_field(points)) < 1e-2
    given = sl.solve(*arguments, source=source, max_order=4, max_harmonic=seed % 2)
    assert min(error(sections(given, harmonics), sections(far, harmonics)), 1) <= given.error_estimate


def test_a_narrow_gap_gets_more_orders_and_agrees_with_electrostatics():
    """Two uncharged metal spheres in a field along their axis, from the sums over their images."""
    size, apart = 1e-5, 2.05
    cluster = sl.Cluster(sl.Sphere([sl.PEC(size)]), [[0, 0, 0], [0, 0, apart * size]])
    result = sl.solve(cluster, F, source=sl.PlaneWave([1, 0, 0], [0, 0, 1]), tol=1e-7)
    mu = np.arccosh(apart / 2)
    odd = 2 * np.arange(2000) + 1
    s0, s1, s2 = ((odd**power / np.expm1(np.minimum(odd * mu, 700))).sum() for power in range(3))
    moment = 4 * np.sinh(mu) ** 3 * (s2 - s1**2 / s0) * size**3
    assert result.max_order > 30
    # Along H, only the electric dipole radiates.
    assert abs(result.far_field([0, 1, 0])[2]) == pytest.approx(moment, rel=1e-7, abs=0)


def test_a_plasmon_of_high_order_is_not_missed():
    """Order 14 rings at eps_r = −15/14, and the orders below it have long ceased to change anything."""
    bead, probe = sl.Sphere([sl.Layer(1e-4, -15 / 14 - 1e-8j)]), sl.Sphere([sl.Layer(1e-4, 1.01)])
    cluster = sl.Cluster([bead, probe], [[0, 0, 0], [2.6e-4, 0, 0]])
    result, far, near = (sl.solve(cluster, F, tol=1e-2, max_order=count) for count in (None, 30, 12))
    assert near.sigma_abs() != pytest.approx(far.sigma_abs(), rel=0.1, abs=0)
    assert result.sigma_abs() == pytest.approx(far.sigma_abs(), rel=1e-2, abs=0)


@pytest.mark.parametrize(
    "seed", [9, 14, 23, 35, *(pytest.param(k, marks=pytest.mark.slow) for k in (27, 31))]
)
def test_a_plasmon_that_only_a_sideband_meets_is_not_missed(seed):
    random = np.random.default_rng(seed)
    n, a, harmonic = random.integers(6, 20), 10 ** random.uniform(-4, -1.5), random.choice([0, 1, -1, 2])
    resonant, b = -(n + 1) / n - 1j * 10 ** random.uniform(-9, -3), a * random.uniform(0.3, 1.5)
    bead = sl.Layer(a, lambda f: np.where(abs(f / F - 1 - 0.3 * harmonic) < 0.01, resonant, 2))
    core, pump = sl.Layer(b, random.uniform(1, 3)), sl.Cosine(b * EPS0, random.uniform(0.05, 0.5))
    spheres = [sl.Sphere([bead]), sl.Sphere([core, sl.Sheet(sl.Capacitor(pump))])]
    cluster = sl.Cluster(spheres, [[0, 0, 0], [(a + b) * random.uniform(1.15, 1.8), 0, 0]])
    far, chosen, few = (
        sl.solve(cluster, F, 0.3 * F, max_order=order, tol=tol, check_stability=False)
        for order, tol in [(40, 1e-4), (None, 1e-2), (4, 1e-2)]
    )
    assert error(sections(chosen, [0, 1]), sections(far, [0, 1])) <= chosen.error_estimate <= 1e-2
    assert 5e-3 < min(error(sections(few, [0, 1]), sections(far, [0, 1])), 1) <= few.error_estimate


@pytest.mark.slow
def test_metal_spheres_that_touch_get_a_warning():
    with pytest.warns(sl.ConvergenceWarning, match="max_order=100. Narrow gaps"):
        result = sl.solve(sl.Cluster(METAL, [[0, 0, 0], [2, 0, 0]]), F)
    assert result.error_estimate > 1e-3


def test_a_field_that_cannot_converge_gets_a_warning(monkeypatch):
    monkeypatch.setattr("sphline.cluster.refinement.MAX_MOVED_ORDER", 22)
    result = sl.solve(sl.Cluster(METAL, [[0, 0, 0], [2.4, 0, 0]]), F, tol=1e-6)
    with pytest.warns(sl.ConvergenceWarning, match="the field reached about"):
        result.e_field([1, 0, 0])


def test_a_far_harmonic_of_a_waveform_is_not_missed():
    wave = sl.Periodic(lambda theta: 400 + 100 * np.cos(9 * theta))
    cluster = sl.Cluster(
        [sl.Sphere([sl.Layer(1), sl.Sheet(sl.Resistor(wave))]), GLASS], [[0, 0, 0], [3, 0, 0]]
    )
    same = sl.Sphere([sl.Layer(1), sl.Sheet(sl.Resistor(sl.Cosine(400, 0.25)))])
    expected = sl.solve(sl.Cluster([same, GLASS], cluster.positions), F, 0.45 * F, tol=1e-6).sigma_sca(1)
    assert sl.solve(cluster, F, 0.05 * F, tol=1e-4).sigma_sca(9) == pytest.approx(expected, rel=1e-3)


def test_a_switched_sphere_has_the_powers_that_it_has_alone():
    sphere = sl.Sphere([sl.Layer(0.5, 2), sl.Sheet(sl.Switch(100, 1000))])
    alone, result = (
        sl.solve(sphere, F, 0.3 * F, tol=1e-6),
        sl.solve(sl.Cluster(sphere, [[1, 0, 0]]), F, 0.3 * F, tol=1e-2),
    )
    for name in "sigma_ext", "sigma_sca", "sigma_abs":
        assert getattr(result, name)() == pytest.approx(getattr(alone, name)(), rel=1e-4)
    assert alone.q_abs(part=1) == pytest.approx(alone.q_abs(), rel=1e-6)


def test_layers_that_vary_couple_as_the_sheet_that_they_tend_to():
    def solved(*parts):
        cluster = sl.Cluster(sl.Sphere([sl.Layer(1, 2), *parts]), [[0, 0, 0], [2.5, 0, 1]])
        result = sl.solve(cluster, F, 0.4 * F, max_harmonic=3, max_order=3)
        return (
            result.sigma_sca(1),
            result.sigma_abs(1),
            result.sigma_pump(0),
            abs(result.h_field([0.2, 0, 0], 1)[1]),
        )

    thickness, capacitance = 1e-6, 4e-12
    thin = sl.Layer(
        1 + thickness, sl.Cosine(capacitance / thickness / EPS0, 0.3), conductivity=1e-3 / thickness
    )
    sheet = sl.Sheet(sl.Capacitor(sl.Cosine(capacitance, 0.3)) | sl.Resistor(1000))
    assert solved(thin) == pytest.approx(solved(sheet), rel=1e-4)

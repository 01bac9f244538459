"""Clusters against reference values, treams, and one sphere alone."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from reference import build, value_of
from scenes import COATED, EPS0, GLASS, F, cloud, directions, error, two_sheets

import sphline as sl

CASES = json.loads((Path(__file__).parents[1] / "data" / "clusters.json").read_text(encoding="utf-8"))
OBLIQUE = sl.PlaneWave([1, 2, -2], [2 + 2j, -1 + 1j, 2j], amplitude=2 - 1j)
PUMPED = sl.Sphere([sl.Layer(1, 2), sl.Sheet(sl.Capacitor(sl.Cosine(6e-12, 0.3)) | sl.Resistor(2000))])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_clusters(case):
    cluster = sl.Cluster([build({"parts": parts}) for parts in case["spheres"]], case["positions"])
    source, expected = sl.PlaneWave(case["direction"], case["polarization"]), case["expected"]
    result = sl.solve(cluster, case["frequency"], case.get("modulation"), source=source)
    assert result.sigma_ext() == pytest.approx(expected["sigma_ext"], rel=1e-10, abs=0)
    for harmonic, value in expected["sigma_sca"].items():
        assert result.sigma_sca(int(harmonic)) == pytest.approx(value, rel=1e-10, abs=0)
    for entry in expected["e_field"]:
        assert error(result.e_field(entry["point"], entry["harmonic"]), value_of(entry)) < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_static_clusters_agree_with_treams_at_the_same_orders(seed):
    treams, random = pytest.importorskip("treams"), np.random.default_rng(seed)
    corners = np.array([[0, 0, 0], [0, 0, 1], [1, 0, 0], [-1, 1, 1]]) * [2.2, 3, 7][seed]
    positions, radii = corners + seed * random.uniform(-0.3, 0.3, (4, 3)), random.uniform(0.4, 1.1, 4)
    media = random.uniform(1, 6, (4, 2)) - 1j * random.uniform(0, 0.5, (4, 2))
    host, k = treams.Material(1.4, 1.1), (1.4 * 1.1) ** 0.5
    alone = [
        treams.TMatrix.sphere(3, 1, a, [tuple(m.conj()), host]) for a, m in zip(radii, media, strict=True)
    ]
    matrix = treams.TMatrix.cluster(alone, positions).interaction.solve()
    wave = treams.plane_wave([0.6 * k, 0, 0.8 * k], [0.48, -0.8j, -0.36], k0=1, material=host)
    points, arriving = cloud(5, 20, 30), wave.expand(matrix.basis)

    spheres = [sl.Sphere([sl.Layer(a, *m)], 1.4, 1.1) for a, m in zip(radii, media, strict=True)]
    source = sl.PlaneWave([0.6, 0, 0.8], [0.48, 0.8j, -0.36])
    result = sl.solve(sl.Cluster(spheres, positions), F, max_order=3, source=source)
    assert (result.sigma_sca(), result.sigma_ext()) == pytest.approx(matrix.xs(arriving), rel=1e-11)
    assert error(result.e_field(points, scattered=True), np.conj((matrix @ arriving).efield(points))) < 1e-11


@pytest.mark.parametrize(
    ("sphere", "ratio"),
    [(COATED, None), (two_sheets(), 0.5), (PUMPED, 2.0)],
    ids=["static", "0 Hz", "meeting"],
)
def test_one_sphere_off_the_origin_is_that_sphere(sphere, ratio):
    centre, place, moment = np.array([3.0, -1, 2]), np.array([1.0, 3, 2]), [EPS0, 1j * EPS0, 0]
    p, modulation, points = (-2, ratio * F, cloud(7, 0.1, 2.6)) if ratio else (0, None, cloud(7, 0.1, 2.6))
    alone = sl.solve(sphere, F, modulation, source=sl.Dipole(place, moment), tol=1e-8)
    moved = sl.solve(
        sl.Cluster([sphere], [centre]), F, modulation, source=sl.Dipole(place + centre, moment), tol=1e-8
    )
    for name in (
        "sigma_ext",
        "sigma_sca",
        "sigma_abs",
        "sigma_pump",
        "rcs",
        "purcell_factor",
        "radiated_power",
    ):
        assert getattr(moved, name)() == pytest.approx(getattr(alone, name)(), rel=1e-7)
    for scattered in False, True:
        for name in "e_field", "h_field":
            found = getattr(moved, name)(points + centre, p, scattered=scattered)
            assert error(found, getattr(alone, name)(points, p, scattered=scattered)) < 1e-7
    (frequencies, sections), (expected, efficiencies) = moved.spectrum(), alone.spectrum()
    count = min(len(frequencies), 3)
    assert frequencies[:count] == pytest.approx(expected[:count])
    assert error(sections[:count], np.pi * sphere.radius**2 * efficiencies[:count]) < 1e-7


def test_the_field_in_time_is_the_sum_of_the_harmonics():
    cluster, times = sl.Cluster(PUMPED, [[0, 0, 0], [0, 3, 0]]), np.array([0, 0.3, 1.7]) / F
    result, points = (
        sl.solve(cluster, F, 0.4 * F, max_harmonic=2, max_order=3, source=OBLIQUE),
        cloud(5, 0.5, 3),
    )
    phases = np.exp(2j * np.pi * times[:, None] * result.frequencies)
    summed = np.tensordot(phases, [result.h_field(points, p) for p in result.harmonics], 1).real
    assert error(result.h_field_at(points, times), summed) < result.tol


def test_spherical_waves_light_a_cluster_as_the_plane_wave_that_they_add_up_to():
    n = np.arange(1, 21)
    factors = (-1j) ** n * np.sqrt(np.pi * (2 * n + 1))
    waves = {(sl.TE(int(i)), m): c for i, c in zip(n, factors, strict=True) for m in (-1, 1)}
    waves |= {(sl.TM(int(i)), m): -m * c for i, c in zip(n, factors, strict=True) for m in (-1, 1)}
    cluster, points = sl.Cluster(GLASS, [[0, 0, 0], [1, -2, 1.5]]), cloud(6, 0.3, 3)
    plane, listed = (sl.solve(cluster, F, source=source) for source in (None, sl.SphericalWaves(waves)))
    assert listed.sigma_ext() == pytest.approx(plane.sigma_ext(), rel=1e-9)
    assert error(listed.e_field(points), plane.e_field(points)) < 1e-9


def test_a_batch_gives_what_its_points_give():
    gaps, frequencies, eps = np.array([2.2, 6.0]), F * np.array([[0.3], [1.0]]), np.array([2.0, 3 - 1j])
    amplitudes, points, units = np.array([1, 2j]), cloud(3, 0.5, 3), directions(2)

    def solved(gap, frequency, eps_r, amplitude):
        cluster = sl.Cluster([PUMPED, sl.Sphere([sl.Layer(0.7, eps_r)])], [[0, 0, 0], [gap, 0.1, 0]])
        return sl.solve(cluster, frequency, 0.37 * F, source=sl.PlaneWave(amplitude=amplitude), tol=1e-6)

    def read(r):
        return (
            r.sigma_sca(1),
            r.sigma_abs(1),
            r.rcs(),
            r.far_field(units, 1),
            r.e_field(points),
            r.t_matrix(1, max_order=1),
        )

    batch = solved(gaps, frequencies, eps, amplitudes)
    assert batch.error_estimate.shape == batch.shape == (2, 2)
    readings = read(batch)
    for i, j in (0, 1), (1, 0):
        for found, expected in zip(
            readings, read(solved(gaps[j], frequencies[i, 0], eps[j], amplitudes[j])), strict=True
        ):
            assert found[i, j] == pytest.approx(expected, rel=1e-5, abs=1e-6 * np.abs(expected).max())


def test_taking_the_spheres_in_turn_changes_no_answer(monkeypatch):
    cluster, found = sl.Cluster(GLASS, 2.5 * np.array(list(np.ndindex(3, 2, 2)))), []
    for work in 1e30, 1:  # all at once, and one by one
        monkeypatch.setattr("sphline.cluster.coupling._BLOCK_WORK", work)
        found.append(sl.solve(cluster, F * np.array([0.7, 1]), max_order=3).far_field(cloud(4, 1, 2)))
    assert error(*found) < 1e-11


def test_results_do_not_depend_on_the_threads():
    cluster = sl.Cluster(GLASS, 3 * np.array(list(np.ndindex(4, 4, 4))))
    one, two = (sl.solve(cluster, 0.5 * F, max_order=7, workers=count) for count in (1, 2))
    assert one.sigma_ext() == two.sigma_ext()


def test_a_source_of_no_field_has_fields_but_no_cross_sections():
    source = sl.PlaneWave(amplitude=np.array([0, 1.0]))
    result = sl.solve(sl.Cluster(GLASS, [[0, 0, 0], [4, 0, 0]]), F, source=source, tol=1e-5)
    field = result.e_field(cloud(3, 0.5, 3))
    assert not field[0].any() and field[1].all()
    assert result.scattered_power()[0] == 0
    with pytest.raises(sl.InputError, match="must not be zero"):
        result.sigma_ext()


def test_a_static_cluster_leaves_the_other_harmonics_empty():
    result = sl.solve(sl.Cluster(GLASS, [[0, 0, 0], [4, 0, 0]]), F, 0.3 * F, tol=1e-4)
    assert result.max_harmonic == result.sigma_sca(2) == result.rcs(harmonic=-1) == 0
    assert not result.e_field(cloud(3, 0.5, 3), 2).any()


def test_a_result_survives_pickling():
    result = sl.solve(sl.Cluster(PUMPED, [[0, 0, 0], [4, 0, 0]]), F, 0.3 * F, max_harmonic=1, max_order=2)
    assert pickle.loads(pickle.dumps(result)).rcs() == result.rcs()


def test_a_long_solve_shows_its_progress(capsys):
    sl.solve(sl.Cluster(GLASS, [[0, 0, 0], [4, 0, 0]]), F, max_order=2, progress=True)
    assert "Coupling 2 spheres, K = 0, N = 2: 100%" in capsys.readouterr().err


def test_a_result_prints_each_spheres_powers():
    result = sl.solve(
        sl.Cluster([PUMPED, GLASS], [[0, 0, 0], [4, 0, 0]]), F, 0.4 * F, max_harmonic=2, max_order=3
    )
    assert (
        f"spheres[0]: sigma_abs = {result.sigma_abs(0):.7g} m², sigma_pump = {result.sigma_pump():.7g}"
        in str(result)
    )
    assert "<table" in result._repr_html_() and "<table" in result.cluster._repr_html_()


def test_clusters_are_values():
    positions = np.array([[0, 0, 0], [4.0, 0, 0]])
    cluster = sl.Cluster([GLASS, GLASS], positions)
    positions[1] = 9
    assert cluster == sl.Cluster(GLASS, [np.zeros(3), (4, 0, 0)]) != sl.Cluster(GLASS, positions)
    assert len({cluster, sl.Cluster(GLASS, cluster.positions)}) == 1


PAIR = sl.Cluster(GLASS, [[0, 0, 0], [4, 0, 0]])
TABLE = sl.Sphere([sl.Layer(1, sl.Tabulated([2 * F, 3 * F], [2, 3]))])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (
            lambda: sl.Cluster(GLASS, [[0, 0, 0], [5, 0, 0], [0, 1.9, 0]]),
            r"spheres\[0\] and spheres\[2\] overlap",
        ),
        (lambda: sl.Cluster(GLASS, [[0, 0, 0], [np.array([3, 1]), 0, 0]]), "overlap by 1 m at index 1"),
        (lambda: sl.Cluster([GLASS, COATED], PAIR.positions), r"host_eps_r of spheres\[1\].*one host"),
        (lambda: sl.Cluster([GLASS], PAIR.positions), r"shape \(..., 1, 3\)"),
        (lambda: sl.Cluster([GLASS, sl.Layer(1)], PAIR.positions), r"spheres\[1\] must be a Sphere"),
        (lambda: sl.Cluster([GLASS, GLASS], [PAIR.positions, PAIR.positions + 9]), "np.stack"),
        (lambda: sl.Cluster([], []), "spheres is empty"),
        (lambda: sl.Cluster(GLASS, [[0, 0, np.nan]]), "positions must be finite"),
        (lambda: sl.Cluster(GLASS, np.zeros((5001, 3))), "over the limit of 5000"),
        (lambda: sl.solve(PAIR, 51 * F), "size ka must be within the limit of 50"),
        (lambda: sl.solve(PAIR, F, max_order=101), "over the limit of 100"),
        (lambda: sl.solve(PAIR, F, F, max_harmonic=129), "over the limit of 128"),
        (lambda: sl.solve(PAIR, F, F, max_harmonic=128, max_order=100), "GiB of memory"),
        (lambda: sl.solve(sl.Cluster(GLASS, [[2e10, 0, 0]]), F), "farthest of positions"),
        (
            lambda: sl.solve(sl.Cluster([GLASS, PUMPED], PAIR.positions), F),
            r"in spheres\[1\].*modulation is None",
        ),
        (
            lambda: sl.solve(sl.Cluster([GLASS, TABLE], PAIR.positions), F),
            r"in spheres\[1\].*within the data",
        ),
        (lambda: sl.solve(PAIR, F, source=sl.Dipole([4.5, 0, 0], [1, 0, 0])), r"within spheres\[1\]"),
        (lambda: sl.solve(PAIR, F, F / 2, source=sl.PlaneWave(harmonic=-2)), "must not be 0 Hz"),
        (lambda: sl.solve(sl.Cluster(GLASS, 3 * np.array(list(np.ndindex(9, 9, 9)))), 40 * F), "729 spheres"),
        (lambda: sl.solve(PAIR, F, source="sun"), "source must be a source"),
        (lambda: sl.solve(PAIR, F, max_order=1).sigma_abs(2), "count from 0 to 1"),
        (lambda: sl.solve(PAIR, F, max_order=1).sigma_sca(1), "outside the harmonics"),
        (lambda: sl.solve(PAIR, F, max_order=1).e_field([9, 0, 0], 1), "outside the harmonics"),
        (
            lambda: sl.solve(PAIR, F, max_order=1, source=sl.Dipole([2, 0, 0], [1, 0, 0])).rcs(),
            "directions is needed",
        ),
        (lambda: sl.solve(sl.Cluster(GLASS, [[200, 0, 0]]), F).t_matrix(), "centre its positions"),
    ],
)
def test_bad_input_names_its_fault(ask, message):
    with pytest.raises(sl.InputError, match=message):
        ask()

"""The T-matrix of a whole cluster, and its file."""

import numpy as np
import pytest
from scenes import COATED, F, error

import sphline as sl

POSITIONS = [[0.3, 0.4, 0.1], [-0.4, -0.3, -0.3]]


def pair():
    shells = [sl.Sheet(sl.Conductor(sl.Cosine(4e-3, 0.5, phase))) for phase in (0, 1.5)]
    return sl.Cluster([sl.Sphere([sl.Layer(0.35, 3), shell]) for shell in shells], POSITIONS)


def test_one_sphere_at_the_origin_has_its_own_diagonal_matrix():
    sphere = pair().spheres[1]
    alone, cluster = (sl.solve(model, F, 1.3 * F) for model in (sphere, sl.Cluster(sphere, [[0, 0, 0]])))
    modes = [kind(n) for n in (1, 2) for _ in range(2 * n + 1) for kind in (sl.TM, sl.TE)]
    for p, q in (0, 0), (-1, 1):
        expected = np.diag([alone.t_matrix(mode).at(p, q) for mode in modes])
        assert error(cluster.t_matrix(p, q, max_order=2), expected) < 1e-9


@pytest.mark.parametrize(("harmonic", "incident"), [(0, 0), (-1, 0), (0, -1)])
def test_the_matrix_gives_the_power_scattered_from_any_waves(harmonic, incident):
    matrix = sl.solve(pair(), F, 1.3 * F, tol=1e-5).t_matrix(harmonic, incident)
    waves = np.exp(1j * np.arange(len(matrix)) ** 2) * (np.arange(len(matrix)) < 16)
    result = sl.solve(pair(), F, 1.3 * F, tol=1e-7, source=sl.SphericalWaves(waves[:16], incident))
    power = (abs(matrix @ waves) ** 2).sum() / (1 + 1.3 * harmonic) ** 2
    assert power == pytest.approx(result.sigma_sca(harmonic), rel=1e-5)


def test_treams_scatters_from_the_file_as_we_do(tmp_path):
    treams, load = pytest.importorskip("treams"), pytest.importorskip("treams.io").load_hdf5
    source = sl.PlaneWave([0.6, 0, 0.8], [0.48, 0.8j, -0.36])
    result = sl.solve(pair(), F, 0.3 * F, source=source, tol=1e-6)
    sl.write_tmat(tmp_path / "pair.tmat.h5", result, max_harmonic=0)
    matrix = load(tmp_path / "pair.tmat.h5", lunit="m")
    wave = treams.plane_wave(
        [0.6, 0, 0.8], [0.48, -0.8j, -0.36], k0=matrix.k0, material=matrix.material, poltype="parity"
    )
    arriving, point = wave.expand(matrix.basis), [4.0, -7, 5]
    assert matrix.xs(arriving) == pytest.approx((result.sigma_sca(), result.sigma_ext()), rel=1e-6)
    assert error(np.conj((matrix @ arriving).efield(point)), result.e_field(point, scattered=True)) < 1e-6


def test_a_sweep_is_read_back_with_its_harmonics(tmp_path):
    result = sl.solve(pair(), F * np.array([0.5, 1]), 0.5 * F, max_harmonic=2, max_order=2)
    sl.write_tmat(tmp_path / "pair.tmat.h5", result, max_order=2)
    stored = sl.read_tmat(tmp_path / "pair.tmat.h5")
    assert (stored.shape, stored.max_harmonic, stored.max_order) == ((2,), 2, 2)
    assert np.array_equal(stored.frequencies, result.frequencies)
    assert stored.radius == pytest.approx([0.35 + 0.34**0.5] * 2)
    for p, q in (0, 0), (2, -1):
        assert error(stored.t_matrix(p, q), result.t_matrix(p, q, max_order=2)) < 1e-12
    assert not stored.t_matrix(-1, 0)[0].any()  # 0 Hz radiates nothing


def test_a_matrix_too_large_to_hold_is_refused(tmp_path):
    result = sl.solve(sl.Cluster(COATED, [[0, 0, 0]]), F)
    with pytest.raises(sl.InputError, match="GiB of memory"):
        sl.write_tmat(tmp_path / "big.tmat.h5", result, max_order=95)
    assert not list(tmp_path.iterdir())

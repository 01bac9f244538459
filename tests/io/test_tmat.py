"""T-matrix files, as treams and as we read them."""

import h5py
import numpy as np
import pytest
import treams
import treams.io

import sphline as sl
from sphline.io import tmat

GHZ = np.array([3e9, 1e9, 2e9])
SPHERE = sl.Sphere(
    [sl.Layer(0.02, 4 - 0.3j, 1.2), sl.Layer(0.03, 2.45), sl.Sheet(sl.Resistor(sl.Cosine(300, 0.8, 0.7)))],
    host_eps_r=1.5,
    host_mu_r=1.1,
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sphere.tmat.h5"


@pytest.fixture
def written(path):
    sl.write_tmat(path, sl.solve(SPHERE, GHZ, 1e9, max_harmonic=2, max_order=3))
    return path


def test_the_file_has_the_order_and_the_time_convention_of_the_format(path):
    sl.write_tmat(path, sl.solve(sl.Sphere([sl.Layer(1.0, 3)]), 6 * sl.C0 / (2 * np.pi)))
    with h5py.File(path) as file:
        electric, magnetic = -0.642139756924387 + 0.479370722407487j, -0.965240232286076 + 0.183170757115863j
        np.testing.assert_allclose(file["tmatrix"][:6, :6], np.diag([electric, magnetic] * 3), atol=1e-13)
        assert file["modes/l"][:8].tolist() == [1, 1, 1, 1, 1, 1, 2, 2]
        assert file["modes/m"][:8].tolist() == [-1, -1, 0, 0, 1, 1, -2, -2]
        assert file["modes/polarization"][:2].tolist() == [b"electric", b"magnetic"]
        assert file.attrs["storage_format_version"] == "v1"
        assert "semi-analytical" in file["computation"].attrs["keywords"]
        assert file["scatterer/geometry/radius"][()] == 1


def test_a_lossy_material_is_stored_with_the_sign_of_the_format(path):
    sl.write_tmat(path, sl.solve(sl.Sphere([sl.Layer(0.01, lambda f: 2 - 1j * f / 1e9)]), GHZ))
    with h5py.File(path) as file:
        np.testing.assert_allclose(file["scatterer/material/relative_permittivity"], [2 + 3j, 2 + 1j, 2 + 2j])


def test_treams_loads_the_matrix_that_it_would_compute(path):
    sphere = sl.Sphere(SPHERE.parts[:2], host_eps_r=1.5)
    sl.write_tmat(path, sl.solve(sphere, 3e9), max_order=6)
    media = [treams.Material(4 + 0.3j, 1.2), treams.Material(2.45), treams.Material(1.5)]
    own = treams.TMatrix.sphere(6, 2 * np.pi * 3e9 / sl.C0, [0.02, 0.03], media, poltype="parity")
    loaded = treams.io.load_hdf5(str(path), "m")
    assert loaded.k0 == pytest.approx(own.k0)
    np.testing.assert_allclose(np.asarray(loaded), np.asarray(own), atol=1e-12)


@pytest.mark.parametrize("frequency", [3e9, GHZ, GHZ[:1], GHZ[:, None]])
def test_treams_gets_our_cross_sections_for_a_modulated_sphere(path, frequency):
    result = sl.solve(SPHERE, frequency, 1.3e9)
    sl.write_tmat(path, result)
    loaded = treams.io.load_hdf5(str(path), "m")
    found = [(t.xs_ext_avg, t.xs_sca_avg) for t in (loaded if result.shape else [loaded])]
    expected = np.pi * 0.03**2 * np.array([np.ravel(result.q_ext()), np.ravel(result.q_sca())])
    np.testing.assert_allclose(np.transpose(found), expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("sphere", "frequency", "modulation"),
    [
        (SPHERE, 3e9, 1.5e9),
        (SPHERE, GHZ, 1e9),
        (SPHERE, GHZ, 1.5 * GHZ),
        (sl.Sphere([sl.PEC(0.03)]), GHZ, None),
    ],
)
def test_the_converting_matrices_come_back_whole(path, sphere, frequency, modulation):
    result = sl.solve(sphere, frequency, modulation, max_order=3)
    sl.write_tmat(path, result)
    stored = sl.read_tmat(path)
    for mode in (kind(order) for kind in (sl.TE, sl.TM) for order in (1, 2, 3)):
        np.testing.assert_array_equal(stored.t_matrix(mode), result.t_matrix(mode), strict=True)
    np.testing.assert_array_equal(stored.frequencies, result.frequencies, strict=True)
    np.testing.assert_array_equal(stored.harmonics, result.harmonics)
    assert (stored.shape, stored.max_order) == (result.shape, 3)
    assert np.all((stored.radius == 0.03) & (stored.host_eps_r == sphere.host_eps_r))


def test_the_harmonics_and_orders_to_write_can_be_chosen(path):
    result = sl.solve(SPHERE, 3e9, 1.3e9, max_order=2)
    sl.write_tmat(path, result, max_harmonic=1, max_order=4)
    stored = sl.read_tmat(path)
    np.testing.assert_array_equal(stored.t_matrix(sl.TE(4)), result.t_matrix(sl.TE(4)).centre(1))
    with pytest.raises(sl.InputError, match="stops at order 4"):
        stored.t_matrix(sl.TE(5))


def test_the_zeros_of_a_large_sphere_take_no_space(path):
    sl.write_tmat(path, sl.solve(sl.Sphere([sl.Layer(0.5, 2)]), 3e9), max_order=50)
    assert path.stat().st_size < 1e6  # of 430 MB


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file["sphline"].attrs.modify("format_version", 2), "version 2.*update sphline"),
        (lambda file: file.pop("sphline"), "no group /sphline"),
        (lambda file: file.pop("sphline/tmatrix"), "not a whole"),
        (lambda file: file.pop("sphline/modulation"), "not a whole"),
        (lambda file: (file.pop("sphline/radius"), file.update({"sphline/radius": [1]})), "do not agree"),
    ],
)
def test_a_foreign_newer_or_damaged_file_is_refused(written, damage, message):
    with h5py.File(written, "r+") as file:
        damage(file)
    with pytest.raises(sl.InputError, match=message):
        sl.read_tmat(written)


def test_a_file_that_is_cut_short_or_absent_is_refused(written):
    written.write_bytes(written.read_bytes()[:5000])
    with pytest.raises(sl.InputError, match="not a whole"):
        sl.read_tmat(written)
    with pytest.raises(FileNotFoundError):
        sl.read_tmat(written.with_name("absent"))


def test_what_cannot_be_written_is_refused(path):
    with pytest.raises(sl.InputError, match="what solve returns for a Sphere"):
        sl.write_tmat(path, SPHERE)
    with pytest.raises(sl.InputError, match="one sweep over frequency"):
        sl.write_tmat(path, sl.solve(sl.Sphere([sl.Layer([0.01, 0.02], 2)]), 1e9))
    with pytest.raises(sl.InputError, match="lower max_order"):
        sl.write_tmat(path, sl.solve(sl.Sphere([sl.Layer(3.0, 2)]), 3e9))
    assert not list(path.parent.iterdir())


def test_a_failed_write_leaves_the_old_file_whole(written, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    old = written.read_bytes()
    monkeypatch.setattr(tmat.spheres, "write_own", full)
    with pytest.raises(OSError, match="No space"):
        sl.write_tmat(written, sl.solve(SPHERE, 1e9, 1e9))
    assert [path.read_bytes() for path in written.parent.iterdir()] == [old]

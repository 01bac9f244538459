"""Programs written for the first release keep working, and what they stored keeps opening."""

import dataclasses
import json
import sys
import tarfile

import described
import numpy as np
import pytest
from described import BEAD, FOLDER, SWEEPS
from numpy.testing import assert_allclose

import sphline as sl
from sphline.base.values import frozen
from sphline.sweep.digests.fingerprint import digest

xr = pytest.importorskip("xarray")

SAME_BYTECODE = sys.version_info[:2] == (3, 11)
# Their port=None means a circuit's sources, and port 0 if it has none, as no circuit of the release has.
DRIVEN_BY_SOURCES = {f"circuit's result.{name}" for name in ("voltage", "current", "power")}


def released(name):
    return json.loads((FOLDER / name).read_text("utf-8"))


def test_no_name_or_argument_is_lost_renamed_or_reordered():
    now = described.surface()
    for name, before in released("names.json").items():
        assert name in now
        positional = [p for p in before if p[1] != "KEYWORD_ONLY"]
        assert now[name][: len(positional)] == positional, name
        defaults = {p[0]: p[2] for p in now[name]}
        if name in DRIVEN_BY_SOURCES and defaults["port"] == "None":
            defaults["port"] = "0"
        assert all(defaults.pop(p[0], "gone") == p[2] for p in before), name
        assert None not in defaults.values(), f"a new argument of {name} needs a default"


def test_every_description_has_the_digest_that_stores_hold():
    assert {name: digest(item) for name, item in described.values().items()} == released("digests.json")


def test_a_digest_ignores_where_a_class_lives_and_new_fields_left_at_their_defaults():
    @frozen
    class Debye(sl.Debye):
        __module__, __qualname__ = "sphline.elsewhere", "Debye"
        spread: float = dataclasses.field(default=0.0)

    assert digest(Debye(1, 2)) == digest(sl.Debye(1, 2)) != digest(Debye(1, 2, spread=0.5))


def test_a_result_is_known_by_what_was_solved():
    def solved(radius):
        return sl.solve(sl.Sphere([sl.Layer(radius, 2.0)]), 1e9)

    used = solved(0.1)
    used.gamma(sl.TM(1))
    assert digest(used) == digest(solved(0.1)) != digest(solved(0.2))


@pytest.fixture
def stores(tmp_path):
    with tarfile.open(FOLDER / "stores.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.mark.parametrize("name", SWEEPS)
def test_a_store_that_was_stopped_half_way_resumes(name, stores):
    before = xr.open_zarr(stores / name, chunks=None).load()
    assert 0 < before.solved.sum() < before.solved.size
    data = sl.sweep(**SWEEPS[name], store=stores / name, check_code=SAME_BYTECODE)
    assert data.solved.all()
    for quantity, expected in sl.sweep(**SWEEPS[name]).items():
        assert_allclose(data[quantity], expected, rtol=1e-7, atol=1e-9)
        kept = before.solved.values
        assert np.array_equal(data[quantity].values[kept], before[quantity].values[kept])


def test_such_a_store_still_refuses_another_sweep(stores):
    with pytest.raises(sl.InputError, match="differs in source"):
        sl.sweep(**SWEEPS["bead"] | {"source": sl.PlaneWave([0, 1, 0])}, store=stores / "bead")


def test_a_t_matrix_file_reads_back():
    stored, again = sl.read_tmat(FOLDER / "bead.tmat.h5"), sl.solve(described.bead(2.0, 300.0), **BEAD)
    assert (stored.frequency, stored.modulation, stored.radius) == (2e9, 0.7e9, 0.06)
    for mode in (sl.TE(1), sl.TM(1), sl.TE(2), sl.TM(2)):
        assert_allclose(stored.t_matrix(mode), again.t_matrix(mode).centre(1), atol=1e-9)

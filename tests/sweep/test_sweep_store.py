import itertools
import json
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphline as sl
from sphline.sweep.digests.fingerprint import digest

xr = pytest.importorskip("xarray")
pytest.importorskip("zarr")

RADII = [0.1, 0.2, 0.3, 0.4]


def ball(radius, eps_r=2.0):
    return sl.Sphere([sl.Layer(radius, eps_r)])


def sweep(store, **changes):
    usual = {"build": ball, "axes": {"radius": RADII}, "frequency": 1e9, "quantities": "q_ext"}
    return sl.sweep(**usual | {"store": store, "chunk_size": 2} | changes)


def files(folder):
    return {f: (f.stat().st_ino, f.read_bytes()) for f in Path(folder).rglob("*") if f.is_file()}


def test_a_store_holds_the_dataset_and_a_second_run_rewrites_nothing(tmp_path):
    options = {
        "build": lambda radius, glass: ball(radius, glass),
        "axes": {"glass": {"crown": 2.3, "flint é": 2.9 - 0.1j}, "radius": RADII[:3]},
        "frequency": lambda radius: 1e8 / radius,
        "probes": [0, 0, 1],
        "modes": sl.TM(1),
    }
    expected = sweep(None, **options)
    xr.testing.assert_identical(sweep(tmp_path, **options), expected)
    before = files(tmp_path)
    xr.testing.assert_identical(sweep(tmp_path, **options, chunk_size=5, workers=1), expected)
    assert files(tmp_path) == before
    stored = xr.open_zarr(tmp_path, chunks=None)
    xr.testing.assert_equal(stored, expected)
    assert (stored.sphline_sweep_version, stored.e_field.units) == (1, "V/m")


def test_stopping_at_any_write_leaves_only_true_values_and_resumes(tmp_path, monkeypatch):
    expected, replace = sweep(None).q_ext.values, os.replace
    for stop in itertools.count():
        store, count = tmp_path / str(stop), itertools.count()

        def dying(*paths, stop=stop, count=count):
            if next(count) == stop:
                raise KeyboardInterrupt
            replace(*paths)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", dying)
            try:
                sweep(store)
                break
            except KeyboardInterrupt:
                pass
        if (store / "q_ext/c.0").exists():
            left = xr.open_zarr(store, chunks=None)
            assert (left.q_ext.values == expected)[left.solved.values | ~np.isnan(left.q_ext.values)].all()
        assert_allclose(sweep(store).q_ext, expected)
    assert stop > 12


SCRIPT = """
import dataclasses, functools, os, signal
import numpy as np
import sphline as sl

@dataclasses.dataclass
class Glass:
    eps_r: float = 2.0

NAMES, GLASS = {"crown", "flint", "quartz"}, Glass()

@functools.cache
def eps_r():
    return GLASS.eps_r + len(NAMES)

def build(radius):
    if os.environ["FATE"] == "die" and np.any(radius == 0.5):
        os.kill(os.getpid(), signal.SIGKILL)
    return sl.Sphere([sl.Layer(radius, eps_r())])

sl.sweep(build, {"radius": np.arange(1, 7) / 10}, 1e9, quantities="q_ext", store="s.zarr", chunk_size=2)
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_killed_script_resumes_in_a_new_process(tmp_path):
    def run(fate, seed, text):
        (tmp_path / "script.py").write_text(text)
        environment = os.environ | {"FATE": fate, "PYTHONHASHSEED": seed}
        return subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment, timeout=200)

    assert run("die", "1", SCRIPT).returncode == -signal.SIGKILL
    left = xr.open_zarr(tmp_path / "s.zarr", chunks=None).load()
    assert left.solved.values.tolist() == [True] * 4 + [False] * 2
    assert np.isnan(left.q_ext[4:]).all()
    before = files(tmp_path / "s.zarr")
    assert run("live", "2", "# A comment moves every line.\n" + SCRIPT).returncode == 0
    assert before.items() < files(tmp_path / "s.zarr").items()
    data = xr.open_zarr(tmp_path / "s.zarr", chunks=None)
    assert_allclose(data.q_ext, sl.solve(ball(np.arange(1, 7) / 10, 5), 1e9).q_ext())


def capped(most):
    # The cap is above the radius of the sample point, so only the constant itself can show a change.
    return lambda radius: ball(np.minimum(radius, most))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    sweep(store := tmp_path_factory.mktemp("made"), build=capped(0.35))
    return store


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"axes": {"radius": [0.1, 0.2, 0.3, 0.5]}}, "the axis radius"),
        ({"axes": {"radius": [0.1]}}, "the axis radius"),
        ({"axes": {"radius": RADII, "max_order": [9]}}, "axes"),
        ({"frequency": 2e9}, "frequency"),
        ({"tol": 1e-6}, "tol"),
        ({"source": sl.PlaneWave(amplitude=2)}, "source"),
        ({"quantities": {"q_ext": "q_abs"}}, "the quantity q_ext"),
        ({"probes": [0, 0, 1]}, "probes"),
        ({"build": ball}, "build"),
        ({"build": capped(0.36)}, "build.most"),
    ],
)
def test_another_sweep_is_refused_and_the_store_is_untouched(made, change, named):
    before = files(made)
    with pytest.raises(sl.InputError, match=f"different sweep.*{named}"):
        sweep(made, **{"build": capped(0.35)} | change)
    assert files(made) == before


@pytest.mark.parametrize(
    "text",
    [
        "def f(): return VALUE",
        "X = VALUE\ndef g(): return [X for _ in 'a']\ndef f(): return g() + f()",
        "def f(x=VALUE): return x",
        "import numpy as np\nX = np.zeros(9999)\nX[5000] = VALUE\ndef f(): return X",
        "import functools\nf = functools.partial(max, VALUE)",
        "import functools\nX = VALUE\n@functools.cache\ndef g(): return X\ndef f(): return g()",
        "import types\nm = types.ModuleType('settings')\nm.x = VALUE\ndef f(): return m.x",
        "import types\nX = types.SimpleNamespace(a={'b': [VALUE]})\ndef f(): return X",
        "import threading\nclass A:\n  lock = threading.Lock()\n  def go(self): return VALUE\nf = A().go",
        "class A:\n  __slots__ = ['x']\n  def __call__(self): return self.x\nf = A()\nf.x = VALUE",
        "import enum\nclass A(enum.Enum):\n  x = VALUE\ndef f(): return A.x.value",
        "import typing\nclass A(typing.NamedTuple):\n  def go(self): return VALUE\nf = A().go",
        "import sphline as sl\nX = sl.Circuit().add(sl.Resistor(VALUE), 0, 1)\ndef f(): return X",
        "import sphline as sl\nk = VALUE\nX = sl.Layer(1, lambda f: k)\ndef f(): return X",
        "from scipy.interpolate import CubicSpline as S\nX = S([0, 1], [0, VALUE])\ndef f(): return X(0)",
    ],
)
def test_a_digest_follows_a_constant_wherever_it_is_kept(text):
    def defined(value):
        exec(text.replace("VALUE", value), names := {"__name__": "script"})
        return digest(names["f"])

    assert defined("2.5") == defined("2.5") != defined("3.5")


def test_what_build_changes_as_it_runs_is_not_a_constant(tmp_path):
    calls = []

    def build(radius):
        calls.append(radius)
        return ball(radius)

    xr.testing.assert_identical(sweep(tmp_path, build=build), sweep(tmp_path, build=build))


def test_a_change_in_a_file_that_build_reads_is_seen(tmp_path):
    table = tmp_path / "eps_r.txt"

    def build(radius):
        return ball(radius, float(table.read_text()))

    table.write_text("2")
    sweep(tmp_path / "s", build=build)
    table.write_text("3")
    with pytest.raises(sl.InputError, match="sample point"):
        sweep(tmp_path / "s", build=build, check_code=False)


def test_failed_points_are_tried_again_and_warnings_are_remembered(tmp_path):
    def faulty(radius):
        return ball(radius, 2 + 0.1j) if radius != 0.2 else 1 / 0

    def mended(radius):
        return ball(radius, 2 + 0.1j)

    with pytest.warns(sl.ModelWarning), pytest.warns(sl.SweepWarning, match="radius=0.2: ZeroDivisionError"):
        assert sweep(tmp_path, build=faulty).solved.values.tolist() == [True, False, True, True]
    with pytest.raises(sl.InputError, match="check_code=False"):
        sweep(tmp_path, build=mended)
    for check_code in (False, True):
        with warnings.catch_warnings(record=True, action="always") as caught:
            data = sweep(tmp_path, build=mended, check_code=check_code)
        assert [warning.category for warning in caught] == [sl.ModelWarning]
        assert np.isfinite(data.q_ext).all()
        assert (data.failure == "").all()


def test_a_damaged_chunk_is_solved_again(tmp_path):
    expected = sweep(tmp_path)
    (tmp_path / "q_ext/c.0").unlink()
    (tmp_path / "q_ext/c.1").write_bytes(b"torn")
    xr.testing.assert_identical(sweep(tmp_path), expected)


def test_a_dataset_too_large_to_load_is_read_on_demand(tmp_path, monkeypatch):
    monkeypatch.setattr(sys.modules["sphline.sweep.storage.store"], "_LOADED_BYTES", 0)
    data = sweep(tmp_path)
    assert not data.q_ext.variable._in_memory
    xr.testing.assert_equal(data, sweep(None))


def test_nothing_but_a_store_of_this_version_is_written_to(tmp_path):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/chapter.tex").write_text("mine")
    xr.Dataset({"q_ext": ("x", [1.0])}).to_zarr(tmp_path / "other.zarr", consolidated=False)
    sweep(tmp_path / "future")
    root = json.loads((tmp_path / "future/zarr.json").read_bytes())
    root["attributes"]["sphline_sweep_version"] = 2
    (tmp_path / "future/zarr.json").write_text(json.dumps(root))
    before = files(tmp_path)
    for name in ("thesis", "thesis/chapter.tex", "other.zarr", "future", "no/where"):
        with pytest.raises(sl.InputError, match=r"not the store of a sweep|version 2|does not exist"):
            sweep(tmp_path / name)
    assert files(tmp_path) == before

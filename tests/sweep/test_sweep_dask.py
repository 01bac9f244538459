import os
import signal
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sphline as sl

distributed = pytest.importorskip("distributed")
pytest.importorskip("xarray")
pytest.importorskip("zarr")

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "silence_logs": 50,
}


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_sweep_outlives_one_of_its_two_workers(tmp_path):
    here, mark = os.getpid(), tmp_path / "killed"
    radius, eps_r = np.arange(1, 13) / 100, np.array([2, 3 + 0.1j, np.nan])

    def build(radius, eps_r):
        if os.getpid() != here and np.any(radius == 0.08) and not mark.exists():
            mark.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return sl.Sphere([sl.Layer(radius, eps_r)])

    axes = {"radius": radius, "eps_r": eps_r}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers = client.run(os.getpid).values()
        with warnings.catch_warnings(record=True, action="always") as caught:
            data = sl.sweep(build, axes, 1e9, client=client, chunk_size=3, store=tmp_path / "s.zarr")
    assert int(mark.read_text()) in workers
    ours = [warning for warning in caught if warning.filename == __file__]
    assert [warning.category for warning in ours] == [sl.SweepWarning, sl.ModelWarning]
    assert data.solved.values.tolist() == [[True, True, False]] * 12
    with pytest.warns(sl.ModelWarning):
        assert_allclose(data.q_ext[:, :2], sl.solve(build(radius[:, None], eps_r[:2]), 1e9).q_ext())
    with pytest.raises(sl.InputError, match="client is closed"):
        sl.sweep(build, axes, 1e9, client=client)


def test_a_client_must_be_a_client():
    with pytest.raises(sl.InputError, match="Client"):
        sl.sweep(sl.Sphere([sl.PEC(1)]), {"frequency": [1e9]}, client=2)

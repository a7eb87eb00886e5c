import os
import pickle

import numpy as np
import pytest

import ssm_jax as ssm
from ssm_jax.models import chicago_dsge, mv_filter, nk_trends, trend_cycle
from ssm_jax.realtime.parcels import Parcel
from tests.realtime import example


def test_a_parcel_is_unpacked_once_and_its_model_still_works():
    model = ssm.parse_model(
        "var x; varexo e; parameters r; r = 0.5; model; x = r*x(-1) + 1 + e; end;"
        "shocks; var e = 1; end;",
        "dynare",
    )
    sent = pickle.dumps(Parcel(model))
    received = pickle.loads(sent)
    assert received.content is not model
    assert pickle.loads(pickle.dumps(received)) is received is pickle.loads(sent)
    assert received.content.steady_state()["x"] == pytest.approx(2)


@pytest.mark.slow
@pytest.mark.parametrize("bundled", [chicago_dsge, mv_filter, nk_trends, trend_cycle])
def test_bundled_models_can_be_sent(bundled):
    model = bundled.model()
    received = pickle.loads(pickle.dumps(Parcel(model))).content
    np.testing.assert_array_equal(received.system().transition, model.system().transition)


@pytest.mark.slow
def test_a_dask_cluster_equals_the_serial_replay_though_it_loses_a_worker(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    caller, marker = os.getpid(), tmp_path / "lost"

    def fatal_once(known):
        is_due = str(known["jobs"].index[-1]) == "2003-07" and not marker.exists()
        if is_due and os.getpid() != caller:
            marker.touch()
            os._exit(1)
        return []

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        result = ssm.replay(
            example.model(),
            example.vintages(),
            judgment=fatal_once,
            executor=client.get_executor(),
            **example.OPTIONS,
        )
    assert marker.exists() and result.failures.empty
    example.assert_same(result, serial, rtol=1e-9, atol=1e-7)

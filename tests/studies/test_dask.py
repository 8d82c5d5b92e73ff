"""A real cluster of worker processes on loopback."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

from sklearn_mvmr import PartiallyPenalizedMR, PostLassoMRCV
from sklearn_mvmr.cli import main
from sklearn_mvmr.model_selection import VariantKFold, get_scorer
from sklearn_mvmr.studies import screen

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_grid_search(client, draw):
    X, y, w = draw(0)
    search = GridSearchCV(
        PartiallyPenalizedMR(), {"alpha": [3, 1, 0.1]}, scoring=get_scorer("projected"),
        cv=VariantKFold(5, random_state=0), error_score="raise",
    )  # fmt: skip
    expected = search.fit(X, y, sample_weight=w).cv_results_["mean_test_score"]
    with parallel_config(backend="dask"), distributed.get_task_stream(client) as stream:
        search.set_params(n_jobs=-1).fit(X, y, sample_weight=w)
    assert stream.data
    assert_allclose(search.cv_results_["mean_test_score"], expected, rtol=1e-12)


def test_cross_validation_inside_and_across_workers(client, draw):
    X, y, w = draw(0)
    search = GridSearchCV(PostLassoMRCV(random_state=0), {"rule": ["min", "1se"]}, n_jobs=-1)
    expected = PostLassoMRCV(random_state=0).fit(X, y, w).loss_path_
    with parallel_config(backend="dask"):
        assert_allclose(search.fit(X, y, sample_weight=w).best_estimator_.loss_path_, expected)
        assert_allclose(PostLassoMRCV(random_state=0, n_jobs=2).fit(X, y, w).loss_path_, expected)


def test_scheduler_flag(client, capsys):
    command = ["simulate", "--tables", "4", "--scenarios", "1", "--replicates", "4"]
    assert main([*command, "--jobs", "1"]) == 0
    expected = capsys.readouterr().out
    with distributed.get_task_stream(client) as stream:
        assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert stream.data
    assert capsys.readouterr().out == expected


def test_screen_survives_a_lost_worker(client, phenome, tmp_path):
    data, path, estimator = phenome(200), tmp_path / "run.jsonl", PostLassoMRCV(n_repeats=5)
    victim = next(iter(client.run(os.getpid).values()))

    def kill_once_under_way():
        for _ in range(6000):
            if path.exists() and (n_lines := path.read_bytes().count(b"\n")) > 2:
                os.kill(victim, signal.SIGKILL)
                return n_lines
            time.sleep(0.01)

    with ThreadPoolExecutor(1) as pool, parallel_config(backend="dask"):
        killed_at = pool.submit(kill_once_under_way)
        table = screen(estimator, *data, n_jobs=-1, checkpoint=path)
    assert killed_at.result() < path.read_bytes().count(b"\n") == 21
    pd.testing.assert_frame_equal(table, screen(estimator, *data), check_exact=True)

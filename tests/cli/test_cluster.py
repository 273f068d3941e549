"""On a real scheduler, with worker processes on loopback."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from helpers import save_ecg
from sklearn.model_selection import GridSearchCV

from skecg import NLMDenoiser, WaveletDenoiser
from skecg._core.checks import caution, collecting_cautions
from skecg._tools.batch.job import Job
from skecg._tools.batch.routes import Route
from skecg._tools.batch.workers import run_locally, run_on_dask
from skecg.datasets import make_pairs
from skecg.io import read
from skecg.io._reading import ReadOptions
from skecg.metrics import denoising_scorer


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        yield cluster


def test_a_folder_survives_a_worker_killed_mid_job(skecg, cluster):
    for number in range(10):
        save_ecg(f"in/{number}.hea", duration=600, seed=number)
    with Client(cluster, set_as_default=False) as client:
        victim = min(client.run(os.getpid).values())

    def kill_once_work_has_begun():
        deadline = time.monotonic() + 300
        while not list(Path("out").glob(".*.part")) and time.monotonic() < deadline:
            time.sleep(0.005)
        os.kill(victim, signal.SIGKILL)
        return len(list(Path("out").glob("*.hea")))

    with ThreadPoolExecutor() as pool:
        done_at_the_kill = pool.submit(kill_once_work_has_begun)
        options = ("--method", "wavelet", "--scheduler", cluster.scheduler_address)
        status, _, err = skecg("denoise", "in", "-o", "out", *options)
    assert (status, done_at_the_kill.result() < 10) == (0, True), err
    assert len(list(Path("out").iterdir())) == 20
    for number in range(10):
        expected = WaveletDenoiser(fs=250).transform(read(f"in/{number}").signals)
        np.testing.assert_allclose(read(f"out/{number}").signals, expected, atol=1e-3)


def test_searches_run_on_the_cluster(skecg, cluster):
    noisy, clean, _ = make_pairs(duration=3, random_state=0)
    grid = {"bandwidth": [0.1, 0.6, 5]}
    search = GridSearchCV(NLMDenoiser(fs=360), grid, scoring=denoising_scorer(), n_jobs=-1)
    with Client(cluster) as client, joblib.parallel_config("dask"):
        assert search.fit(noisy, clean).best_params_ == {"bandwidth": 0.6}
        search.set_params(scoring=lambda *_: os.getpid(), cv=2).fit(noisy, clean)
        assert set(search.cv_results_["split0_test_score"]) <= set(client.run(os.getpid).values())
    for number in range(2):
        save_ecg(f"clean/{number}.npz", snr=80)
    options = ("--trials", "2", "--scheduler", cluster.scheduler_address)
    assert skecg("tune", "clean", "-o", "a.json", *options).status == 0


class Deadly:
    """Ends the worker that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_local_worker_that_dies_does_not_stop_the_rest():
    routes = [Route(Path("a"), Deadly() if n == 0 else Path("b"), "in the way") for n in range(6)]
    messages = [outcome.message for outcome in run_locally(Job([], ReadOptions()), routes, 2)]
    assert len(messages) == 6
    assert 1 <= sum("a worker was lost" in message for message in messages) <= 2


def test_a_worker_that_lacks_skecg_is_named_at_once(skecg, cluster):
    def hide(hidden):
        import importlib.util as util

        util.real = getattr(util, "real", util.find_spec)
        util.find_spec = (lambda name, *_: None) if hidden else util.real

    save_ecg("in.hea")
    with Client(cluster, set_as_default=False) as client:
        client.run(hide, True)
        status, _, err = skecg(
            "denoise", "in", "-o", "a.hea", "--scheduler", cluster.scheduler_address
        )
        client.run(hide, False)
    assert (status, "skecg is not installed on tcp://" in err) == (1, True)


@pytest.mark.parametrize(
    ("lost", "message"), [("workers", "no workers"), ("scheduler", "was lost")]
)
def test_a_cluster_that_goes_away_is_named(tmp_path, monkeypatch, lost, message):
    monkeypatch.setattr("skecg._tools.batch.workers._CONNECT_TIMEOUT", 0.5)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster:
        routes = [Route(Path(str(n)), Path("b")) for n in range(100)]
        outcomes = run_on_dask(lambda route: time.sleep(0.2), routes, cluster.scheduler_address)
        next(outcomes)
        cluster.scale(0) if lost == "workers" else cluster.close()
        with pytest.raises(OSError, match=message):
            list(outcomes)


def test_threads_of_one_worker_keep_their_own_warnings():
    barrier = threading.Barrier(2)

    def work(name):
        with collecting_cautions() as messages:
            barrier.wait()
            caution(name)
            barrier.wait()
        return messages

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, "ab")) == [["a"], ["b"]]

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from helpers import noisy_ecg
from threadpoolctl import threadpool_info, threadpool_limits

from skecg import NLMDenoiser, WaveletDenoiser
from skecg._engine.blocks import Plan, in_blocks
from skecg._engine.running import Work, count_threads, denoise_each


def test_blocks_fade_from_the_earlier_to_the_later():
    levels = itertools.count()
    plan = Plan(lambda x: np.full(len(x), float(next(levels))), margin=5, block=200, fade=20)
    result = in_blocks(np.zeros(600), plan)
    assert (result[0], result[300], result[-1]) == (0, 1, 2)
    assert 0 <= np.diff(result).min() <= np.diff(result).max() < 0.05


def test_a_short_gap_is_bridged_and_a_long_one_parts_the_signal():
    x, result, seen = np.arange(100.0), np.empty(100), []
    x[20:23] = x[50:60] = np.nan

    def note(stretch):
        seen.append(stretch.copy())
        return stretch.copy()

    denoise_each([Work([x], [result])], lambda survey: Plan(note, 0), 3, 1, lambda count: None)
    np.testing.assert_equal(seen, [np.arange(50.0), np.arange(60.0, 100)])
    np.testing.assert_array_equal(result, x)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_gets_its_threads_back():
    X = noisy_ecg()[1].reshape(4, -1)
    with threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        before = blas_threads()
        list(pool.map(NLMDenoiser(n_jobs=2).transform, [X] * 12))
        assert blas_threads() == before


def test_another_librarys_limit_never_records_ours_as_its_own():
    inside, leave = threading.Event(), threading.Event()

    def wait(x):
        inside.set()
        leave.wait(60)
        return x.copy()

    work = [Work([np.arange(9.0)], [np.empty(9)])]
    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        before = blas_threads()
        run = pool.submit(
            denoise_each, work, lambda survey: Plan(wait, 0), 1, 1, lambda count: None
        )
        inside.wait(60)
        with threadpool_limits(1):  # as scikit-learn does within many estimators
            leave.set()
            run.result()
        WaveletDenoiser().transform(noisy_ecg()[1][None])
        assert blas_threads() == before


def test_all_cores_means_this_machines_whatever_the_backend():
    class Cluster(joblib.parallel.ThreadingBackend):
        def effective_n_jobs(self, n_jobs):
            return 512

    with joblib.parallel_config(Cluster()):
        assert (count_threads(-1), count_threads(None)) == (joblib.cpu_count(), 1)


@pytest.mark.parametrize("verbose", [False, True])
def test_verbose_shows_progress(verbose, capsys, monkeypatch):
    monkeypatch.setattr("skecg._engine.reporting._PATIENCE", 0)
    WaveletDenoiser(verbose=verbose).transform(noisy_ecg()[1].reshape(2, -1))
    assert ("WaveletDenoiser: 100%" in capsys.readouterr().err) == verbose

import itertools
import os
import time
from threading import Barrier

import joblib
import numpy as np
import pytest
from helpers import noisy_ecg, run_python

from skecg import ECGDenoiser, WaveletDenoiser
from skecg._learned.network import inference, program
from skecg._runner.blocks import Plan, in_blocks
from skecg._runner.run import count_threads


def test_blocks_fade_from_the_earlier_to_the_later():
    levels = itertools.count()
    plan = Plan(lambda x: np.full(len(x), float(next(levels))), margin=5, block=200, fade=20)
    result = in_blocks(np.zeros(600), plan)
    assert (result[0], result[300], result[-1]) == (0, 1, 2)
    assert 0 <= np.diff(result).min() <= np.diff(result).max() < 0.05


def test_a_short_gap_is_bridged_and_a_long_one_parts_the_signal(monkeypatch):
    x, seen = np.arange(100.0)[None], []
    x[0, 20:23] = x[0, 50:60] = np.nan

    def note(stretch):
        seen.append(stretch.copy())
        return stretch.copy()

    monkeypatch.setattr(WaveletDenoiser, "_plan_lead", lambda self, survey: Plan(note, 0))
    np.testing.assert_array_equal(WaveletDenoiser(fs=1.5).transform(x), x)  # bridges 3 samples
    np.testing.assert_equal(seen, [np.arange(50.0), np.arange(60.0, 100)])


def test_blas_is_serial_while_we_work_and_gets_its_threads_back():
    """The thread that starts first also ends first. This process has its own limit."""
    code = """
        from concurrent.futures import ThreadPoolExecutor
        from threading import Event
        from threadpoolctl import threadpool_info
        from skecg._runner.run import _serial_blas

        def show():
            print(max(p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"))

        def work(inside, leave):
            with _serial_blas():
                inside.set()
                leave.wait(60)

        show()
        pool, runs = ThreadPoolExecutor(2), []
        for inside, leave in [(Event(), Event()), (Event(), Event())]:
            runs.append((pool.submit(work, inside, leave), leave))
            inside.wait(60)
        for run, leave in runs:
            show()
            leave.set()
            run.result()
        show()
    """
    printed = run_python(code, env=os.environ | {"OPENBLAS_NUM_THREADS": "2"})
    before, with_both, _, after = printed.split()
    assert (with_both, after) == ("1", before)


def test_two_threads_take_turns_at_the_short_steps_but_run_the_network_together(monkeypatch):
    X, busy, most = np.array([[noisy_ecg(3)[1]] * 2] * 4), [], []
    prepare, run_program, meeting = inference.prepare, program.run_program, Barrier(2)

    def slow_prepare(windows):
        busy.append(None)
        time.sleep(0.02)  # in which the other thread would come in
        most.append(len(busy))
        busy.pop()
        return prepare(windows)

    denoiser = ECGDenoiser(360, leads=["a", "b"], n_jobs=2)
    expected = denoiser.transform(X)
    monkeypatch.setattr(inference, "prepare", slow_prepare)
    monkeypatch.setattr(program, "run_program", lambda *how: (meeting.wait(20), run_program(*how)))
    np.testing.assert_array_equal(denoiser.transform(X), expected)
    assert most == [1] * 4


def test_all_cores_means_this_machines_whatever_the_backend():
    class Cluster(joblib.parallel.ThreadingBackend):
        def effective_n_jobs(self, n_jobs):
            return 512

    with joblib.parallel_config(Cluster()):
        assert (count_threads(-1), count_threads(None)) == (joblib.cpu_count(), 1)


@pytest.mark.parametrize("verbose", [False, True])
def test_verbose_shows_progress(verbose, capsys, monkeypatch):
    monkeypatch.setattr("skecg._runner.reporting._PATIENCE", 0)
    WaveletDenoiser(verbose=verbose, fs=360).transform(noisy_ecg()[1].reshape(2, -1))
    assert ("WaveletDenoiser: 100%" in capsys.readouterr().err) == verbose

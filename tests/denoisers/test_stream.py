import itertools
import pickle

import numpy as np
import pytest
from helpers import noisy_ecg
from sklearn.pipeline import make_pipeline

from skecg import BaselineRemover, ECGDenoiser, Stream, WaveletDenoiser, denoise
from skecg._core import Estimate
from skecg._core.dsp import zero_phase

CLEAN, NOISY = (zero_phase(x, 360, 0.5) for x in noisy_ecg(24, kind="mixed", snr=5))
LIGHT = make_pipeline(BaselineRemover(360), WaveletDenoiser(fs=360))


def replay(stream, x, cuts):
    return np.concatenate([*map(stream.push, np.split(x, cuts, axis=-1)), stream.flush()], axis=-1)


def test_comes_near_the_whole_record_without_seams():
    error = replay(Stream(ECGDenoiser(360)), NOISY, 24) - CLEAN
    whole = denoise(NOISY, 360) - CLEAN
    assert error[3600:].std() < 1.25 * whole[3600:].std()
    assert np.diff(error)[3600:].std() < 1.25 * np.diff(whole)[3600:].std()


def test_the_chunks_do_not_matter():
    x, stream = np.array([NOISY, -NOISY], np.float32), Stream(LIGHT, 0.7)
    x[0, 2000:2500] = np.nan
    expected = replay(stream, x, 1)
    assert (expected.shape, expected.dtype) == (x.shape, x.dtype)
    np.testing.assert_array_equal(np.isnan(expected), np.isnan(x))
    for cuts in (np.sort(np.random.default_rng(0).integers(0, 8640, 300)), [0, 0, 1, 5000]):
        np.testing.assert_array_equal(replay(stream, x, cuts), expected)


@pytest.mark.parametrize("delay", [0.1, 1, 12])
def test_is_never_further_behind_than_its_delay_and_holds_little(delay):
    stream, given = Stream(BaselineRemover(360, method="median"), delay), 0
    for count, sample in enumerate(np.tile(NOISY, 2)[: round(3000 * delay**0.7)], 1):
        given += len(stream.push([sample]))
        assert count - given <= delay * 360
    assert len(pickle.dumps(stream)) < 8 * 360 * (14 + 2 * delay)


def test_successive_runs_are_cross_faded(monkeypatch):
    levels = itertools.count()
    monkeypatch.setattr(
        "skecg._calls.stream.run_steps",
        lambda x, *_, **__: [Estimate(np.full(x[0].shape, float(next(levels))))],
    )
    steps = np.diff(replay(Stream(LIGHT), NOISY, 9))
    assert 0 <= steps.min() < steps.max() < 0.05


def test_bad_chunks_are_refused_and_change_nothing():
    stream = Stream(LIGHT)
    first = stream.push(NOISY[:999])
    for chunk, fault in (([np.inf], "infinity"), (np.zeros((2, 9)), "the same in each")):
        with pytest.raises(ValueError, match=fault):
            stream.push(chunk)
    np.testing.assert_array_equal(
        np.append(first, replay(stream, NOISY[999:], 1)), replay(stream, NOISY, 1)
    )

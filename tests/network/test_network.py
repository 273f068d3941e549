import numpy as np
import pytest
from helpers import noisy_ecg, save_ecg

from skecg import ECGDenoiser, denoise
from skecg._network.weights import SHIPPED, load_weights, save_weights
from skecg._training.examples import Corpus, draw_batch
from skecg.datasets import _training, make_ecg

ECGS = [make_ecg(30, random_state=seed)[None] for seed in range(3)]
NOISES = {kind: np.random.default_rng(0).normal(size=(2, 20_000)) for kind in ("bw", "ma", "em")}


def test_the_weights_are_small():
    assert SHIPPED.stat().st_size < 4e6


def test_own_weights_are_used_and_bad_ones_refused(tmp_path):
    x, path = noisy_ecg()[1], tmp_path / "own.npz"
    save_weights(path, {n: 0.9 * w for n, w in load_weights(None).items() if n != "skecg-weights"})
    assert np.abs(denoise(x, 360, ECGDenoiser(360, weights=path)) - denoise(x, 360)).max() > 0.01
    np.savez(tmp_path / "pickled.npz", weights=np.array([{}], object))
    with pytest.raises(ValueError, match="does not hold weights"):
        denoise(x, 360, ECGDenoiser(360, weights=tmp_path / "pickled.npz"))


def test_training_batches_are_seeded_finite_and_hold_findings():
    corpus = Corpus([ECGS], [1.0], NOISES)
    batches = [draw_batch(np.random.default_rng(seed), corpus) for seed in [0, *range(60)]]
    np.testing.assert_array_equal(batches[0].bands, batches[1].bands)
    assert all(np.isfinite(part).all() for batch in batches for part in batch)
    assert 0.15 < np.mean([row.any() for batch in batches for row in batch.finding]) < 0.5


def test_training_resumes_to_the_same_weights(skecg, monkeypatch):
    pytest.importorskip("torch", reason="needs the train extra")
    from skecg.learned.training import _loop

    data = _training.TrainingData([ECGS], [1.0], ECGS, NOISES)
    monkeypatch.setattr(_training, "fetch_training_data", lambda fs, seed: data)
    monkeypatch.setattr(_loop, "_CHECKPOINT_EVERY", 2)
    save_ecg("own.edf", duration=20)
    command = ("train", "own.edf", "--steps", "4", "--fine-tune", "-o")
    assert skecg(*command, "whole.npz").status == 0

    def stop(*arguments):
        raise OSError("stopped")

    with monkeypatch.context() as patch:
        patch.setattr(_loop, "_validate", stop)
        assert skecg(*command, "resumed.npz").status == 1
    status, out, _ = skecg(*command, "resumed.npz", "--jobs", "1")
    assert (status, "step 2/4" in out) == (0, False)
    np.testing.assert_equal(dict(load_weights("resumed.npz")), dict(load_weights("whole.npz")))

"""What is particular to each of the training-free methods."""

from functools import partial

import numpy as np
import pytest
from helpers import noisy_ecg
from sklearn.pipeline import make_pipeline

from skecg import (
    STBEMDNLM,
    VMDNLM,
    BaselineRemover,
    CollaborativeNLM,
    NLMDenoiser,
    PowerlineRemover,
    WaveletDenoiser,
    denoise,
)
from skecg.benchmark import evaluate
from skecg.datasets import add_noise, make_ecg, make_pairs
from skecg.metrics import snr, snr_improvement

TIME = np.arange(3600) / 360


def gain(denoiser, noisy, clean):
    return snr_improvement(clean, denoiser.transform(noisy), noisy)


def test_vmd_nlm_keeps_pacing_spikes():
    noisy, spikes = noisy_ecg(snr=15)[1], np.zeros(3600)
    spikes[100::300] = 1.5
    with_spikes, without = VMDNLM(fs=360).transform([noisy + spikes, noisy])
    assert np.median((with_spikes - without)[100::300]) > 0.85 * 1.5


def test_both_stages_of_st_bemd_nlm_do_work():
    noisy, clean, _ = make_pairs(snr=5, random_state=0)
    papers = partial(STBEMDNLM, noise="white", fs=360)
    assert gain(papers(), noisy, clean) > gain(papers(bandwidth=1e-3), noisy, clean) + 1.5
    assert snr(papers().transform(noisy), papers(n_bimfs=0).transform(noisy)) < 35


@pytest.mark.parametrize("fs", [250, 360, 500])
def test_collaborative_gains_more_than_nlm(data, fs):
    noisy, clean, _ = make_pairs("DS2", snr=5, starts=[300], highpass=0.5, fs=fs, random_state=0)
    paper = NLMDenoiser(fs=fs, noise="white")
    assert (
        gain(CollaborativeNLM(fs=fs, noise="white"), noisy, clean) > gain(paper, noisy, clean) + 3.5
    )


def test_collaborative_removes_coloured_noise(data):
    pipeline = make_pipeline(BaselineRemover(360), CollaborativeNLM(noise="coloured", fs=360))
    report = evaluate(pipeline, noises=["ma", "em", "mixed"], snrs=5, findings=False)
    gains = report.gains.groupby("noise")["gain"].mean()
    assert (gains[["ma", "em", "mixed"]] >= [7.5, 7, 8]).all()


@pytest.mark.parametrize("noise", ["white", "coloured"])
@pytest.mark.parametrize("height", [1.2, -0.6])
def test_collaborative_keeps_a_beat_that_occurs_once(noise, height):
    noisy, beat = noisy_ecg(snr=20)[1], height * np.exp(-0.5 * ((TIME - 5.2) / 0.03) ** 2)
    with_beat, without = CollaborativeNLM(noise=noise, fs=360).transform([noisy + beat, noisy])
    assert (with_beat - without) @ beat / (beat @ beat) > 0.9


def test_collaborative_assumes_no_polarity():
    x = noisy_ecg()[1]
    upright, inverted = CollaborativeNLM(fs=360).transform([x, -x])
    np.testing.assert_allclose(upright, -inverted, atol=1e-4)


def test_coloured_noise_takes_no_sigma():
    with pytest.raises(ValueError, match="sigma=None"):
        CollaborativeNLM(noise="coloured", sigma=0.1, fs=360).fit(np.zeros((1, 9)))


@pytest.mark.parametrize("mode", ["hard", "garrote", "soft"])
def test_every_wavelet_mode_denoises(mode):
    noisy, clean, _ = make_pairs(snr=5, random_state=0)
    assert gain(WaveletDenoiser(mode=mode, fs=360), noisy, clean) > 6


@pytest.mark.parametrize("method", ["highpass", "median"])
def test_baseline_remover_moves_no_peak(method):
    ecg, peaks, _ = make_ecg(10, random_state=0, return_beats=True)
    result = denoise(ecg + np.sin(TIME) + 5, 360, BaselineRemover(360, method=method))
    assert snr(ecg, result) > 10
    for peak in peaks[1:-1]:
        assert result[peak - 9 : peak + 9].argmax() == ecg[peak - 9 : peak + 9].argmax()


def test_a_frequency_past_nyquist_is_explained():
    for denoiser in (BaselineRemover(100, cutoff=50), PowerlineRemover(100, frequency=60)):
        with pytest.raises(ValueError, match="Nyquist"):
            denoiser.fit(np.zeros((1, 100)))


@pytest.mark.parametrize("mains", [50, 60])
def test_powerline_follows_drift_and_harmonics(mains):
    ecg, time = make_ecg(60, 500, random_state=0), np.arange(30_000) / 500
    phase = 2 * np.pi * np.cumsum(mains + 0.1 * np.sin(time / 8)) / 500
    hum = (1 + 0.3 * np.sin(time / 3)) * (0.3 * np.sin(phase) + 0.1 * np.sin(3 * phase + 1))
    assert snr_improvement(ecg, denoise(ecg + hum, 500, PowerlineRemover(500)), ecg + hum) > 30


def test_powerline_does_not_ring_after_a_sharp_beat():
    spikes = np.zeros(3600)
    spikes[100::300] = 2
    ecg = make_ecg(random_state=0) + spikes
    result = denoise(ecg + 0.2 * np.sin(2 * np.pi * 50 * TIME), 360, PowerlineRemover(360))
    assert np.abs(result - ecg).max() < 0.005


def test_powerline_leaves_a_signal_with_no_mains_alone():
    clean = make_ecg(60, random_state=0)
    for x in (clean, add_noise(clean, 360, "mixed", random_state=0)):
        np.testing.assert_allclose(denoise(x, 360, PowerlineRemover(360)), x, atol=1e-12)

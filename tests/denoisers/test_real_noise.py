"""The published methods in noise that changes or is coloured, and what they work on."""

import numpy as np
import pytest
from helpers import gain_of, noisy_ecg
from scipy import fft
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from skecg import (
    STBEMDNLM,
    VMDNLM,
    BaselineRemover,
    CollaborativeNLM,
    NLMDenoiser,
    WaveletDenoiser,
    denoise,
)
from skecg._core.dsp import zero_phase
from skecg._methods.noise_level import local_sigma
from skecg._tools.benchmark.findings import FINDINGS
from skecg.datasets import make_ecg, make_pairs
from skecg.decomposition._vmd import fit_modes
from skecg.metrics import denoising_scorer, snr, snr_improvement

FLOORS = {NLMDenoiser: 8.5, VMDNLM: 10.5, STBEMDNLM: 9.5, CollaborativeNLM: 13, WaveletDenoiser: 9}


def strips(noise):
    return make_pairs(
        "DS2", noise=noise, snr=5, source="test", starts=[300], highpass=0.5, random_state=0
    )[:2]


@pytest.mark.parametrize("kind", FLOORS)
def test_a_local_level_follows_changing_noise_and_costs_little(data, kind):
    white = {} if kind is WaveletDenoiser else {"noise": "white"}
    local, plain = (kind(sigma=sigma, fs=360, **white) for sigma in ("local", None))
    changing = strips("changing")
    assert gain_of(local, *changing) > FLOORS[kind] - 0.3
    if white:  # By default it finds that out by itself.
        assert gain_of(kind(fs=360), *changing) > FLOORS[kind] - 0.3
    steady = [part[::3] for part in strips("white")]
    assert gain_of(local, *steady) > gain_of(plain, *steady) - 0.4


@pytest.mark.parametrize("fs", [125, 360, 1000])
def test_the_local_level_is_the_noises_own(fs):
    sigma = np.repeat([0.02, 0.2, 0.02], 4 * fs)
    noisy = make_ecg(12, fs, random_state=0) + sigma * np.random.default_rng(0).normal(size=12 * fs)
    noisy[fs : 2 * fs] = 0  # A stuck lead is not a quiet one.
    ratio = local_sigma(noisy, fs, 0.03) / sigma
    assert 0.75 < np.quantile(ratio, 0.1) < np.quantile(ratio, 0.9) < 1.5


def test_sure_takes_a_local_level():
    noisy, clean, _ = make_pairs(noise="changing", snr=5, random_state=0)
    assert gain_of(NLMDenoiser(10, 700, "sure", sigma="local", fs=360), noisy[:2], clean[:2]) > 7


@pytest.mark.parametrize("kind", [VMDNLM, STBEMDNLM])
def test_a_level_for_each_band_beats_the_band_pass(data, kind):
    noisy, clean = strips("mixed")
    pipeline = make_pipeline(BaselineRemover(360), kind(noise="coloured", sigma="local", fs=360))
    band_pass = snr_improvement(clean, zero_phase(noisy, 360, 0.5, 40), noisy)
    assert denoising_scorer()(pipeline, noisy, clean) > band_pass + 1.2


@pytest.mark.parametrize("noise", ["auto", "white"])
def test_the_modes_are_vmds_own_and_give_the_result(noise):
    x = noisy_ecg()[1]
    # With nothing set aside, the second stage sees x itself.
    denoiser = VMDNLM(cutoff=180, noise=noise, fs=360)
    before, after, centres = denoiser.decompose(x)
    np.testing.assert_allclose(before.sum(axis=0), x, atol=1e-9)
    np.testing.assert_allclose(after.sum(axis=0), denoiser.transform(x[None])[0], atol=1e-9)
    modes, _, own = fit_modes(x - x.mean(), np.arange(3) / 18, 2000.0, 0.0, 1e-4, 200)
    np.testing.assert_allclose(centres, 360 * own)
    # Each part is its mode, and a share of what the modes leave over.
    shares = fft.dct(before[:3] - modes)[:, 1:] / fft.dct(x - modes.sum(axis=0))[1:]
    assert 0 < shares.min() < shares.max() < 1


def test_raising_alpha_narrows_the_modes():
    x = np.random.default_rng(0).normal(size=3600) * 0.05 + make_ecg(random_state=0)

    def share_near_centre(alpha):
        before, _, centres = VMDNLM(alpha=alpha, fs=360).decompose(x)
        power = fft.dct(before[1]) ** 2
        return power[np.abs(np.arange(3600) / 20 - centres[1]) < 2].sum() / power.sum()

    assert share_near_centre(50_000) > 0.08 + share_near_centre(500)


def test_the_planes_give_the_result_and_noise_looks_alike_in_every_voice():
    noise = np.random.default_rng(0).normal(size=7200)
    planes = STBEMDNLM(sigma=1.0, fs=360).decompose(noise)
    assert planes.before.shape == (3, len(planes.frequencies), len(planes.times))
    np.testing.assert_array_equal(
        planes.denoised, STBEMDNLM(sigma=1.0, fs=360).transform(noise[None])[0]
    )
    np.testing.assert_allclose(np.square(planes.before.sum(axis=0)).mean(axis=1), 1, atol=0.4)
    assert (planes.after.sum(axis=0).std(axis=1) < planes.before.sum(axis=0).std(axis=1)).all()


def test_a_voice_with_more_noise_gets_its_own_level():
    clean, noisy = noisy_ecg(snr=25)
    muscle = zero_phase(np.random.default_rng(1).normal(size=3600), 360, 25, 60)
    assert gain_of(STBEMDNLM(noise="white", fs=360), [noisy + 0.25 * muscle], [clean]) > 5


def test_searches_need_no_scoring():
    noisy, clean, _ = make_pairs(duration=3, random_state=0)
    search = GridSearchCV(NLMDenoiser(fs=360), {"bandwidth": [0.1, 0.6, 5]}).fit(noisy, clean)
    assert search.best_params_ == {"bandwidth": 0.6}
    expected = snr(clean, WaveletDenoiser(fs=360).transform(noisy))
    assert cross_val_score(WaveletDenoiser(fs=360), noisy, clean).mean() == pytest.approx(expected)
    with pytest.warns(UserWarning, match="score a classifier"):
        assert np.isnan(NLMDenoiser(fs=360).score(noisy, np.arange(10)))


def test_lists_and_axes_are_scored_through_a_pipeline():
    noisy, clean, _ = make_pairs(duration=4, highpass=0.5, random_state=0)
    pipeline = make_pipeline(BaselineRemover(360), WaveletDenoiser(fs=360))
    X, y = ([row[: 900 + 50 * n] for n, row in enumerate(part)] for part in (noisy, clean))
    gains = [snr_improvement(c, denoise(x, 360, pipeline), x) for x, c in zip(X, y, strict=True)]
    assert cross_val_score(pipeline, X, y, scoring=denoising_scorer()).mean() == pytest.approx(
        np.mean(gains)
    )
    assert [len(result) for result in denoise(X, 360, pipeline)] == [len(x) for x in X]
    pair = [part.reshape(5, 2, -1) for part in (noisy, clean)]
    across = [part.swapaxes(1, 2) for part in pair]
    assert WaveletDenoiser(axis=1, fs=360).score(*across) == pytest.approx(
        WaveletDenoiser(fs=360).score(*pair)
    )


@pytest.mark.parametrize("kind", [VMDNLM, STBEMDNLM])
def test_a_lone_ectopic_beat_does_not_raise_the_local_level(kind):
    noisy = noisy_ecg(snr=20)[1]
    beat = FINDINGS["ectopic beat"](np.arange(3600) / 360, np.array([4.7, 5.7]))
    without, with_beat = kind(noise="coloured", sigma="local", fs=360).transform(
        [noisy, noisy + beat]
    )
    assert (with_beat - without) @ beat / (beat @ beat) > 0.85

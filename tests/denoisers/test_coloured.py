"""What noise="coloured" removes and keeps."""

import numpy as np
import pytest
from helpers import gain_of, noisy_ecg
from sklearn.pipeline import make_pipeline

from skecg import STBEMDNLM, VMDNLM, BaselineRemover, CollaborativeNLM, NLMDenoiser, denoise
from skecg._core.dsp import zero_phase
from skecg._tools.benchmark.findings import FINDINGS, share_of, shares_kept
from skecg._tools.benchmark.strips import Cohort, lethal_strips, load_cohort
from skecg.datasets import add_noise, make_ecg
from skecg.metrics import snr_improvement

GAINS = {NLMDenoiser: 3.5, VMDNLM: 2.8, STBEMDNLM: 2.6, CollaborativeNLM: 3.5}


def coloured(kind):
    options = {"n_bimfs": 0} if kind is STBEMDNLM else {}
    return make_pipeline(
        BaselineRemover(360), kind(noise="coloured", sigma="local", **options, fs=360)
    )


@pytest.mark.parametrize("kind", GAINS)
def test_real_noise_is_removed_and_rhythms_and_ectopic_beats_are_kept(data, kind):
    cohort = Cohort(load_cohort("validation", 360).strips[::3], 360, "validation")
    run, noisy = coloured(kind).transform, cohort.noisy("handheld", 5)
    flattened = BaselineRemover(360).transform(noisy)
    assert snr_improvement(cohort.clean, run(noisy), flattened) > GAINS[kind]
    findings = {name: FINDINGS[name] for name in ("ectopic beat", "fibrillatory waves")}
    rows = list(shares_kept(run, cohort, 10, findings))
    for name in findings:
        assert np.median([kept for _, finding, _, kept in rows if finding == name]) > 0.93, name
    lethal = Cohort(lethal_strips(360, "validation")[::2], 360, "validation")
    assert np.quantile(share_of(lethal.clean, run(lethal.noisy("mixed", 5))), 0.05) > 0.85


@pytest.mark.parametrize("kind", GAINS)
def test_fibrillation_that_follows_a_normal_rhythm_is_kept(kind):
    waves = zero_phase(np.random.default_rng(0).normal(size=2880), 360, 3, 7)
    clean = np.concatenate([make_ecg(12, random_state=0), 0.3 * waves / waves.std()])
    result = denoise(add_noise(clean, 360, "ma", 15, random_state=0), 360, coloured(kind))
    assert share_of(clean[None, 4320:], result[None, 4320:]) > 0.92


@pytest.mark.parametrize("kind", [VMDNLM, NLMDenoiser])
def test_a_burst_of_coloured_noise_is_followed_whatever_sigma_is(kind):
    clean = zero_phase(make_ecg(20, random_state=0), 360, 0.5)
    noise = zero_phase(np.random.default_rng(0).normal(size=7200), 360, 1, 30)
    noisy = clean + noise * np.where(np.arange(7200) // 2400 == 1, 0.3, 0.03)
    for sigma in ("local", None):
        assert gain_of(kind(noise="coloured", sigma=sigma, fs=360), [noisy], [clean]) > 5


@pytest.mark.parametrize("kind", [NLMDenoiser, VMDNLM, STBEMDNLM])
def test_a_rate_in_place_of_the_patch_is_warned_of(kind):
    with pytest.warns(UserWarning, match=rf"wider than a QRS.*{kind.__name__}\(fs=250\)"):
        assert kind(250, fs=360).transform(noisy_ecg(3)[1][None]).shape == (1, 1080)


def test_the_choice_of_sure_can_be_seen():
    X = np.array([noisy_ecg(5)[1], np.zeros(1800)])
    chosen, flat = NLMDenoiser(bandwidth="sure", fs=360).bandwidths(X)
    assert np.isnan(flat)
    assert abs(chosen - NLMDenoiser().bandwidth) > 0.01
    np.testing.assert_array_equal(
        NLMDenoiser(bandwidth=chosen, noise="white", fs=360).transform(X),
        NLMDenoiser(bandwidth="sure", fs=360).transform(X),
    )


def test_recordings_of_any_length_are_described_without_a_fit():
    X = [noisy_ecg(5)[1], np.zeros(900)]
    denoiser = NLMDenoiser(fs=360, sigma=0.02, bandwidth=0.7)
    assert denoiser.describe_noise(X).to_numpy().tolist() == [
        [0, 0, "white", 0, 0.02, False, 0.7],
        [1, 0, "none", 0, 0, False, pytest.approx(np.nan, nan_ok=True)],
    ]
    np.testing.assert_array_equal(denoiser.bandwidths(X), [0.7, np.nan])
    assert not hasattr(denoiser, "n_leads_")

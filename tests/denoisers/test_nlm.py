import naive
import numpy as np
import pytest
from helpers import noisy_ecg
from hypothesis import given
from hypothesis import strategies as st

from skecg import NLMDenoiser, denoise
from skecg._methods.noise_level import estimate_sigma
from skecg._runner.leadwise import take_survey
from skecg.datasets import make_pairs
from skecg.metrics import snr_improvement

SIGMA, TOLERANCE = 0.06, 1e-4 * np.ptp(noisy_ecg()[0])
OPTIONS = [
    {},
    {"center_correction": True},
    {"preselection": 0.007},
    {"center_correction": True, "preselection": 0.007},
]


def assert_matches_formula(x, patch, search, options, at=None):
    result = denoise(x, 360, NLMDenoiser(patch, search, 0.6, sigma=SIGMA, **options, fs=360))
    limit = options.get("preselection", np.inf) * (2 * patch + 1) * (np.ptp(x) or 1)
    correct = options.get("center_correction", False)
    expected = naive.nlm(x, patch, search, 0.6 * SIGMA, correct, limit, at)
    np.testing.assert_allclose(
        result if at is None else result[at], expected, atol=TOLERANCE, rtol=0
    )


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize(("patch", "search"), [(10, 2500), (0, 33), (40, 1), (3, 10**6)])
def test_matches_the_formula(patch, search, options):
    assert_matches_formula(noisy_ecg(8)[1], patch, search, options)


@given(st.integers(1, 90), st.integers(0, 100), st.integers(1, 100), st.sampled_from(OPTIONS))
def test_matches_the_formula_at_any_size(length, patch, search, options):
    assert_matches_formula(noisy_ecg(1)[1][:length], patch, search, options)


@pytest.mark.parametrize("options", OPTIONS[:2])
def test_matches_across_joins_and_at_the_end_of_a_long_record(options):
    x = np.resize(noisy_ecg(61)[1], 2**20).astype(np.float32)
    joins = np.arange(2**16, 2**20 + 1, 2**16)
    at = (joins[:, None] + np.arange(-60, 60, 3)).ravel()
    assert_matches_formula(x, 10, 300, options, at[at < len(x)])


@pytest.mark.parametrize("options", OPTIONS[:2])
def test_forgets_a_huge_artefact(options):
    x = noisy_ecg(12)[1]
    x[1000:1100] += 300
    assert_matches_formula(x, 10, 700, options)


def test_each_option_changes_the_result():
    x = noisy_ecg()[1]
    plain, *others = (denoise(x, 360, NLMDenoiser(**options, fs=360)) for options in OPTIONS)
    assert all(np.abs(other - plain).max() > 0.01 for other in others)


@pytest.mark.parametrize("fs", [250, 360, 1000])
def test_sigma_is_estimated_despite_gaps_and_flat_stretches(fs):
    clean, noisy = noisy_ecg(60, fs)
    sigma = (noisy - clean).std()
    noisy[: 20 * fs], noisy[20 * fs : 40 * fs] = np.nan, 0
    assert estimate_sigma(take_survey(noisy), fs) == pytest.approx(sigma, rel=0.1)


@pytest.mark.parametrize("snr", [0, 10, 20])
def test_sure_is_near_the_best_bandwidth(data, snr):
    noisy, clean, _ = make_pairs([101, 106, 119, 215], snr=snr, duration=20, random_state=0)

    def gains(bandwidth):
        denoised = NLMDenoiser(bandwidth=bandwidth, noise="white", fs=360).transform(noisy)
        return snr_improvement(clean, denoised, noisy, average=False)

    best = np.max([gains(bandwidth) for bandwidth in np.arange(0.4, 1.1, 0.05)], axis=0)
    assert np.mean(best - gains("sure")) < 0.3

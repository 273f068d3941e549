"""The published figures, on the papers' own records."""

import numpy as np
import optuna
import pytest
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

from skecg import (
    STBEMDNLM,
    VMDNLM,
    BaselineRemover,
    CollaborativeNLM,
    NLMDenoiser,
    PowerlineRemover,
    denoise,
    metrics,
)
from skecg.datasets import add_noise, make_pairs
from skecg.tuning import param_grid, tune

pytestmark = pytest.mark.usefixtures("data")

RECORDS = [100, 103, 104, 105, 106, 115, 215]
SINGH_NLM, SINGH_VMD_NLM = 40.3, np.array([9, 20, 25, 27, 30, 24, 23])
BING = {  # output SNR at 0, 5 and 10 dB
    "mains": (10.5, 12.1, 13.9),
    "white": (8.3, 12.5, 14.0),
    "bw": (4.0, 8.6, 13.8),
    "ma": (6.5, 9.0, 11.9),
    "em": (3.9, 10.2, 13.3),
}


def singh_mse(kind):
    errors = []
    for draw in range(5):
        noisy, clean, _ = make_pairs(RECORDS, snr=5, highpass=None, random_state=draw)
        pairs = zip(noisy, clean, strict=True)
        denoised = [denoise(x, 360, kind(sigma=(x - y).std(), fs=360)) for x, y in pairs]
        errors.append(1e4 * metrics.mse(clean, denoised, average=False))
    return np.mean(errors, axis=0)


def test_nlm_reproduces_singhs_row():
    assert singh_mse(NLMDenoiser).mean() == pytest.approx(SINGH_NLM, rel=0.1)


def test_vmd_nlm_reaches_singhs_row():
    errors = singh_mse(VMDNLM)
    assert errors.mean() <= SINGH_VMD_NLM.mean()
    assert (errors <= 1.3 * SINGH_VMD_NLM).all()


def test_collaborative_beats_singhs_row_on_every_record():
    assert (singh_mse(CollaborativeNLM) <= SINGH_VMD_NLM).all()


def test_both_searches_find_tracey_and_millers_optimum():
    noisy, clean, groups = make_pairs(RECORDS, snr=10, duration=60, highpass=None, random_state=0)
    grid = param_grid(NLMDenoiser(noise="white", fs=360)) | {
        "search_half_width": [2000],
        "sigma": [None],
    }
    search = GridSearchCV(
        NLMDenoiser(noise="white", fs=360),
        grid,
        scoring=metrics.denoising_scorer(),
        cv=GroupKFold(7),
        error_score="raise",
    ).fit(noisy, clean, groups=groups)
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    far_off = NLMDenoiser(4, 500, 1.4, noise="white", fs=360)
    for best in (search.best_estimator_, tune(far_off, noisy, clean, groups=groups)[0]):
        assert 8 <= best.patch_half_width <= 12
        assert 0.55 <= best.bandwidth <= 0.75


@pytest.mark.parametrize("noise", BING)
def test_st_bemd_nlm_reaches_bings_tables(noise):
    median = BaselineRemover(360, method="median")
    clean = median.transform(
        make_pairs([105, 117, 212, 230, 232], duration=20, highpass=None).clean
    )[:, :3600]
    clean = np.tile(clean, (3, 1))
    filters = [] if noise == "white" else [median, PowerlineRemover(360)]
    pipeline = make_pipeline(*filters, STBEMDNLM(noise="white", fs=360))
    for snr, published in zip((0, 5, 10), BING[noise], strict=True):
        noisy = add_noise(clean, 360, noise, snr, source="test", random_state=0)
        result = metrics.snr(clean, pipeline.transform(noisy))
        assert result > published - 0.5
        if (noise, snr) == ("ma", 0):  # The filters alone meet the rest of those tables.
            assert result > metrics.snr(clean, pipeline[:-1].transform(noisy)) + 1
        if noise == "white":
            assert result > {0: 10.7, 5: 14.4, 10: 17.6}[snr] - 0.3

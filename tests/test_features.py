import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

from skecg import BaselineRemover, WaveletDenoiser
from skecg.datasets import make_ecg
from skecg.features import BeatFeatures


def windows(fs=360, seed=0):
    ecg, peaks, symbols = make_ecg(60, fs, ectopic_rate=0.15, random_state=seed, return_beats=True)
    inner = (peaks > 5 * fs) & (peaks < 55 * fs)
    return np.array([ecg[peak - 5 * fs : peak + 5 * fs] for peak in peaks[inner]]), symbols[inner]


@pytest.mark.parametrize("fs", [128, 360, 500])
def test_ectopic_beats_are_early_wide_and_unlike_the_rest(fs):
    X, y = windows(fs)
    table = BeatFeatures(fs).set_output(transform="pandas").fit_transform(X)
    ectopic, normal = table[y == "V"].median(), table[y == "N"].median()
    assert ectopic["rr_over_rested"] < -0.25 < normal["rr_over_rested"]
    assert ectopic["relative_width"] > 0.3 > normal["relative_width"]
    assert ectopic["qrs_likeness"] < 0.9 < normal["qrs_likeness"]


def test_units_and_offset_do_not_matter():
    X, features = windows()[0], BeatFeatures()
    np.testing.assert_allclose(features.transform(200 * X + 1024), features.transform(X), atol=1e-6)


def test_flat_lines_lone_beats_and_noise_have_finite_features():
    X = np.zeros((3, 1080))
    X[1, 540], X[2] = 1, np.random.default_rng(0).normal(size=1080)
    assert np.isfinite(BeatFeatures().transform(X)).all()
    with pytest.raises(ValueError, match="at least 3 s"):
        BeatFeatures().fit(X[:, :300])


def test_the_choice_of_denoiser_can_be_searched_with_a_cache(tmp_path):
    parts = [windows(seed=seed) for seed in range(4)]
    X, y = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    groups = np.repeat(range(4), [len(labels) for _, labels in parts])
    forest = RandomForestClassifier(20, random_state=0)
    steps = [("denoiser", "passthrough"), ("features", BeatFeatures()), ("classifier", forest)]
    grid = [
        {"denoiser": ["passthrough", BaselineRemover(360)]},
        {"denoiser": [WaveletDenoiser()], "denoiser__threshold": [2, 3]},
    ]
    pipeline = Pipeline(steps, memory=str(tmp_path))
    search = GridSearchCV(pipeline, grid, scoring="f1_macro", cv=GroupKFold(2), error_score="raise")
    assert search.fit(X, y, groups=groups).cv_results_["mean_test_score"].min() > 0.9
    assert list(tmp_path.rglob("output.pkl"))

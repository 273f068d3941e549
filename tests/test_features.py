import re
from pathlib import Path

import numpy as np
import pytest
from helpers import noisy_ecg
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils import estimator_checks as checks

from skecg import BaselineRemover, ECGDenoiser, WaveletDenoiser
from skecg._core.signals import with_fields
from skecg.datasets import make_ecg
from skecg.features import BeatFeatures, RhythmFeatures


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
    X, features = windows()[0], BeatFeatures(360)
    np.testing.assert_allclose(features.transform(200 * X + 1024), features.transform(X), atol=1e-6)


def test_flat_lines_lone_beats_and_noise_have_finite_features():
    X = np.zeros((3, 1080))
    X[1, 540], X[2] = 1, np.random.default_rng(0).normal(size=1080)
    assert np.isfinite(BeatFeatures(360).transform(X)).all()
    with pytest.raises(ValueError, match="at least 3 s"):
        BeatFeatures(360).fit(X[:, :300])


def test_the_choice_of_denoiser_can_be_searched_with_a_cache(tmp_path):
    parts = [windows(seed=seed) for seed in range(4)]
    X, y = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    groups = np.repeat(range(4), [len(labels) for _, labels in parts])
    forest = RandomForestClassifier(20, random_state=0)
    steps = [("denoiser", "passthrough"), ("features", BeatFeatures(360)), ("classifier", forest)]
    grid = [
        {"denoiser": ["passthrough", BaselineRemover(360)]},
        {"denoiser": [WaveletDenoiser(fs=360)], "denoiser__threshold": [2, 3]},
    ]
    pipeline = Pipeline(steps, memory=str(tmp_path))
    search = GridSearchCV(pipeline, grid, scoring="f1_macro", cv=GroupKFold(2), error_score="raise")
    assert search.fit(X, y, groups=groups).cv_results_["mean_test_score"].min() > 0.9
    assert list(tmp_path.rglob("output.pkl"))


def rhythm_table(X, fs=360):
    return RhythmFeatures(fs).set_output(transform="pandas").fit_transform(X)


@pytest.mark.parametrize("fs", [128, 300, 1000])
def test_rhythms_are_told_apart_at_any_rate(fs):
    kinds = [{"heart_rate": 60}, {"fibrillation": True}, {"ectopic_rate": 0.15}]
    X = [make_ecg(25 + n, fs, random_state=0, **kind) for n, kind in enumerate(kinds)]
    normal, fibrillation, ectopic = (row for _, row in rhythm_table(X, fs).iterrows())
    assert normal["rr_p50"] == pytest.approx(1, abs=0.03)
    assert normal["pr_interval"] == pytest.approx(0.17, abs=0.03)
    assert fibrillation["nn_change_p50"] > 3 * max(
        normal["nn_change_p50"], ectopic["nn_change_p50"]
    )
    assert fibrillation["p_likeness_p50"] < 0.7 < normal["p_likeness_p50"]
    assert (normal["odd_and_early_count"], ectopic["odd_and_early_count"] >= 2) == (0, True)


def test_rhythm_features_ignore_unit_offset_and_polarity():
    x = noisy_ecg(20, snr=20)[1]
    table = rhythm_table([x, 500 - 1000 * x]).drop(columns="qrs_height")
    np.testing.assert_allclose(table.iloc[0], table.iloc[1], atol=1e-6)


def test_too_few_beats_give_nan_and_a_gap_is_no_pause():
    ecg = make_ecg(30, heart_rate=60, random_state=0)
    gappy = np.where(np.arange(10_800) // 1500 == 3, np.nan, ecg)
    table = rhythm_table([ecg[:900], np.zeros(5000), ecg[:1], np.full(999, np.nan), gappy])
    assert table["rr_mean"][:4].isna().all()
    assert table["rr_p99"][4] < 1.15
    assert (360 * table["duration"]).tolist() == pytest.approx([900, 5000, 1, 999, 10_800])


def test_a_false_beat_in_a_doubtful_second_counts_for_less():
    ecg, peaks, _ = make_ecg(30, heart_rate=60, random_state=0, return_beats=True)
    jolt, std = peaks[9] + 180, np.full(len(ecg), 0.005)
    ecg[jolt - 20 : jolt + 20] += ecg[peaks[9] - 20 : peaks[9] + 20]
    std[jolt - 90 : jolt + 90] = 0.3
    plain, told = rhythm_table([ecg]), rhythm_table([with_fields(ecg, std, 0 * ecg)])
    assert told["rr_rmssd"][0] < 0.5 * plain["rr_rmssd"][0]
    assert list(told)[: plain.shape[1]] == list(plain)


def test_the_raw_signal_is_described_beside_the_result():
    clean, noisy = noisy_ecg(20, snr=8)
    told = rhythm_table([with_fields(clean, np.full(len(clean), 0.01), noisy - clean)])
    raw = rhythm_table([noisy]).add_prefix("raw_")
    np.testing.assert_allclose(told[raw.columns], raw, atol=1e-5)


def test_a_pipeline_runs_from_recordings_to_labels_and_can_be_searched():
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.model_selection import GridSearchCV

    y = np.arange(12) % 2
    X = [make_ecg(10 + n / 2, fibrillation=label, random_state=n) for n, label in enumerate(y)]
    steps = (
        ECGDenoiser(360, size="small"),
        RhythmFeatures(360),
        RandomForestClassifier(30, random_state=0),
    )
    grid = {"ecgdenoiser__with_std": [False, True]}
    search = GridSearchCV(make_pipeline(*steps), grid, cv=2, error_score="raise").fit(X, y)
    assert search.cv_results_["mean_test_score"].min() > 0.8


@checks.parametrize_with_checks([RhythmFeatures(360)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_leads_share_one_rhythm_and_each_has_its_shape():
    ecg = make_ecg(20, random_state=0)
    X = np.array([[ecg, -2 * ecg, np.random.default_rng(0).normal(size=len(ecg))]])
    pipeline = make_pipeline(BaselineRemover(360), RhythmFeatures(360)).set_output(
        transform="pandas"
    )
    table, alone = pipeline.fit_transform(X).iloc[0], rhythm_table([ecg]).iloc[0]
    assert pipeline.get_feature_names_out().tolist() == table.index.tolist()
    assert table.filter(like="rr_mean").to_dict() == {"rr_mean": pytest.approx(alone["rr_mean"])}
    assert table["lead1_qrs_height"] == pytest.approx(2 * table["lead0_qrs_height"])
    assert (table["lead0_qrs_polarity"], table["lead1_qrs_polarity"]) == (1, -1)
    turned = RhythmFeatures(360, axis=1).transform(X.swapaxes(1, 2))
    np.testing.assert_array_equal(turned, RhythmFeatures(360).transform(X))


def test_each_lead_can_have_every_column_and_any_length_follows_a_fit():
    X = np.array([[noisy_ecg(seed=seed)[1], noisy_ecg(seed=seed + 2)[1]] for seed in range(2)])
    features = RhythmFeatures(360, rhythm_by_lead=True).set_output(transform="pandas")
    table, second = features.fit_transform(X), rhythm_table(X[:, 1]).add_prefix("lead1_")
    assert table.shape == (2, 2 * second.shape[1])
    np.testing.assert_array_equal(table[second.columns], second)
    assert RhythmFeatures(360).fit(X[:, 0]).transform(X[:, 0, :3000]).shape == second.shape
    with pytest.raises(ValueError, match="1 leads, but fit had 2"):
        features.transform(X[:, 0])


def test_a_rate_that_differs_from_the_denoisers_is_refused():
    steps = make_pipeline(ECGDenoiser(500, with_std=True), RhythmFeatures(300))
    with pytest.raises(ValueError, match=r"fs=300.*a step with fs=500"):
        steps.fit([make_ecg(5, 500), make_ecg(6, 500)])
    with pytest.raises(ValueError, match=r"fs=300.*a step with fs=500"):
        make_pipeline(BaselineRemover(500), BeatFeatures(300)).fit(make_ecg(5, 500)[None])


def test_with_the_networks_beats_every_lead_has_the_same_intervals():
    ecg = make_ecg(20, heart_rate=60, random_state=0)
    features = RhythmFeatures(360, detector="network", rhythm_by_lead=True)
    row = features.set_output(transform="pandas").fit_transform([[ecg, -2 * ecg]]).iloc[0]
    assert row["lead0_rr_mean"] == row["lead1_rr_mean"] == pytest.approx(1, abs=0.03)


def test_pnn50_counts_the_changes_of_over_50_ms():
    beat, peaks, _ = make_ecg(2, heart_rate=30, random_state=0, return_beats=True)
    beat = np.roll(beat, 100 - peaks[0])[:250]
    # Changes of 44 ms in a fast rhythm, and 56 ms in a slow one: 6% and 4% of the interval.
    for rest, change, expected in ((10, 16, 0), (250, 20, 1)):
        x = np.concatenate([np.pad(beat, (0, rest + change * (n % 2)), "edge") for n in range(20)])
        assert rhythm_table([x])["rr_pnn50"][0] == expected


def test_the_networks_beats_are_steadier_in_noise():
    noisy = noisy_ecg(30, kind="ma", snr=-7)[1]
    variations = [
        RhythmFeatures(360, detector=name)
        .set_output(transform="pandas")
        .fit_transform([noisy])["rr_variation"][0]
        for name in ("sleepecg", "network")
    ]
    assert variations[1] < min(0.06, 0.5 * variations[0])


def test_the_glossary_defines_every_column():
    glossary = (Path(__file__).parent.parent / "docs/features.md").read_text("utf-8")
    patterns = [re.sub(r"<\w+>", ".+", name) for name in re.findall(r"`([\w<>]+)`", glossary)]
    patterns = [pattern for pattern in patterns if pattern != "raw_.+"]
    ecg = make_ecg(random_state=0)
    for name in rhythm_table([with_fields(ecg, 0.01 + 0 * ecg, 0.1 * ecg)]):
        assert any(re.fullmatch(pattern, name.removeprefix("raw_")) for pattern in patterns), name

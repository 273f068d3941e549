"""Searching by any score."""

import json
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import gain_of
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

from skecg import BaselineRemover, ECGDenoiser, NLMDenoiser, WaveletDenoiser, metrics
from skecg.datasets import add_noise, make_pairs
from skecg.metrics import denoising_scorer
from skecg.tuning import TunedDenoiser, blind_scorer, load_settings, save_settings, tune

NOISY, CLEAN, GROUPS = make_pairs(duration=3, random_state=0)
NLM = NLMDenoiser(search_half_width=500, fs=360)


def largest_error(clean, denoised):
    return np.abs(denoised - clean).max()


def test_a_function_is_given_the_references_first_and_is_negated_if_asked():
    denoised = NLM.transform(NOISY)
    lopsided = denoising_scorer(lambda clean, denoised: (2 * clean - denoised).max())
    assert lopsided(NLM, NOISY, CLEAN) == (2 * CLEAN - denoised).max()
    scorer = denoising_scorer(largest_error, greater_is_better=False)
    assert pickle.loads(pickle.dumps(scorer))(NLM, NOISY, CLEAN) == -largest_error(CLEAN, denoised)
    assert denoising_scorer(metrics.mse)(NLM, NOISY, CLEAN) == -metrics.mse(CLEAN, denoised)
    X, y = ([part[0], part[1, :700]] for part in (NOISY, CLEAN))
    assert scorer(NLM, X, y) == -np.mean(list(map(largest_error, y, NLM.transform(X))))
    with pytest.raises(ValueError, match=r"one number.*Take the mean"):
        denoising_scorer(np.subtract)(NLM, NOISY, CLEAN)


@pytest.mark.parametrize(
    "scoring",
    [
        "correlation",
        metrics.rmse,
        denoising_scorer(largest_error, greater_is_better=False),
        blind_scorer(largest_error, greater_is_better=False),
        lambda estimator, X, y: -abs(estimator.bandwidth - 0.6),
    ],
    ids=["name", "metric", "scorer", "blind", "own"],
)
@pytest.mark.parametrize("clean", [CLEAN, None], ids=["references", "none"])
def test_any_score_finds_the_better_bandwidth(scoring, clean):
    from optuna.distributions import CategoricalDistribution

    space = {"bandwidth": CategoricalDistribution([0.02, 0.6])}
    options = {"space": space, "scoring": scoring, "n_trials": 5}
    poor = NLMDenoiser(10, 300, 0.02, noise="white", fs=360)
    assert tune(poor, NOISY, clean, **options)[0].bandwidth == 0.6
    assert TunedDenoiser(poor, **options).fit(NOISY, clean=clean).best_params_ == {"bandwidth": 0.6}


def test_a_bare_metric_or_a_wrong_name_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match=r"denoising_scorer\(metric, greater_is_better"):
        tune(NLM, NOISY, CLEAN, scoring=largest_error)
    with pytest.raises(ValueError, match=r"correlation.*scoring='snt'"):
        TunedDenoiser(NLM, scoring="snt").fit(NOISY)


def test_a_denoiser_is_tuned_by_its_classifiers_score():
    y = np.arange(10) % 2
    X = NOISY + y[:, None]
    model = make_pipeline(NLM, LogisticRegression())
    best, study = tune(model, X, y, scoring="accuracy", n_trials=2, cv=2)
    assert study.user_attrs["held_out"]["best"] == best.score(X, y) == 1
    with pytest.raises(ValueError, match="scoring that takes labels"):
        tune(model, X, y)


def test_a_study_resumes_by_the_values_of_its_data_and_the_code_of_its_metric(tmp_path):
    def run(metric, X=NOISY, n_trials=1):
        options = {"scoring": denoising_scorer(metric), "storage": f"sqlite:///{tmp_path}/a.db"}
        return len(tune(NLM, X, CLEAN, n_trials=n_trials, **options)[1].trials)

    run(lambda c, d: -np.abs(d - c).max())
    assert run(lambda c, d: -np.abs(d - c).max(), np.asfortranarray(NOISY), 2) == 2
    for other in (lambda c, d: -np.abs(d - c).mean(), partial(metrics.psnr, peak=1), "mse"):
        with pytest.raises(ValueError, match="another storage"):
            run(other)


def test_a_pipelines_own_score_picks_the_best_pipeline():
    noisy = add_noise(NOISY, 360, "bw", 5, random_state=0)
    model = make_pipeline(BaselineRemover(360), WaveletDenoiser(fs=360))
    grid = {"baselineremover__cutoff": [0.01, 0.7, 5]}
    own, by_gain = (
        GridSearchCV(model, grid, scoring=scoring, cv=2).fit(noisy, CLEAN).cv_results_
        for scoring in (None, denoising_scorer())
    )
    assert list(own["rank_test_score"]) == list(by_gain["rank_test_score"])
    assert own["rank_test_score"][1] == 1


def test_score_takes_std_weights_and_metadata_routing():
    plain = ECGDenoiser(360, size="small")
    each = metrics.snr(CLEAN[:2], plain.transform(NOISY[:2]), average=False)
    with_std = ECGDenoiser(360, size="small", with_std=True)
    assert with_std.score(NOISY[:2], CLEAN[:2]) == pytest.approx(each.mean(), abs=0.01)
    assert plain.score(NOISY[:2], CLEAN[:2], [3, 1]) == pytest.approx(each @ [0.75, 0.25])
    with sklearn.config_context(enable_metadata_routing=True):
        routed = make_pipeline(NLMDenoiser(fs=360)).fit(NOISY).score(NOISY, CLEAN)
    assert routed == NLMDenoiser(fs=360).score(NOISY, CLEAN)


def test_the_scorer_finds_the_time_axis_in_any_estimator():
    X, y = (part.reshape(5, 2, -1) for part in (NOISY, CLEAN))
    expected = metrics.snr_improvement(y, WaveletDenoiser(fs=360).transform(X), X)
    X, y, across = X.swapaxes(1, 2), y.swapaxes(1, 2), WaveletDenoiser(fs=360, axis=1)
    for estimator in (
        across,
        Pipeline([("before", "passthrough"), ("denoiser", across), ("after", "passthrough")]),
        GridSearchCV(across, {"mode": ["hard"]}, cv=2),
    ):
        assert gain_of(estimator.fit(X, y), X, y) == pytest.approx(expected)


def test_tables_as_the_global_output():
    with sklearn.config_context(transform_output="pandas"):
        best, _ = tune(NLM, NOISY, CLEAN, n_trials=2)
        tuned = TunedDenoiser(NLM, n_trials=2, max_strips=3).fit(NOISY)
        named = pd.DataFrame(NOISY, index=GROUPS).add_prefix("t")
        tables = [best.transform(NOISY), tuned.transform(NOISY), NLM.transform(named)]
    assert [table.columns[1] for table in tables] == ["x1", "x1", "t1"]
    np.testing.assert_array_equal(tables[2].loc[GROUPS], NLM.transform(NOISY))
    assert not hasattr(NLM, "n_features_in_")


def test_one_held_out_patient_is_warned_of():
    with pytest.warns(UserWarning, match="only 1 patient of 7"):
        tune(NLM, NOISY[:7], CLEAN[:7], n_trials=1)


def test_a_pickle_holds_the_trials_numbers_and_nothing_of_optuna():
    tuned = TunedDenoiser(NLM, n_trials=30, max_strips=4).fit(NOISY, clean=CLEAN)
    stored = pickle.dumps(tuned)
    assert (b"optuna" in stored, len(stored) < 3000) == (False, True)
    trials = [each.study_.trials for each in (tuned, pickle.loads(stored))]
    before, after = ([(t.params, t.value, t.state) for t in each] for each in trials)
    assert before == after


def test_settings_state_every_parameter_and_without_noise_mean_white(tmp_path):
    save_settings(path := tmp_path / "a.json", NLMDenoiser(fs=360))
    settings = json.loads(path.read_text())
    parameters = settings["steps"][0]["parameters"]
    assert set(parameters) == set(NLM.get_params()) - {"n_jobs", "verbose"}
    assert load_settings(path).noise == parameters.pop("noise") == "auto"
    path.write_text(json.dumps(settings))
    assert load_settings(path).noise == "white"


def test_real_pairs_have_no_wander_and_recorded_noise(data):
    noisy, clean, _ = make_pairs("DS1", starts=[60], random_state=0)
    assert gain_of(ECGDenoiser(360), noisy, clean) > gain_of(NLM, noisy, clean)
    for records, source in (([101], "train"), ([100], "test"), (None, "simulated")):
        default, named = (
            make_pairs(records, noise="em", random_state=0, **how)
            for how in ({}, {"source": source})
        )
        np.testing.assert_array_equal(default.noisy, named.noisy)

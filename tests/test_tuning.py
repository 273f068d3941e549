import json
from dataclasses import replace

import joblib
import numpy as np
import optuna
import pytest
from helpers import gain_of
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skecg import VMDNLM, BaselineRemover, ECGDenoiser, NLMDenoiser
from skecg._calls.recipes import METHODS
from skecg._learned.network.weights import load_network, save_network, shipped_weights
from skecg.datasets import make_pairs
from skecg.tuning import load_settings, param_grid, save_settings, tune
from skecg.tuning._scoring import score_fold

NOISY, CLEAN, GROUPS = make_pairs(duration=3, starts=[0, 3], random_state=0)

# As skecg 0.1.0 wrote it. It must open in every later version.
FORMAT_1 = """{"format": "skecg-settings", "version": 1, "skecg": "0.1.0", "steps": [
  {"method": "baseline", "parameters": {"cutoff": 0.67, "fs": 250.0, "method": "highpass"}},
  {"method": "nlm", "parameters": {"bandwidth": 0.7, "center_correction": false, "fs": 250.0,
   "patch_half_width": 8, "preselection": null, "search_half_width": null, "sigma": null}}]}"""


def test_improves_on_a_poor_start_and_leaves_it_alone():
    start = NLMDenoiser(bandwidth=0.3, fs=360)
    best, study = tune(start, NOISY, CLEAN, groups=GROUPS, n_trials=8)
    assert study.trials[0].params == {
        "patch_half_width": 10,
        "search_half_width": 2000,
        "bandwidth": 0.3,
    }
    assert study.best_value > study.trials[0].value + 2
    assert (start.bandwidth, best.bandwidth) == (0.3, study.best_params["bandwidth"])
    assert best.transform(NOISY[:, :100]).shape == (20, 100)


def test_no_fold_splits_a_patient_and_the_held_out_choose_nothing(monkeypatch):
    folds = []

    def spy(fold, *arguments, **options):
        folds.append(tuple(frozenset(GROUPS[rows]) for rows in fold))
        return score_fold(fold, *arguments, **options)

    monkeypatch.setattr("skecg.tuning._tune.score_fold", spy)
    best, study = tune(
        NLMDenoiser(bandwidth=0.3, fs=360), NOISY, CLEAN, groups=GROUPS, n_trials=3, cv=4
    )
    search, (_, held_out) = set(folds[:-4]), folds[-4]
    assert (len(search), len(held_out)) == (4, 2)
    assert not any(train & test or (train | test) & held_out for train, test in search)
    rows = np.isin(GROUPS, list(held_out))
    each = [gain_of(best, NOISY[name == GROUPS], CLEAN[name == GROUPS]) for name in held_out]
    assert study.user_attrs["held_out"] == {
        "best": pytest.approx(gain_of(best, NOISY[rows], CLEAN[rows])),
        "defaults": pytest.approx(
            gain_of(NLMDenoiser(bandwidth=0.3, fs=360), NOISY[rows], CLEAN[rows])
        ),
        "n_patients": 2,
        "worst_patient": pytest.approx(min(each)),
        "best_patient": pytest.approx(max(each)),
    }


def test_a_numpy_integer_or_a_path_tells_searches_apart(tmp_path):
    paths = [shipped_weights(), tmp_path / "other.npz"]
    save_network(paths[1], replace(load_network(paths[0]), recipe={}))
    for pair in (
        [VMDNLM(n_modes=np.int64(n), fs=360) for n in (1, 2)],
        [ECGDenoiser(360, weights=p) for p in paths],
    ):
        options = {"n_trials": 1, "storage": f"sqlite:///{tmp_path}/{type(pair[0]).__name__}.db"}
        tune(pair[0], NOISY[:2], CLEAN[:2], **options)
        with pytest.raises(ValueError, match="another storage"):
            tune(pair[1], NOISY[:2], CLEAN[:2], **options)


def test_ctrl_c_leaves_no_trial_running(tmp_path, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    storage = f"sqlite:///{tmp_path}/study.db"
    monkeypatch.setattr(NLMDenoiser, "_plan", interrupt)
    with pytest.raises(KeyboardInterrupt):
        tune(NLMDenoiser(fs=360), NOISY, CLEAN, storage=storage)
    assert [
        t.state.name for t in optuna.load_study(study_name="skecg", storage=storage).trials
    ] == ["FAIL"]


def test_a_study_of_the_first_release_resumes(tmp_path):
    """Its fingerprint is written out here as that release made it."""
    storage, rows = f"sqlite:///{tmp_path}/study.db", np.arange(len(NOISY))
    space = {
        "patch_half_width": optuna.distributions.IntDistribution(4, 20, log=True),
        "search_half_width": optuna.distributions.IntDistribution(500, 4000, log=True),
        "bandwidth": optuna.distributions.FloatDistribution(0.3, 1.5, log=True),
    }
    fixed = "bandwidth=0.6 center_correction=False fs=360.0 patch_half_width=None preselection=None"
    fixed = ["NLMDenoiser", *fixed.split(), "search_half_width=None", "sigma=None"]
    folds = list(GroupKFold(5).split(rows, groups=GROUPS))
    parts = [fixed, NOISY, CLEAN, folds, "snr_improvement", sorted(map(str, space.items()))]
    old = optuna.create_study(storage=storage, study_name="skecg", direction="maximize")
    old.set_user_attr("skecg_search", joblib.hash(parts))
    old.tell(old.ask(space), 1.0)
    _, study = tune(NLMDenoiser(fs=360.0), NOISY, CLEAN, groups=GROUPS, n_trials=2, storage=storage)
    assert [trial.value == 1 for trial in study.trials] == [True, False]
    assert set(study.trials[1].params) == set(space)
    with pytest.raises(ValueError, match="another storage"):
        tune(NLMDenoiser(bandwidth=1, fs=360), NOISY, CLEAN, groups=GROUPS, storage=storage)


def test_a_stored_study_resumes_but_only_with_the_same_search(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    first = tune(NLMDenoiser(fs=360), NOISY, CLEAN, n_trials=3, storage=storage)[1].trials
    trials = tune(NLMDenoiser(fs=360), NOISY, CLEAN, n_trials=6, storage=storage)[1].trials
    assert trials[:3] == first
    assert len({trial.params["bandwidth"] for trial in trials}) == len(trials) == 6
    with pytest.raises(ValueError, match="another storage"):
        tune(NLMDenoiser(fs=360), NOISY[:4], CLEAN[:4], storage=storage)


def test_spaces_follow_the_rate_and_the_pipeline():
    grid = param_grid(make_pipeline(NLMDenoiser(fs=720), StandardScaler()))
    assert grid["nlmdenoiser__patch_half_width"] == [8, 16, 20, 24, 40]
    with pytest.raises(ValueError, match="no skecg denoiser"):
        param_grid(StandardScaler())


@pytest.mark.parametrize("kind", METHODS.values())
def test_settings_round_trip(tmp_path, kind):
    denoiser = kind(fs=np.float64(500))
    denoiser.set_params(**{name: values[0] for name, values in param_grid(denoiser).items()})
    save_settings(tmp_path / "a.json", denoiser)
    assert load_settings(tmp_path / "a.json").get_params() == denoiser.get_params()
    with pytest.raises(FileExistsError):
        save_settings(tmp_path / "a.json", denoiser)


def test_format_1_opens_and_scales_to_another_rate(tmp_path):
    (tmp_path / "a.json").write_text(FORMAT_1, encoding="utf-8-sig")
    baseline, nlm = load_settings(tmp_path / "a.json")
    assert baseline.get_params() == BaselineRemover(250, cutoff=0.67).get_params()
    assert nlm.get_params() == NLMDenoiser(8, None, 0.7, noise="white", fs=250).get_params()
    assert load_settings(tmp_path / "a.json", fs=500)[1].patch_half_width == 16


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (FORMAT_1[:-9], "damaged"),
        (json.dumps([1]), "no skecg settings"),
        (FORMAT_1.replace('"version": 1', '"version": 2'), "Upgrade"),
        (FORMAT_1.replace("0.7", "-1"), "bandwidth must be"),
        (FORMAT_1.replace('"sigma"', '"sgima"'), "sgima"),
    ],
)
def test_bad_settings_are_named(tmp_path, text, fault):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(ValueError, match=rf"a\.json.*{fault}"):
        load_settings(tmp_path / "a.json")

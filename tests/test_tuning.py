import json

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skecg import BaselineRemover, NLMDenoiser
from skecg.datasets import make_pairs
from skecg.denoisers._recipes import METHODS
from skecg.tuning import load_settings, param_grid, save_settings, tune
from skecg.tuning._tune import _folds

NOISY, CLEAN, GROUPS = make_pairs(duration=3, starts=[0, 3], random_state=0)

# As skecg 0.1.0 wrote it. It must open in every later version.
FORMAT_1 = """{"format": "skecg-settings", "version": 1, "skecg": "0.1.0", "steps": [
  {"method": "baseline", "parameters": {"cutoff": 0.67, "fs": 250.0, "method": "highpass"}},
  {"method": "nlm", "parameters": {"bandwidth": 0.7, "center_correction": false, "fs": 250.0,
   "patch_half_width": 8, "preselection": null, "search_half_width": null, "sigma": null}}]}"""


def test_improves_on_a_poor_start_and_leaves_it_alone():
    start = NLMDenoiser(bandwidth=0.3)
    best, study = tune(start, NOISY, CLEAN, groups=GROUPS, n_trials=8)
    assert study.trials[0].params == {
        "patch_half_width": 10,
        "search_half_width": 2000,
        "bandwidth": 0.3,
    }
    assert study.best_value > study.trials[0].value + 2
    assert (start.bandwidth, best.bandwidth) == (0.3, study.best_params["bandwidth"])
    assert best.transform(NOISY[:, :100]).shape == (20, 100)


def test_folds_never_split_a_patient():
    folds = _folds(len(GROUPS), GROUPS, 4)
    assert len(folds) == 4
    assert not any(set(GROUPS[train]) & set(GROUPS[test]) for train, test in folds)


def test_a_stored_study_resumes_but_only_with_the_same_search(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    first = tune(NLMDenoiser(), NOISY, CLEAN, n_trials=3, storage=storage)[1].trials
    trials = tune(NLMDenoiser(), NOISY, CLEAN, n_trials=6, storage=storage)[1].trials
    assert trials[:3] == first
    assert len({trial.params["bandwidth"] for trial in trials}) == len(trials) == 6
    with pytest.raises(ValueError, match="another storage"):
        tune(NLMDenoiser(), NOISY[:4], CLEAN[:4], storage=storage)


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
    assert nlm.get_params() == NLMDenoiser(8, None, 0.7, fs=250).get_params()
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

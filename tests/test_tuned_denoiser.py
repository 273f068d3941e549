import pickle

import numpy as np
import optuna
import pytest
import sklearn
from helpers import gain_of
from optuna_integration import OptunaSearchCV
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks as checks

from skecg import STBEMDNLM, VMDNLM, BaselineRemover, ECGDenoiser, NLMDenoiser, denoise
from skecg._core.memo import reusing_results
from skecg.datasets import add_noise, make_ecg, make_pairs
from skecg.features import RhythmFeatures
from skecg.tuning import TunedDenoiser, blind_scorer, load_settings, save_settings, tune
from skecg.tuning._sampling import sample_strips

NOISY, CLEAN, GROUPS = make_pairs(noise="em", snr=5, highpass=0.5, random_state=0)
WHITE = add_noise(CLEAN, 360, "white", 10, random_state=0)
FEW = {"n_trials": 3, "max_strips": 3}


@pytest.mark.filterwarnings("ignore:Scoring a denoiser", "ignore:X has no signal")
@checks.parametrize_with_checks([TunedDenoiser(NLMDenoiser(fs=360), n_trials=3)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("references", [{}, {"clean": CLEAN[:6]}], ids=["blind", "references"])
def test_it_helps_other_patients(references):
    tuned = TunedDenoiser(NLMDenoiser(fs=360), n_trials=16).fit(NOISY[:6], **references)
    assert gain_of(tuned, NOISY[6:], CLEAN[6:]) > 2.3
    assert {"COMPLETE", "PRUNED"} == {trial.state.name for trial in tuned.study_.trials}


def test_without_references_it_does_as_well_on_real_recordings(data):
    def strips(records, source):
        options = {"noise": "handheld", "snr": 5, "highpass": 0.5, "random_state": 0}
        return make_pairs(records, source=source, starts=[300], **options)

    known, unseen = strips("DS1", "train"), strips("DS2", "test")
    tuned = TunedDenoiser(NLMDenoiser(fs=360), n_trials=20)
    blind, told = (
        gain_of(tuned.fit(known.noisy, clean=clean), *unseen[:2]) for clean in (None, known.clean)
    )
    assert blind > max(2, told - 0.4)


def test_it_is_seeded_ignores_labels_and_threads_and_can_be_stored(tmp_path):
    steps = make_pipeline(BaselineRemover(360), NLMDenoiser(fs=360))
    tuned = TunedDenoiser(steps, n_trials=7, max_strips=4).fit(WHITE)
    again = clone(tuned).set_params(n_jobs=2).fit(WHITE, np.arange(10) % 2)
    other = clone(tuned).set_params(random_state=1).fit(WHITE)
    values = [[trial.value for trial in each.study_.trials] for each in (tuned, again, other)]
    assert values[0] == values[1] != values[2]
    save_settings(tmp_path / "a.json", tuned)
    expected = tuned.transform(WHITE)
    for copy in (pickle.loads(pickle.dumps(tuned)), load_settings(tmp_path / "a.json")):
        np.testing.assert_array_equal(copy.transform(WHITE), expected)
    assert denoise(WHITE.ravel(), 360, tuned).shape == (36_000,)
    assert len(pickle.dumps(tuned)) < WHITE[0].nbytes  # It holds no signal.


@pytest.mark.parametrize("is_routed", [False, True])
def test_references_and_groups_reach_it_inside_a_classifier(is_routed, monkeypatch):
    seen, real = [], tune

    def spy(denoiser, noisy, clean, **options):
        seen.append((noisy, clean))
        return real(denoiser, noisy, clean, **options)

    monkeypatch.setattr("skecg.tuning._tuned.tune", spy)
    steps = (
        TunedDenoiser(NLMDenoiser(fs=360), **FEW),
        RhythmFeatures(360),
        RandomForestClassifier(3),
    )
    prefix = "" if is_routed else "tuneddenoiser__"
    parameters = {f"{prefix}clean": 2 * WHITE, f"{prefix}groups": np.arange(10) // 2}
    groups = {} if is_routed else {"groups": np.arange(10) // 2}
    with sklearn.config_context(enable_metadata_routing=is_routed):
        options = {"cv": GroupKFold(2), "params": parameters, "error_score": "raise", **groups}
        cross_val_score(make_pipeline(*steps), WHITE, np.arange(10) % 2, **options)
    assert len(seen) == 2
    for noisy, clean in seen:
        np.testing.assert_array_equal(2 * np.array(noisy), clean)


def test_the_sample_is_bounded_spread_over_patients_and_never_flat():
    recordings = [np.random.default_rng(n).normal(size=(3, 50_000)) for n in range(8)]
    recordings[0][:2], recordings[1][:] = 0, np.nan
    groups = np.array([0, 1, 2, 3, 3, 3, 3, 3])
    options = {"n_times": 1000, "splits_leads": True, "rng": np.random.default_rng(0)}
    strips = sample_strips(recordings, None, groups, count=20, **options)
    assert np.shape(strips.noisy) == (20, 1000)
    assert np.std(strips.noisy, axis=1).min() > 0.8
    assert max(np.bincount(strips.groups)) <= 10


def test_a_patient_with_many_recordings_gives_no_more_strips_than_another():
    recordings = [np.arange(5000.0) + 10_000 * number for number in range(6)]
    options = {"n_times": 1000, "splits_leads": True, "rng": np.random.default_rng(0)}
    strips = sample_strips(recordings, None, np.array([0, 1, 1, 1, 1, 1]), count=8, **options)
    assert sum(strip[0] < 10_000 for strip in strips.noisy) == 4


def test_any_layout_is_tuned_and_kept():
    leads_last = WHITE.reshape(5, 2, -1).swapaxes(1, 2)
    ragged = [WHITE[0], WHITE[1, :2000], WHITE[2:4]]
    for denoiser, X in ((NLMDenoiser(axis=1, fs=360), leads_last), (NLMDenoiser(fs=360), ragged)):
        tuned = TunedDenoiser(denoiser, **FEW)
        assert [np.shape(x) for x in tuned.fit_transform(X)] == [np.shape(x) for x in X]
        assert tuned.best_score_ > 5


def test_progress_is_shown_when_asked_for(capsys):
    TunedDenoiser(NLMDenoiser(fs=360), verbose=True, **FEW).fit(WHITE)
    assert "3/3" in capsys.readouterr().err
    TunedDenoiser(NLMDenoiser(fs=360), verbose=False, **FEW).fit(WHITE)
    assert capsys.readouterr() == ("", "")


def test_mistakes_are_named():
    tuned = TunedDenoiser(NLMDenoiser(fs=360), **FEW)
    with pytest.raises(NotFittedError):
        tuned.transform(WHITE)
    with pytest.warns(UserWarning, match="clean=clean"):
        tuned.fit(WHITE, CLEAN)
    with pytest.raises(ValueError, match="shape of X"):
        tuned.fit(WHITE, clean=CLEAN[:3])
    with pytest.raises(ValueError, match="after the TunedDenoiser"):
        TunedDenoiser(make_pipeline(NLMDenoiser(fs=360), RhythmFeatures(360))).fit(WHITE)
    with pytest.raises(ValueError, match="cannot judge ECGDenoiser"):
        TunedDenoiser(ECGDenoiser(360)).fit(WHITE)
    with pytest.warns(UserWarning, match="no ECG.*bandwidth='sure'"):
        tuned.fit(WHITE - CLEAN)


def test_the_blind_score_serves_other_searches_and_ignores_a_baseline_that_is_kept():
    wander = np.sin(np.arange(3600) / 900) + 5
    scores = [blind_scorer()(NLMDenoiser(fs=360), X) for X in (WHITE, WHITE + wander)]
    assert scores[0] == pytest.approx(scores[1], abs=3)
    assert scores[1] > 4
    space = {"bandwidth": optuna.distributions.CategoricalDistribution([0.1, 0.6])}
    options = {"scoring": blind_scorer(), "cv": 2, "n_trials": 6, "random_state": 0}
    assert (
        OptunaSearchCV(NLMDenoiser(fs=360), space, **options).fit(WHITE).best_params_["bandwidth"]
        == 0.6
    )
    with pytest.warns(UserWarning, match="blind_scorer|non-finite") as caught:
        GridSearchCV(NLMDenoiser(fs=360), {"bandwidth": [0.6]}, cv=2).fit(WHITE)
    assert "blind_scorer" in str(caught[0].message)


@pytest.mark.parametrize(
    ("kind", "costly"), [(VMDNLM, "vmd_nlm.fit_modes"), (STBEMDNLM, "st_bemd_nlm.sift")]
)
def test_a_search_decomposes_each_strip_once(kind, costly, monkeypatch):
    import pkgutil

    calls, real = [], pkgutil.resolve_name(f"skecg._methods.{costly}")
    monkeypatch.setattr(f"skecg._methods.{costly}", lambda *a: calls.append(1) or real(*a))
    X, candidates = (
        WHITE[:1, :1500],
        [kind(*sizes, noise="white", fs=360) for sizes in ((), (12, 500, 1.2))],
    )
    expected = [candidate.transform(X) for candidate in candidates]
    once, calls[:] = len(calls) // 2, []
    with reusing_results():
        np.testing.assert_array_equal([each.transform(X) for each in candidates], expected)
    assert len(calls) == once > 0


def test_a_callback_can_stop_a_search():
    stop = [optuna.study.MaxTrialsCallback(2)]
    assert len(tune(NLMDenoiser(fs=360), WHITE, CLEAN, callbacks=stop)[1].trials) == 2


def test_the_command_tunes_on_noisy_recordings_alone(skecg):
    from skecg.io import Recording, write

    for number in range(3):
        noisy = add_noise(make_ecg(20, random_state=number), 360, "em", 5, random_state=number)
        write(f"noisy/{number}.edf", Recording.from_array(noisy, 360))
    options = ("--method", "baseline+nlm", "--trials", "10")
    status, out, err = skecg("tune", "--noisy", "noisy", "-o", "a.json", *options)
    assert (status, "against ECGDenoiser" in out) == (0, True), err
    assert gain_of(load_settings("a.json"), NOISY, CLEAN) > 3
    assert "--noisy" in skecg("tune", "-o", "b.json").err

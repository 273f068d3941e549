"""What earlier releases offered and stored. Each has a folder in released/, beside the data."""

import inspect
import json
import os
import pickle
import pkgutil
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_close, gain_of, unavailable
from sklearn.base import clone

from skecg import BaselineRemover, ECGDenoiser, NLMDenoiser, plot
from skecg.datasets import make_ecg, make_pairs
from skecg.io import read
from skecg.tuning import load_settings, tune

RELEASED = Path(os.environ.get("SKECG_DATA", "nowhere")).resolve().parent / "released"
FOLDERS = sorted(path.parent for path in RELEASED.glob("*/interface.json"))


# Results that have changed on purpose, and by what share of the signal's range at most: a
# better default model, a coloured option that keeps rhythms, and true modes and windows.
CHANGED = {"ECGDenoiser": 0.15, "small": 0.15, "coloured": 0.15}
CHANGED_SINCE_THE_FIRST = {"VMDNLM": 0.02, "STBEMDNLM": 1e-3}


@pytest.fixture(params=FOLDERS or [None], ids=lambda folder: folder and folder.name)
def release(request):
    if request.param is None:
        unavailable("needs the files of earlier releases in $SKECG_DATA/../released")
    return request.param


def recorded(release, prefix):
    interface = json.loads((release / "interface.json").read_text())
    return {name: value for name, value in interface.items() if name.startswith(prefix)}


def test_every_call_is_still_accepted(release):
    interface = recorded(release, "skecg.")
    for name, old in interface.items():
        owner, _, leaf = name.rpartition(".")
        if not old and f"*{leaf}=" in interface.get(owner, ()):
            continue  # a parameter, which was also an attribute of the class
        target = pkgutil.resolve_name(name)
        if not old:
            continue
        now = inspect.signature(target).parameters
        positional = [p.strip("=") for p in old if not p.startswith("*")]
        assert list(now)[: len(positional)] == positional, name
        assert {p.strip("*=") for p in old} <= set(now), name
        required = {p.strip("*") for p in old if not p.endswith("=")}
        assert {n for n, p in now.items() if p.default is p.empty} <= required, name


def test_every_flag_is_still_accepted(release, skecg):
    commands = recorded(release, "skecg ")
    assert commands
    for command, flags in commands.items():
        offered = re.findall(r"--?[\w-]+", skecg(command.split()[1], "--help").out)
        assert {flag.strip("*=") for flag in flags} <= set(offered), command


def test_outputs_open_whole(release):
    expected = np.load(release / "expected.npz")
    for name in (name for name in expected if name.startswith("output_")):
        recording = read(release / name)
        assert_close(recording.signals, expected[name], 1e-6)
        assert (recording.leads, recording.units, recording.fs) == (["II"], ["mV"], 360)
        assert recording.provenance["steps"][0]["method"] == "ecg"


def test_settings_and_pickles_give_their_results(release):
    expected, X = np.load(release / "expected.npz"), read(release / "input.hea").signals
    for file in release.glob("*.pickle"):
        pipeline, settings = pickle.loads(file.read_bytes()), file.with_suffix(".json")
        is_first = not (release / "coloured.json").exists()
        share = (CHANGED | (CHANGED_SINCE_THE_FIRST if is_first else {})).get(file.stem, 1e-4)
        for denoiser in (pipeline, load_settings(settings), clone(pipeline)):
            assert_close(denoiser.transform(X), expected[file.stem], share)
        if file.stem == "ECGDenoiser":  # With that release's weights, nothing may differ.
            old = clone(pipeline)[-1].set_params(weights=release / "weights.npz")
            assert_close(old.transform(X), expected[file.stem])
        if share > 0.05:  # That is loose enough to pass a mere high-pass, so it must be far nearer.
            distances = [
                np.std(d.transform(X) - expected[file.stem])
                for d in (pipeline, BaselineRemover(360))
            ]
            assert distances[0] < 0.5 * distances[1]


def test_a_stored_classifier_still_tells_fibrillation():
    y = np.arange(20) % 2
    X = [make_ecg(20, 360, fibrillation=bool(label), random_state=n) for n, label in enumerate(y)]
    for file in stored("classifier.pkl"):
        assert pickle.loads(file.read_bytes()).score(X, y) >= 0.9


def stored(name):
    if not (files := sorted(RELEASED.glob(f"*/{name}"))):
        unavailable("needs the files of earlier releases in $SKECG_DATA/../released")
    return files


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("noise", ["auto", "white"])
def test_a_stored_study_resumes_as_the_search_that_it_was(tmp_path, noise, order):
    noisy, clean, _ = make_pairs(noise="white", snr=10, random_state=0)
    noisy = np.array(noisy, order=order)
    for file in stored("study.db"):
        options = {"cv": 2, "storage": f"sqlite:///{shutil.copyfile(file, tmp_path / 'a.db')}"}
        with pytest.raises(ValueError, match="another storage"):
            tune(
                NLMDenoiser(fs=360), noisy[::-1] + clean - clean[::-1], clean, n_trials=5, **options
            )
        for n_trials in (5, 6):
            best, study = tune(
                NLMDenoiser(fs=360, noise=noise), noisy, clean, n_trials=n_trials, **options
            )
            assert [t.distributions for t in study.trials] == [
                study.trials[0].distributions
            ] * n_trials
        assert study.best_params.items() <= best.get_params().items()


def test_a_stored_tuned_denoiser_runs_and_shows_its_search():
    noisy, clean, _ = make_pairs(noise="white", snr=10, random_state=0)
    for file in stored("tuned.pkl"):
        tuned = pickle.loads(file.read_bytes())
        again = pickle.loads(pickle.dumps(tuned))
        assert gain_of(again, noisy, clean) == gain_of(tuned, noisy, clean) > 7
        assert again.study_.best_params == tuned.best_params_
        assert plot.search(again).axes


def test_weights_give_their_result(release):
    denoiser = ECGDenoiser(360, weights=release / "weights.npz")
    expected = np.load(release / "expected.npz")["ECGDenoiser"]
    assert_close(denoiser.transform(read(release / "input.hea").signals), expected)


def test_an_earlier_releases_output_is_made_again_and_is_then_done(release, skecg):
    shutil.copy(release / "output_hea.hea", "input.hea")
    shutil.copy(release / "output_hea.dat", "output_hea.dat")
    for is_done in (False, True):
        status, out, err = skecg("denoise", release / "input.hea", "-o", ".")
        assert (status, "already done" in out) == (0, is_done), err

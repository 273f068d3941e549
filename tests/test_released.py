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
from helpers import assert_close, unavailable
from sklearn.base import clone

from skecg import BaselineRemover, ECGDenoiser
from skecg.datasets import make_ecg
from skecg.io import read
from skecg.tuning import load_settings

RELEASED = Path(os.environ.get("SKECG_DATA", "nowhere")).resolve().parent / "released"
FOLDERS = sorted(path.parent for path in RELEASED.glob("*/interface.json"))


# Results that have changed on purpose, and by what share of the signal's range at most: a
# better default model, a coloured option that keeps rhythms, and true modes and windows.
CHANGED = {"ECGDenoiser": 0.15, "small": 0.15, "coloured": 0.15, "VMDNLM": 0.02, "STBEMDNLM": 1e-3}


@pytest.fixture(params=FOLDERS or [None], ids=lambda folder: folder and folder.name)
def release(request):
    if request.param is None:
        unavailable("needs the files of earlier releases in $SKECG_DATA/../released")
    return request.param


def recorded(release, prefix):
    interface = json.loads((release / "interface.json").read_text())
    return {name: value for name, value in interface.items() if name.startswith(prefix)}


def test_every_call_is_still_accepted(release):
    for name, old in recorded(release, "skecg.").items():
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
        for denoiser in (pipeline, load_settings(settings), clone(pipeline)):
            share = CHANGED.get(file.stem, 1e-4)
            assert_close(denoiser.transform(X), expected[file.stem], share)
        if share > 0.05:  # That is loose enough to pass a mere high-pass, so it must be far nearer.
            distances = [
                np.std(d.transform(X) - expected[file.stem])
                for d in (pipeline, BaselineRemover(360))
            ]
            assert distances[0] < 0.5 * distances[1]


def test_a_stored_classifier_still_tells_fibrillation():
    if not (files := sorted(RELEASED.glob("*/classifier.pkl"))):
        unavailable("needs the files of earlier releases in $SKECG_DATA/../released")
    y = np.arange(20) % 2
    X = [make_ecg(20, 360, fibrillation=bool(label), random_state=n) for n, label in enumerate(y)]
    for file in files:
        assert pickle.loads(file.read_bytes()).score(X, y) >= 0.9


def test_weights_give_their_result(release):
    denoiser = ECGDenoiser(360, weights=release / "weights.npz")
    expected = np.load(release / "expected.npz")["ECGDenoiser"]
    assert_close(denoiser.transform(read(release / "input.hea").signals), expected)


def test_a_folder_that_was_denoised_is_still_done(release, skecg):
    shutil.copy(release / "output_hea.hea", "input.hea")
    shutil.copy(release / "output_hea.dat", "output_hea.dat")
    status, out, _ = skecg("denoise", release / "input.hea", "-o", ".")
    assert (status, "already done" in out) == (0, True)

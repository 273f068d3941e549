import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import wfdb
from helpers import assert_close, noisy_ecg, run_python, save_ecg
from sklearn.pipeline import make_pipeline

import skecg as library
from skecg._calls.recipes import METHODS
from skecg.io import Recording, read, write

QUICK = ("--method", "wavelet", "--jobs", "1")


def test_starting_loads_nothing_heavy():
    loaded = run_python("import sys, skecg._tools.cli; print(*sys.modules)").split()
    assert not {"numpy", "sklearn", "numba"} & set(loaded)
    loaded = run_python("import sys; from skecg import *; print(*sys.modules)").split()
    assert not {"wfdb", "optuna", "matplotlib", "torch"} & set(loaded)
    loaded = run_python("import sys, skecg._tools.viewer.server; print(*sys.modules)").split()
    assert not {"optuna", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_gives_what_python_does(skecg, method):
    save_ecg("in.hea")
    status, out, _ = skecg("denoise", "in", "-o", "out.hea", "--method", method, "--alone")
    assert (status, "denoised II, V5 at 250 Hz" in out) == (0, True)
    expected = library.denoise(read("in").signals, 250, METHODS[method](fs=250))
    assert_close(wfdb.rdrecord("out").p_signal.T, expected)
    provenance = read("out").provenance
    assert (provenance["skecg"], provenance["steps"][0]["method"]) == (library.__version__, method)
    assert method in skecg("denoise", "--help").out.replace("-\n", "-").replace(" ", "")


def test_only_chosen_leads_change_and_pictures_are_saved(skecg):
    signals = save_ecg("in.npz")
    status, out, _ = skecg("denoise", "in.npz", "-o", "out.npz", "--leads", "V5", "--plot", *QUICK)
    assert (status, "copied II" in out) == (0, True)
    first, second = (channel.samples for channel in read("out.npz").channels)
    assert (first == signals[0]).all()
    assert (second != signals[1]).any()
    assert skecg("denoise", "in.npz", "-o", "out.edf", "--leads", "V5", *QUICK).status == 0
    assert read("out.edf").leads == ["V5"]
    assert {path.name for path in Path().glob("*.png")} == {"out.npz.png", "out.npz.spectra.png"}


@pytest.mark.parametrize("ending", ["hea", "edf"])
def test_streaming_gives_the_result_of_memory(skecg, monkeypatch, ending):
    save_ecg(f"in.{ending}", duration=2300)
    monkeypatch.setattr("skecg._tools.batch.denoising._MOST_IN_MEMORY", 0)
    chain = ("--method", "baseline+powerline+nlm", "--set", "search_half_width=99")
    assert skecg("denoise", f"in.{ending}", "-o", "out.npz", *chain).status == 0
    steps = library.BaselineRemover(250), library.PowerlineRemover(250)
    pipeline = make_pipeline(*steps, library.NLMDenoiser(None, 99, fs=250))
    expected = library.denoise(read(f"in.{ending}").signals, 250, pipeline)
    np.testing.assert_array_equal(read("out.npz").signals, expected)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("in.hea -o taken.csv", "--force"),
        ("in.hea -o in.hea --force", "is an input"),
        ("in.hea -o out.xlsx", "ending picks the format"),
        ("missing -o out.csv", "does not exist"),
        ("in.hea -o out.csv --fs 360", "250 Hz"),
        ("in.hea -o out.csv --method magic", "'ecg', 'nlm'"),
        ("in.hea -o out.csv --set strength=9", "range"),
        ("in.hea -o out.csv --set sigma=1", "Choose from size, strength"),
        ("in.hea taken.csv -o out.csv", "need a folder"),
        (". -o .", "is an input"),
        ("in.hea taken.csv -o . --format csv --force --leads 9", "taken.csv is an input"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(skecg, arguments, remedy):
    save_ecg("in.hea")
    Path("taken.csv").write_text("precious")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, err = skecg("denoise", *arguments.split(), "--jobs", "1")
    assert (status, remedy in err) == (1, True), err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(("options", "name"), [((), "in.hea"), (("--format", "edf"), "in.edf")])
def test_one_recording_can_go_into_a_new_folder(skecg, options, name):
    save_ecg("in.hea")
    status, out, _ = skecg("denoise", "in.hea", "-o", "out/", "--method", "wavelet", *options)
    assert (status, name in out) == (0, True)
    assert read(Path("out", name)).leads == ["II", "V5"]


def test_a_folder_goes_on_past_a_bad_file_and_resumes(skecg):
    for name in ("a.hea", "deep/er/a.edf", "b c.csv", ".hidden/d.csv"):
        save_ecg(Path("in", name))
    Path("in/bad.edf").write_text("not EDF")
    Path("in/README.txt").write_text("About these files")
    command = ("denoise", "in", "-o", "in/out", "--method", "wavelet", "--jobs", "2")
    status, out, err = skecg(*command)
    assert (status, "bad.edf" in err) == (1, True)
    assert "3 denoised, 0 already done, 1 failed" in out
    assert read("in/out/deep/er/a.edf").leads == ["II", "V5"]

    for gone in ("in/bad.edf", "in/out/b c.csv"):
        Path(gone).unlink()
    status, out, _ = skecg(*command[:-1], "1")
    assert (status, "1 denoised, 2 already done, 0 failed" in out) == (0, True)


def test_other_settings_or_a_changed_input_are_not_taken_for_done(skecg):
    save_ecg("in/a.npz")
    assert skecg("denoise", "in", "-o", "out", *QUICK).status == 0
    assert "--force" in skecg("denoise", "in", "-o", "out", *QUICK, "--set", "mode=soft").err
    Path("in/a.npz").unlink()
    save_ecg("in/a.npz", seed=5)
    assert "--force" in skecg("denoise", "in", "-o", "out", *QUICK).err
    assert skecg("denoise", "in", "-o", "out", *QUICK, "--force").status == 0


def test_two_inputs_never_share_an_output(skecg):
    save_ecg("in/a.npz")
    save_ecg("in/a.edf")
    status, _, err = skecg("denoise", "in", "-o", "out", "--format", "wfdb", "--force", *QUICK)
    assert (status, "also goes to" in err) == (1, True)


def test_resumes_after_a_kill(skecg):
    for number in range(12):
        save_ecg(f"in/{number}.hea", duration=300, seed=number)
    arguments = ["denoise", "in", "-o", "out", "--method", "wavelet"]
    with subprocess.Popen([sys.executable, "-m", "skecg", *arguments, "--jobs", "2"]) as process:
        while process.poll() is None and not list(Path("out").glob("*.hea")):
            time.sleep(0.005)
        process.kill()
    status, out, _ = skecg(*arguments, "--jobs", "1")
    assert (status, " 0 already done" in out) == (0, False)
    assert len(list(Path("out").iterdir())) == 24
    assert all(read(path).signals.shape == (2, 75_000) for path in Path("out").glob("*.hea"))


def test_labels_are_copied_as_they_are(skecg, data):
    assert skecg("denoise", data / "mitdb" / "100", "-o", "out.hea", *QUICK).status == 0
    assert Path("out.atr").read_bytes() == (data / "mitdb" / "100.atr").read_bytes()


def test_tuned_settings_are_used(skecg):
    for number in range(2):
        save_ecg(f"clean/{number}.hea", seed=2 * number, snr=80)
        save_ecg(f"noisy/{number}.edf", seed=2 * number, snr=5)
    for name, noise in (("a.json", ("--snr", "5")), ("b.json", ("--noisy", "noisy"))):
        fixed = ("--set", "search_half_width=700", "--trials", "4", "--plot")
        status, out, err = skecg("tune", "clean", "-o", name, *noise, *fixed)
        assert status == 0, err
        assert float(out.split("Best snr_improvement: ")[1].split(",")[0]) > 5
        assert (
            json.loads(Path(name).read_text())["steps"][0]["parameters"]["search_half_width"] == 700
        )
        assert Path(f"{name}.png").is_file()
    assert skecg("denoise", "noisy/0.edf", "-o", "out.npz", "--settings", "b.json").status == 0
    expected = library.tuning.load_settings("b.json").transform(read("noisy/0.edf").signals)
    np.testing.assert_array_equal(read("out.npz").signals, expected)


def test_tuning_takes_the_users_own_noise(skecg):
    for number in range(2):
        save_ecg(f"clean/{number}.hea", seed=2 * number, snr=80)
    write("walk.edf", Recording.from_array(noisy_ecg(30, kind="bw", snr=-5)[1], 360))
    options = ("--method", "baseline", "--trials", "2", "--snr", "0", "--noise-from")
    status, out, err = skecg("tune", "clean", "-o", "a.json", *options, "walk.edf")
    assert status == 0, err
    assert float(out.split("no part in the search: ")[1].split(",")[0]) > 5  # White would give 0.
    assert "made while moving" in skecg("tune", "clean", "-o", "b.json", *options, "clean").err


def test_the_demo_runs_twice_without_overwriting(skecg):
    for _ in range(2):
        status, out, _ = skecg("demo")
        assert status == 0
        assert float(out.split("SNR improvement: ")[1].split()[0]) > 8
    assert len(list(Path().glob("skecg-demo*.png"))) == 2


def test_a_warning_is_shown_without_a_line_of_source(tmp_path):
    for number in range(2):
        save_ecg(tmp_path / f"{number}.hea", seed=2 * number, snr=80)
    command = [sys.executable, "-m", "skecg", "tune", ".", "-o", "a.json", "--trials", "1", *QUICK]
    (line,) = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True
    ).stderr.splitlines()
    assert line.startswith("Warning: The held-out score rests on only 1 patient")

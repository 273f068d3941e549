"""An output and its companions: when they are done, and how they are replaced."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import save_ecg

from skecg._learned.network.weights import shipped_weights
from skecg.io import Annotation, read, write

QUICK = ("--method", "wavelet", "--jobs", "1")
SMALL = ("--set", "size=small", "--jobs", "1")


@pytest.fixture
def made(skecg):
    """Run over the folder "in", and count the outputs that were made."""

    def run(*options):
        status, out, err = skecg("denoise", "in", "-o", "out", *options)
        assert status == 0, err
        return int(out.splitlines()[-1].split()[0])

    return run


def names():
    return {path.name for path in Path("out").iterdir()}


def save_labelled(path, seed=0):
    save_ecg("plain.npz", seed=seed)
    labels = [Annotation(1.0, "N"), Annotation(2.0, "V")]
    write(path, replace(read("plain.npz"), annotations=labels), overwrite=True)
    Path("plain.npz").unlink()


def test_two_runs_on_one_folder_share_the_work_and_lose_nothing(skecg):
    for number in range(30):
        save_ecg(f"in/{number}.hea", duration=200, seed=number)
    command = [sys.executable, "-m", "skecg", "denoise", "in", "-o", "out", *QUICK]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    summaries = [run.communicate()[0].splitlines()[-1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0]
    assert sum(int(summary.split()[0]) for summary in summaries) == 30
    assert names() == {f"{n}.{ending}" for n in range(30) for ending in ("hea", "dat")}


@pytest.mark.parametrize("name", ["a.csv", "a.npy", "a.dat", "a.edf"])
def test_an_output_that_was_cut_short_is_made_again(made, name):
    save_ecg(Path("in", name.replace("dat", "hea")))
    assert (made(*QUICK), made(*QUICK)) == (1, 0)
    whole = Path("out", name).read_bytes()
    Path("out", name).write_bytes(whole[:-5])
    assert (made(*QUICK), Path("out", name).read_bytes()) == (1, whole)


def test_an_upgrade_or_new_weights_make_it_again(made, monkeypatch):
    save_ecg("in/a.npz")
    options = ("--set", f"weights={shutil.copyfile(shipped_weights('small'), 'w.npz')}")
    assert (made(*options), made(*options)) == (1, 0)
    shutil.copyfile(shipped_weights("full"), "w.npz")
    assert (made(*options), made(*options)) == (1, 0)
    monkeypatch.setattr("skecg._tools.batch.resuming._digest_of_skecg", lambda: "later")
    assert (made(*options), made(*options)) == (1, 0)


def test_extras_are_done_only_if_they_would_come_out_the_same(made):
    save_ecg("in/a.npz", duration=30)
    assert [made(*SMALL, *extra) for extra in [["--plot"], ["--plot"], []]] == [1, 0, 0]
    first = Path("out/a.npz.png").read_bytes()
    assert made(*SMALL, "--plot-at", "15") == 1
    assert Path("out/a.npz.png").read_bytes() != first
    assert (made(*SMALL, "--quality"), made(*SMALL, "--quality", "--plot-at", "15")) == (1, 0)
    Path("out/a.npz.quality.csv").write_text("lead,sec")
    assert made(*SMALL, "--quality") == 1
    assert (made(*QUICK, "--force"), names()) == (1, {"a.npz"})


def test_a_file_of_the_users_is_not_taken_for_an_extra(made, skecg):
    save_ecg("in/a.npz")
    made(*QUICK)
    Path("out/a.npz.png").write_text("precious")
    assert "--force" in skecg("denoise", "in", "-o", "out", "--plot", *QUICK).err
    made("--force", "--method", "baseline")
    assert Path("out/a.npz.png").read_text() == "precious"


def test_annotations_go_with_their_record_and_stay_with_it(made):
    save_labelled("in/a.hea")
    made(*QUICK)
    shutil.copyfile("out/a.atr", "out/a.mine")
    assert (made("--force", "--method", "baseline"), "a.mine" in names()) == (1, True)
    shutil.rmtree("in")
    save_ecg("in/a.hea", seed=7)
    made("--force", *QUICK)
    assert (names(), read("out/a.hea").annotations) == ({"a.hea", "a.dat"}, [])


def test_a_records_own_beats_are_kept_beside_those_found(made):
    save_labelled("in/a.hea")
    own = Path("in/a.atr").rename("in/a.beats").read_bytes()
    assert (made(*SMALL, "--beats"), made(*SMALL, "--beats")) == (1, 0)
    assert Path("out/a.beats").read_bytes() == own
    assert b"p=" in Path("out/a.beats2").read_bytes()


def test_outputs_are_no_more_readable_than_their_input(skecg):
    for name, mode in (("a.csv", 0o600), ("b.csv", 0o644)):
        save_ecg(Path("in", name))
        Path("in", name).chmod(mode)
    before = os.umask(0o022)
    skecg("denoise", "in", "-o", "out", "--quality", "--report", *SMALL)
    os.umask(before)
    modes = {(path.name[0], path.stat().st_mode & 0o777) for path in Path("out").iterdir()}
    assert modes == {("a", 0o600), ("b", 0o644), ("r", 0o600)}


def test_every_recording_is_found_and_every_other_file_counted(skecg, monkeypatch):
    for name in ("reference_01.edf", "张三.edf", "李四.edf", "locked/a.edf", "skipped/a.edf"):
        signals = save_ecg(Path("in", name))
    Path("in/p1.json").write_text(f'{{"fs": 250, "ecg": {np.round(signals[0], 3).tolist()}}}')
    Path("in/p1.pdf").write_text("%PDF")
    os.mkfifo("in/pipe.hea")
    os.symlink("loop.csv", "in/loop.csv")
    scandir = os.scandir

    def refusing(path):
        if str(path).endswith(("locked", "skipped")):
            raise PermissionError(13, "Permission denied", str(path))
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    options = ("--format", "wfdb", "--exclude", "skipped", *QUICK)
    _, out, err = skecg("denoise", "in", "-o", "out", *options)
    assert ("Passed over 2 file" in out, "4 denoised, 0 already done, 2 failed" in out) == (1, 1)
    assert ("Permission denied" in err, "loop.csv" in err, "skipped" in err) == (True, True, False)

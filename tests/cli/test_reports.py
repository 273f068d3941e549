"""What `skecg denoise` says of quality, and what it passes over."""

import errno
import html
import os
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import noisy_ecg, save_ecg

from skecg import ECGDenoiser, assess, denoise, find_beats
from skecg._learned.quality import Quality
from skecg._tools.batch.denoising import Denoised, Grades
from skecg._tools.batch.digest import digest_of
from skecg._tools.batch.job import Outcome
from skecg._tools.paper.timeline import draw_timeline
from skecg._tools.viewer.report import RunReport
from skecg.datasets import add_noise
from skecg.io import Annotation, Recording, read, write

SMALL = ("--set", "size=small", "--jobs", "1")
ATTACK = "<img src=x onerror=alert(1)>"


def save_folder():
    Path("in").mkdir()
    clean, noisy = noisy_ecg(30, 250, snr=25)
    spoilt = np.where(np.arange(7500) < 5000, noisy, 0)
    write("in/good.npz", Recording.from_array(noisy, 250, ["II"]))
    recording = Recording.from_array(
        [add_noise(clean, 250, "em", -5, random_state=0), spoilt], 250, [f"ECG{ATTACK}", "V1"]
    )
    write("in/poor.npz", replace(recording, annotations=[Annotation(n, "<b>N") for n in range(30)]))


def test_doubtful_time_is_printed_and_its_table_is_assesss(skecg):
    save_folder()
    status, out, _ = skecg("denoise", "in", "-o", "out", "--quality", *SMALL)
    assert (status, "0.0% doubtful, 0.0% unusable" in out) == (0, True)
    assert re.search(r"Of the time graded, .* 1\d\.\d% unusable\. The worst is in.poor", out)
    poor = read("in/poor.npz")
    denoiser = ECGDenoiser(250, size="small", leads=poor.leads)
    np.testing.assert_array_equal(
        read("out/poor.npz").signals, denoise(poor.signals, 250, denoiser)
    )
    table, expected = pd.read_csv("out/poor.npz.quality.csv"), assess(poor.signals, 250, denoiser)
    assert table["grade"].tolist() == expected["grade"].tolist()
    np.testing.assert_allclose(table["snr_before"], expected["snr_before"], atol=0.051)
    assert (
        "no estimate of its uncertainty"
        in skecg("denoise", "in", "-o", "b", "--quality", "--method", "nlm").err
    )


@pytest.mark.parametrize("method", [SMALL, ("--method", "baseline", "-j", "1")])
def test_the_report_is_one_safe_page_with_the_worst_first(skecg, method):
    save_folder()
    Path("in/bad.edf").write_text("not EDF")
    for _ in range(2):  # It is whole after a resumed run too.
        assert skecg("denoise", "in", "-o", "out", "--report", *method).status == 1
    page, tags = Path("out/report.html").read_text("utf-8"), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    assert not {tag for tag, _ in tags} & {"img", "b", "link"}
    assert all(own.get("href", "#").startswith("#") and "src" not in own for _, own in tags)
    assert html.escape(ATTACK) in page
    assert ["worst in" in section for section in page.split("<section")[1:]] == [True, True]
    assert re.search(r"<td>30<td>-?\d", page)  # the SNR
    assert bool(re.search(r'class="timeline".*?>0:25<', page)) == (method == SMALL)
    table = page[page.index("<tbody") :]
    assert table.index("bad.edf") < table.index("poor.npz") < table.index("good.npz")


def test_no_strip_comes_twice_though_it_is_both_noisiest_and_most_doubtful(skecg):
    write("a.npz", Recording.from_array(noisy_ecg(15, 250, kind="em", snr=-5)[1], 250, ["II"]))
    out = skecg("denoise", "a.npz", "-o", "b.npz", "--report", *SMALL).out
    assert float(re.search(r"([\d.]+)% doubtful", out)[1]) > 0
    assert Path("b.npz.html").read_text("utf-8").count("worst in") == 1


def test_a_report_on_ten_thousand_day_long_files_stays_small(tmp_path):
    day = Quality(
        *np.random.default_rng(0).normal(10, 9, (2, 86_400)),
        *np.random.default_rng(0).integers(3, size=(2, 86_400)),
        is_blind=np.zeros(86_400, bool),
    )
    recording = Recording.from_array(np.broadcast_to(noisy_ecg(9, 500)[1], (12, 4500)), 500)
    digest = digest_of(
        Denoised(recording, recording, [Quality(*(part[:9] for part in day))] * 12, None, [])
    )
    digest = digest._replace(timeline=draw_timeline(["II"] * 12, [day.grade] * 12, 86_400))
    report = RunReport([])
    for number in range(10_000):
        report.add(
            Outcome(
                "denoised", "", (), f"{'folder/' * 12}{number}.hea", Grades(9, number, 1), digest
            )
        )
    report.write(tmp_path / "a.html", "")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert (len(page.encode()) < 10e6, page.count("<tr>")) == (True, 10_001)
    assert page.count("<section") >= 10


def test_tables_with_no_signal_are_passed_over_and_files_can_be_excluded(skecg):
    for name in ("a.csv", "old/b.csv", "c_lr.csv"):
        save_ecg(Path("in", name))
    ages = np.random.default_rng(0).integers(20, 90, 60)
    pd.DataFrame({"ecg_id": range(60), "age": ages, "report": "sinus rhythm"}).to_csv(
        "in/patients.csv", index=False
    )
    options = (
        "--method",
        "wavelet",
        "-j",
        "1",
        "--exclude",
        "old",
        "--exclude",
        "*_lr.*",
        "--fs",
        "250",
    )
    status, out, _ = skecg("denoise", "in", "-o", "out", *options)
    assert (status, "1 denoised, 0 already done, 0 failed, 1 passed over" in out) == (0, True)
    assert skecg("denoise", "in/patients.csv", "-o", "named.csv", *options).status == 1
    np.savetxt(
        "in/pulse.csv",
        np.transpose([np.tile(ages, 5), np.sin(np.arange(300) / 5)]),
        delimiter=",",
        header="age,PPG",
    )
    assert skecg("denoise", "in", "-o", "out", *options).status == 1


def test_ptb_xls_own_folder_is_done_without_complaint(skecg, data):
    status, out, err = skecg(
        "denoise", data / "ptbxl", "-o", "out", "--method", "baseline", "-j", "1"
    )
    assert (status, "40 denoised" in out, "2 passed over" in out) == (0, True, True), err


def test_a_full_disk_names_the_output_and_stops(skecg, monkeypatch):
    save_folder()
    tries = []

    def full(descriptor):
        tries.append(descriptor)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, _, err = skecg("denoise", "in", "-o", "out", *SMALL)
    assert (status, len(tries), list(Path("out").iterdir())) == (1, 1, [])
    assert re.search(r"out.good\.npz: the disk is full", err)


def test_a_resumed_run_sums_up_the_whole_folder_and_agrees_with_the_table(skecg):
    save_folder()
    first = skecg("denoise", "in", "-o", "out", "--report", *SMALL).out
    again = skecg("denoise", "in", "-o", "out", *SMALL).out
    (summary,) = re.findall("Of the time graded.*", first)
    assert summary in again
    assert re.search(r"<tbody>.*?>in.(\w+)", Path("out/report.html").read_text())[1] in summary


def test_the_report_draws_twelve_leads_upright_in_the_standard_layout(skecg):
    names = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
    write("a.npz", Recording.from_array([noisy_ecg(10, 250, snr=30)[1]] * 12, 250, names))
    assert skecg("denoise", "a.npz", "-o", "b.npz", "--report", *SMALL).status == 0
    page = Path("b.npz.html").read_text("utf-8")
    traces = re.findall(r'd="M([^"]*)"[^>]*"trace denoised" data-lead="(\w+)"', page)
    assert [name for _, name in traces][:5] == ["I", "aVR", "V1", "V4", "II"]
    down_the_page = np.array(traces[0][0].split(), float)[1::2]
    assert np.median(down_the_page) - down_the_page.min() > 2 * (
        down_the_page.max() - np.median(down_the_page)
    )


def test_names_and_units_stay_text_in_tables_and_pictures(skecg):
    signals = [noisy_ecg(5, 250)[1]] * 2
    write("a.npz", Recording.from_array(signals, 250, ["=1+1", "-aVR"], unit="$a_$"))
    assert skecg("denoise", "a.npz", "-o", "b.npz", "--quality", "--plot", *SMALL).status == 0
    assert set(pd.read_csv("b.npz.quality.csv")["lead"]) == {"'=1+1", "'-aVR"}


@pytest.mark.parametrize("ending", ["hea", "csv"])
def test_beats_are_written_beside_the_output(skecg, ending):
    signals = save_ecg("a.npz")
    assert skecg("denoise", "a.npz", "-o", f"b.{ending}", "--beats", "--alone").status == 0
    if ending == "hea":
        samples = wfdb.rdann("b", "beats").sample
    else:
        samples = pd.read_csv("b.csv.beats.csv")["sample"]
    assert list(samples) == find_beats(signals, 250)["sample"].tolist() != []
    assert (
        "finds no beats"
        in skecg("denoise", "a.npz", "-o", "c.csv", "--beats", "--method", "nlm").err
    )

import os
import struct
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from skecg.datasets import make_ecg
from skecg.io import Annotation, Recording, read, write

COUNTS = np.round(100 * make_ecg(2, 250, random_state=0)).astype("<i2")


@pytest.mark.parametrize(
    "fmt", ["8", "16", "24", "32", "61", "80", "160", "212", "310", "311", "16x3", "212:2"]
)
def test_every_storage_format_agrees_with_wfdb(tmp_path, monkeypatch, fmt):
    monkeypatch.setattr("skecg.io._lazy.CHUNK", 77)
    content = np.random.default_rng(0).integers(
        2**30 if fmt == "311" else 2**32, size=9000, dtype="<u4"
    )
    (tmp_path / "a.dat").write_bytes(content.tobytes())
    lines = [f"a.dat {fmt} 100(7)/mV 12 0 5 0 0 {name}" for name in ("I", "II", "III")]
    (tmp_path / "a.hea").write_text("\n".join(["a 3 250 1000", *lines]))
    expected = wfdb.rdrecord(str(tmp_path / "a"), smooth_frames=False).e_p_signal
    np.testing.assert_array_equal(read(tmp_path / "a").signals[:, :-2], np.array(expected)[:, :-2])


def test_headers_are_read_as_the_spec_says(tmp_path):
    (tmp_path / "a.dat").write_bytes(np.repeat(COUNTS, 2).tobytes())
    lines = ["a.dat 16 100 12 +1024 0 0 0 I", "a.dat 16 0 12 0 0 0 0 II", "~ 0 100 12 0 0 0 0 III"]
    (tmp_path / "a.hea").write_text("\n".join(["a 3 250 500 noon", *lines]))
    recording = read(tmp_path / "a")
    np.testing.assert_array_equal(
        recording.signals, [(COUNTS - 1024) / 100, COUNTS / 200, COUNTS * np.nan]
    )
    assert recording.units == ["mV", "", "mV"]
    assert any("'noon'" in note for note in recording.notes)


def test_a_repeated_name_in_a_variable_layout_keeps_its_own_samples(tmp_path):
    write(tmp_path / "s.hea", Recording.from_array([COUNTS, -COUNTS], 250, ["ECG", "ECG"]))
    (tmp_path / "l.hea").write_text(
        "l 3 250 0\n" + "".join(f"~ 0 1 16 0 0 0 0 {n}\n" for n in ("V1", "ECG", "ECG"))
    )
    (tmp_path / "a.hea").write_text("a/2 3 250 500\nl 0\ns 500\n")
    np.testing.assert_array_equal(read(tmp_path / "a").signals, [COUNTS * np.nan, COUNTS, -COUNTS])


def test_annotations_agree_with_wfdb_both_ways(tmp_path):
    events = [Annotation(0.5, "N"), Annotation(1.0, "+ (AFIB"), Annotation(600.0, "V")]
    write(tmp_path / "a.hea", replace(Recording.from_array(COUNTS, 250), annotations=events))
    theirs = wfdb.rdann(str(tmp_path / "a"), "atr")
    assert (theirs.sample.tolist(), theirs.symbol, theirs.aux_note[1]) == (
        [125, 250, 150_000],
        list("N+V"),
        "(AFIB",
    )
    wfdb.wrann(
        "a",
        "atr",
        2 * theirs.sample,
        theirs.symbol,
        aux_note=theirs.aux_note,
        fs=500,
        write_dir=str(tmp_path),
    )
    assert read(tmp_path / "a").annotations == events


@pytest.mark.parametrize(("text", "onset"), [("lying down", 1 / 250), ("N", 0)])
def test_a_lone_annotation_at_the_start_is_written(tmp_path, text, onset):
    recording = Recording.from_array(COUNTS, 250)
    write(tmp_path / "a.hea", replace(recording, annotations=[Annotation(0, text)]))
    assert read(tmp_path / "a").annotations == [Annotation(onset, text)]


def test_cyrillic_and_a_note_at_time_zero_are_read(tmp_path):
    events = [Annotation(1.0, "головокружение")]
    write(tmp_path / "a.hea", replace(Recording.from_array(COUNTS, 250), annotations=events))
    note = struct.pack("<2H", 22 << 10, 63 << 10 | 6) + b"## odd"
    (tmp_path / "a.atr").write_bytes(note + (tmp_path / "a.atr").read_bytes())
    assert read(tmp_path / "a").annotations == [Annotation(0, "## odd"), *events]


def test_samples_reach_the_disk_before_the_name_does(tmp_path, monkeypatch):
    calls, replace_file = [], os.replace
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("sync"))
    monkeypatch.setattr(
        os, "replace", lambda old, new: calls.append(new.suffix) or replace_file(old, new)
    )
    write(tmp_path / "a.hea", Recording.from_array(COUNTS, 250))
    assert calls[:4] == ["sync", "sync", ".dat", ".hea"]


def test_no_header_line_is_too_long_and_long_comments_come_back(tmp_path):
    comments, provenance = ["é " * 300 + "end"], {"leads": [["ECG1", 250]], "source": "a b " * 200}
    recording = Recording.from_array(np.sin(np.arange(999)), 250, unit="мВ")
    write(tmp_path / "a.hea", replace(recording, comments=comments, provenance=provenance))
    assert max(map(len, (tmp_path / "a.hea").read_bytes().splitlines())) < 255
    again = read(tmp_path / "a.hea")
    assert (again.comments, again.provenance, again.units) == (comments, provenance, ["mV"])


def test_another_formats_note_does_not_become_a_beat(tmp_path):
    recording = Recording.from_array(np.sin(np.arange(15_000)), 250)
    notes, beats = (
        [Annotation(3, "R"), Annotation(9, "V")],
        [Annotation(n, "N") for n in range(1, 60)],
    )
    for number, (events, symbols) in enumerate([(notes, {'"'}), (beats, {"N"})]):
        write(tmp_path / f"{number}.edf", replace(recording, annotations=events))
        write(tmp_path / f"{number}.hea", read(tmp_path / f"{number}.edf"))
        assert set(wfdb.rdann(str(tmp_path / str(number)), "atr").symbol) == symbols

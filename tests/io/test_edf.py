import datetime
import re
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np
import pyedflib
import pytest
from helpers import assert_close, noisy_ecg

from skecg.io import Annotation, Recording, read, write
from skecg.io._edf.read import EdfHeader
from skecg.io._read import open_recording
from skecg.io._reading import ReadOptions

ECG = noisy_ecg(10, 250)[1]
PROVENANCE = {"skecg": "0", "steps": [{"method": "ecg", "parameters": {"weights": "w" * 300}}]}


def save_with_edfio(path, annotations=None, **fields):
    edfio.Edf([edfio.EdfSignal(ECG, 250, label="ECG")], annotations=annotations).write(path)
    content = bytearray(path.read_bytes())
    for at, text in fields.items():
        content[int(at[1:]) : int(at[1:]) + len(text)] = text.encode()
    path.write_bytes(content)


@pytest.mark.parametrize(
    "patient", ["John Smith born in May", "7 F 02-MAY-1951 Haagse_Harry", "", "a F 2-5-51 b"]
)
@pytest.mark.parametrize("ending", [".edf", ".bdf"])
def test_plain_edf_becomes_valid_edf_plus(tmp_path, patient, ending):
    save_with_edfio(tmp_path / "in.edf", _8=patient.ljust(80), _88="Startdate ward 3".ljust(80))
    write(tmp_path / f"out{ending}", read(tmp_path / "in.edf"))
    with pyedflib.EdfReader(str(tmp_path / f"out{ending}")) as file:
        assert_close(file.readSignal(0), ECG)
    assert patient.encode() in (tmp_path / f"out{ending}").read_bytes()[:88]


@pytest.mark.parametrize(
    ("fs", "length", "n_leads"),
    [(249.89, 30_011, 1), (513.625, 5187, 1), (360, 2003, 1), (2000, 40_000, 24)],
)
def test_the_output_is_near_its_needed_size_and_within_the_spec(tmp_path, fs, length, n_leads):
    signals = np.resize(ECG, (n_leads, length))
    write(tmp_path / "a.edf", replace(Recording.from_array(signals, fs), provenance=PROVENANCE))
    assert (tmp_path / "a.edf").stat().st_size < 1.4 * 2 * signals.size + 1500
    assert EdfHeader(tmp_path / "a.edf").record_size <= 61_440
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as file:
        assert file.getSampleFrequency(0) == pytest.approx(fs, rel=1e-6)
    assert_close(read(tmp_path / "a.edf").signals, signals)


def test_a_gap_stays_in_its_own_signal_though_labels_repeat(tmp_path):
    signals = np.array([ECG, np.where(np.arange(2500) // 100 == 3, np.nan, ECG)])
    write(tmp_path / "a.edf", Recording.from_array(signals, 250, ["ECG", "ECG"]))
    assert_close(read(tmp_path / "a.edf").signals, signals)


def test_a_far_date_and_a_line_feed_are_kept(tmp_path):
    start, events = (
        datetime.datetime(2140, 3, 1, 9, 5, 7, 250_000),
        [Annotation(1.5, "two\nlines", 2.0)],
    )
    write(
        tmp_path / "a.edf", replace(Recording.from_array(ECG, 250), start=start, annotations=events)
    )
    copy = read(tmp_path / "a.edf")
    assert (copy.start, copy.annotations) == (start, events)
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as file:
        assert file.startdate_year == 2140


@pytest.mark.parametrize(
    ("reserved", "length"), [("EDF+D", 3250), ("EDF+D by us", 3250), ("EDF+C not +D", 2500)]
)
def test_an_interruption_is_a_gap(tmp_path, reserved, length):
    save_with_edfio(
        tmp_path / "a.edf", [edfio.EdfAnnotation(0, None, "room for longer stamps")], _192=reserved
    )
    content = (tmp_path / "a.edf").read_bytes()
    (tmp_path / "a.edf").write_bytes(content.replace(b"+9\x14\x14\0\0", b"+12\x14\x14\0"))
    (lead,) = read(tmp_path / "a.edf").signals
    assert (len(lead), np.isnan(lead[2250:-250]).all()) == (length, True)
    assert_close(lead[np.isfinite(lead)], ECG)


def test_the_header_says_what_was_done_and_identities_can_be_left_out(skecg):
    save_with_edfio(Path("in.edf"), _8="7 F X Harry", _88="Startdate X 12 Kim X")
    for name, options in (("a.edf", ("--keep-identity",)), ("b.edf", ())):
        assert (
            skecg("denoise", "in.edf", "-o", name, "--method", "baseline+wavelet", *options).status
            == 0
        )
        assert re.fullmatch(
            r"HP:0.5Hz skecg \S+ baseline\+wavelet", edfio.read_edf(name).signals[0].prefiltering
        )
        assert len(re.findall(b"Harry|Kim", Path(name).read_bytes()[:256])) == (2 if options else 0)


def test_a_long_bdf_file_stays_on_disk(tmp_path):
    import tracemalloc

    write(tmp_path / "a.bdf", Recording.from_array(np.resize(ECG, (12, 2_000_000)), 250))
    tracemalloc.start()
    excerpt = open_recording(tmp_path / "a.bdf", ReadOptions()).channels[0].samples[:2500]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_close(excerpt, ECG)
    assert peak < 0.6 * (tmp_path / "a.bdf").stat().st_size


def test_a_gap_of_weeks_is_refused(tmp_path):
    notes = [edfio.EdfAnnotation(0, None, "room for longer stamps")]
    save_with_edfio(path := tmp_path / "a.edf", notes, _192="EDF+D")
    path.write_bytes(path.read_bytes().replace(b"+9\x14\x14" + bytes(6), b"+2592000\x14\x14"))
    with pytest.raises(ValueError, match="jumps by 2591992 s after data record 9"):
        read(path)


@pytest.mark.parametrize(("digits", "year"), [("84", 2084), ("85", 1985), ("00", 2000)])
def test_two_digits_of_a_year_turn_at_1985(tmp_path, digits, year):
    save_with_edfio(tmp_path / "a.edf", _88="ward 3".ljust(80), _168=f"02.03.{digits}04.05.06")
    assert read(tmp_path / "a.edf").start == datetime.datetime(year, 3, 2, 4, 5, 6)


def test_many_channels_are_converted_in_little_memory(tmp_path):
    import tracemalloc

    counts = np.resize(ECG * 100, 200_000).astype(np.int16)
    labels = ["ECG", *(f"EEG {n}" for n in range(240))]
    signals = [edfio.EdfSignal.from_digital(counts, 250, label=label) for label in labels]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    tracemalloc.start()
    write(tmp_path / "b.edf", open_recording(tmp_path / "a.edf", ReadOptions()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(edfio.read_edf(tmp_path / "b.edf").signals[240].data, counts)
    assert peak < 0.4 * 8 * counts.size * len(labels)

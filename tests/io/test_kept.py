"""What a file says of itself is believed, and what is read reaches the output."""

import datetime
from dataclasses import replace

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import assert_close, noisy_ecg
from scipy.io import savemat

from skecg.datasets import make_ecg
from skecg.io import Annotation, Channel, Recording, read, write

ECG = noisy_ecg(10, 250, snr=30)[1].round(4)
TIME = np.arange(2500) / 250


@pytest.fixture
def table(tmp_path):
    def load(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
        return read(tmp_path / "a.csv", **options)

    return load


@pytest.mark.parametrize(
    "other",
    [
        {"distance (m)": 1.4 * TIME},
        {"distance": 1.4 * TIME},
        {"load (W)": 50 + 3 * TIME},
        {"pulse_transit_time": 0.2 + 0.01 * np.sin(TIME)},
    ],
    ids=lambda other: next(iter(other)),
)
def test_only_a_clock_is_taken_for_time_and_other_columns_are_kept(table, other):
    recording = table({**other, "time (s)": TIME.round(2), "ecg": ECG})
    assert (recording.fs, recording.leads) == (250, ["ecg"])
    np.testing.assert_allclose(recording.channels[0].samples, *other.values())
    with pytest.raises(ValueError, match="does not give its sampling rate"):
        table({**other, "ecg": ECG})


@pytest.mark.parametrize("per_second", [1, 1000])
def test_unix_time_gives_the_start(table, per_second):
    recording = table({"timestamp": (1_700_000_000 + TIME) * per_second, "ecg": ECG})
    assert (recording.start, recording.fs) == (datetime.datetime(2023, 11, 14, 22, 13, 20), 250)


def test_a_matlab_files_scalars_are_comments(tmp_path):
    savemat(tmp_path / "a.mat", {"ecg": ECG, "fs": 250, "age": 61})
    assert read(tmp_path / "a.mat").comments == ["age: 61"]


def test_spikes_out_of_step_with_the_named_lead_are_no_lead(table):
    other_heart = make_ecg(10, 250, heart_rate=110, random_state=3)
    columns = {"ecg": ECG, "heel": other_heart, "chest": -0.5 * ECG}
    assert table(columns, fs=250).leads == ["ecg", "chest"]


def test_beats_in_rows_are_refused_and_many_leads_in_columns_are_not(tmp_path):
    beats = [make_ecg(1, 125, random_state=seed) for seed in range(60)]
    np.savetxt(tmp_path / "a.csv", beats, delimiter=",")
    with pytest.raises(ValueError, match="each of its rows is a signal"):
        read(tmp_path / "a.csv", 125)
    np.savetxt(tmp_path / "b.csv", np.outer(ECG, np.linspace(1, 2, 40)), delimiter=",")
    assert read(tmp_path / "b.csv", 250).signals.shape == (40, 2500)


@pytest.mark.parametrize("row", ["{},{} {} {} {}", '{},"[{}, {}, {}, {}]"', "{},[{}, {}, {}, {}]"])
def test_packets_in_cells_are_refused(tmp_path, row):
    packets = np.round(1000 * ECG).astype(int).reshape(-1, 4)
    lines = (row.format(16 * number, *packet) for number, packet in enumerate(packets))
    (tmp_path / "a.csv").write_text("\n".join(["timestamp,ecg", *lines]))
    with pytest.raises(ValueError, match="several samples in one cell"):
        read(tmp_path / "a.csv", 250)


@pytest.mark.parametrize("line", ["ECG: {}", "ECG = {}", "ECG {}"])
def test_a_named_list_loses_no_sample(tmp_path, line):
    (tmp_path / "a.txt").write_text(line.format(ECG.tolist()))
    recording = read(tmp_path / "a.txt", 250)
    assert (recording.leads, recording.signals.tolist()) == (["ECG"], [ECG.tolist()])


def test_scattered_blanks_in_one_column_are_refused_and_double_spacing_is_not(tmp_path):
    cells = list(map(str, ECG))
    (tmp_path / "a.csv").write_text("\n\n".join(["ecg", *cells]))
    assert_close(read(tmp_path / "a.csv", 250).signals[0], ECG)
    cells[700] = cells[901] = ""
    (tmp_path / "a.csv").write_text("\n".join(["ecg", *cells]))
    with pytest.raises(ValueError, match=r"line 702 is empty.*NaN"):
        read(tmp_path / "a.csv", 250)


def test_a_workbook_with_two_recordings_is_refused(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"time": TIME, "II": ECG}).to_excel(book, sheet_name="rest", index=False)
        pd.DataFrame({"II": ECG[:2000]}).to_excel(book, sheet_name="walk", index=False)
    with pytest.raises(ValueError, match="'rest' and 'walk' each hold a recording"):
        read(tmp_path / "a.xlsx")


def test_another_programs_words_for_a_gap_blank_no_samples(tmp_path):
    words = edfio.EdfAnnotation(2, 3, "No data in ECG")
    edfio.Edf([edfio.EdfSignal(ECG, 250, label="ECG")], annotations=[words]).write(
        tmp_path / "a.edf"
    )
    recording = read(tmp_path / "a.edf")
    assert_close(recording.signals[0], ECG)
    assert recording.annotations == [Annotation(2, "No data in ECG", 3)]


def test_edf_labels_differ_and_full_names_and_comments_come_back(tmp_path):
    names = ["ECG chest electrode left", "ECG chest electrode right", "心電図", "II"]
    recording = Recording.from_array([ECG] * 4, 250, names)
    write(tmp_path / "a.edf", replace(recording, comments=["Dx: 164889003"]))
    labels = edfio.read_edf(tmp_path / "a.edf").labels
    assert labels == ("ECG chest ele #1", "ECG chest ele #2", "Signal #3", "II")
    copy = read(tmp_path / "a.edf")
    assert (copy.leads, copy.comments, copy.annotations) == (names, ["Dx: 164889003"], [])


@pytest.mark.parametrize("values", [np.resize([0.0, 1, 2, 2**20], 2500), 1e-13 * np.sin(TIME)])
def test_a_channel_that_edf_cannot_hold_is_refused_with_a_format_that_can(tmp_path, values):
    channels = [Channel("II", "mV", 250, ECG, True), Channel("other", "", 250, values)]
    with pytest.raises(ValueError, match=r"other.*\.hea"):
        write(tmp_path / "a.edf", Recording(channels))
    write(tmp_path / "a.hea", Recording(channels))
    assert_close(read(tmp_path / "a.hea").channels[1].samples, values)


def test_annotations_keep_their_samples_beside_a_slow_channel(tmp_path):
    channels = [Channel("II", "mV", 250, ECG, True), Channel("SpO2", "%", 1, np.full(10, 97.0))]
    write(tmp_path / "a.hea", Recording(channels, annotations=[Annotation(1.204, "V")]))
    assert read(tmp_path / "a.hea").annotations == [Annotation(1.204, "V")]
    labels = wfdb.rdann(str(tmp_path / "a"), "atr")
    assert (labels.sample.tolist(), labels.fs) == ([301], 250)

"""Arrays with fields that describe them: MATLAB, HDF5, JSON, BIDS, FIF and EEGLAB."""

import gzip
import json
from pathlib import Path

import h5py
import mne
import numpy as np
import pytest
from made import COUNTS, MILLIVOLTS
from scipy.io import savemat

from skecg.io import Annotation, read

ONE, TWO = MILLIVOLTS.tolist()


def assert_both_leads(recording, unit="mV"):
    assert (recording.leads, recording.fs, set(recording.units)) == (["I", "II"], 250, {unit})
    np.testing.assert_allclose(recording.signals, MILLIVOLTS, atol=1e-6)


@pytest.mark.parametrize(
    ("stored", "fields"),
    [
        (COUNTS - 200, {"scale_factor": 0.005, "add_offset": 1.0}),
        (COUNTS, {"conversion": 0.005}),
        (COUNTS * [[1], [2]] + 1024, {"gain": [200, 400], "baseline": 1024}),
        (COUNTS, {"lsb": 0.005, "gain": 200}),
        (MILLIVOLTS, {"gain": 200}),  # already in mV
    ],
)
def test_a_scale_is_applied_to_its_own_array(tmp_path, stored, fields):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["ecg"], file["resp"] = stored, np.arange(1000) % 7
        file["ecg"].attrs.update({"fs": 250, "units": "mV", "leads": ["I", "II"], **fields})
        file["resp"].attrs.update({"units": "Ohm", "scale_factor": 3})
    recording = read(tmp_path / "a.h5")
    assert_both_leads(recording)
    assert (recording.channels[2].unit, recording.channels[2].samples.max()) == ("Ohm", 18)


def test_a_header_struct_scales_and_names_the_signal(tmp_path):
    header = {"freq": 250.0, "desc": ["I ", "II"], "units": ["mV"] * 2, "gain": [[200], [200]]}
    content = {"signal": COUNTS.T + 1024, "header": header | {"adczero": [[1024], [1024]]}}
    savemat(tmp_path / "a.mat", content)
    assert_both_leads(read(tmp_path / "a.mat"))
    savemat(tmp_path / "a.mat", content | {"scale": 0.1})
    with pytest.raises(ValueError, match="both a gain and a scale"):
        read(tmp_path / "a.mat")


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("name", ["a.json", "a.txt"])
@pytest.mark.parametrize(
    "content",
    [
        {"rate": 250, "unit": "mV", "leads": {"I": ONE, "II": TWO}},
        {"fs": 250, "units": "mV", "leads": ["I", "II"], "data": MILLIVOLTS.T.tolist()},
        {
            "samplingRate": 250,
            "channels": [
                {"name": name, "unit": "mV", "gain": 200, "samples": counts}
                for name, counts in zip(["I", "II"], COUNTS.tolist(), strict=True)
            ],
        },
        [{"time": n / 250, "I": ONE[n], "II": TWO[n], "unit": "mV"} for n in range(1000)],
    ],
    ids=["by name", "matrix", "objects", "rows"],
)
def test_json(tmp_path, content, name, indent):
    (tmp_path / name).write_text(json.dumps(content, indent=indent))
    assert_both_leads(read(tmp_path / name))


def test_a_bare_json_list_with_gaps_and_json_lines(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps([None, *ONE]))
    np.testing.assert_array_equal(read(tmp_path / "a.json", 250).signals, [[np.nan, *ONE]])
    rows = [{"t": f"2024-01-01T10:00:{n / 250:06.3f}", "ecg": ONE[n]} for n in range(1000)]
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, rows)))
    recording = read(tmp_path / "a.jsonl")
    assert (recording.fs, recording.signals.tolist()) == (250, [ONE])


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (json.dumps({"I": ONE, "II": TWO}, indent=1)[:-900], "JSON is truncated"),
        (f'{{"I": {ONE}, "I": {TWO}}}', "'I' twice"),
        (json.dumps([{"samples": ONE}, {"samples": TWO}]), "leads or packets"),
        (json.dumps([ONE, TWO[1:]]), "lists of one length"),
        ('{"a":' * 50_000, "nested"),
    ],
    ids=range(5),
)
def test_json_in_doubt_is_refused(tmp_path, text, fault):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(ValueError, match=fault):
        read(tmp_path / "a.txt", 250)


def test_bids_takes_its_sidecars_and_a_folder_does_not_take_them_for_recordings(skecg):
    table = Path("in/sub-1/func/sub-1_task-rest_physio.tsv.gz")
    table.parent.mkdir(parents=True)
    table.write_bytes(gzip.compress("".join(f"{v}\t{n % 9}\n" for n, v in enumerate(ONE)).encode()))
    shared = {"SamplingFrequency": 100, "StartTime": -2, "Columns": ["cardiac", "respiratory"]}
    Path("in/task-rest_physio.json").write_text(json.dumps(shared))
    Path("in/task-other_physio.json").write_text(json.dumps(shared | {"Columns": ["x"]}))
    nearest = {"SamplingFrequency": 250, "cardiac": {"Units": "mV"}}
    table.with_name("sub-1_task-rest_physio.json").write_text(json.dumps(nearest))
    recording = read(table)
    assert (recording.leads, recording.units, recording.fs) == (["cardiac"], ["mV"], 250)
    assert recording.signals.tolist() == [ONE]
    status, out, err = skecg("denoise", "in", "-o", "out", "--method", "wavelet", "-j", "1")
    assert (status, "1 denoised" in out) == (0, True), err


def test_of_two_bids_sidecars_in_a_folder_the_more_specific_wins(tmp_path):
    table = tmp_path / "sub-1_task-rest_physio.tsv"
    table.write_text("".join(f"{value}\n" for value in ONE))
    for name, fs in (("task-rest", 100), ("sub-1_task-rest", 250)):
        fields = {"SamplingFrequency": fs, "Columns": ["cardiac"]}
        (tmp_path / f"{name}_physio.json").write_text(json.dumps(fields))
    assert read(table).fs == 250


@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz"])
def test_fif(tmp_path, name):
    info = mne.create_info(["I", "II", "ECG like"], 250, ["ecg", "ecg", "eeg"])
    raw = mne.io.RawArray(MILLIVOLTS[[0, 1, 0]], info, first_samp=500, verbose=False)
    raw.set_annotations(mne.Annotations(1, 0.5, "cough")).save(tmp_path / name, verbose=False)
    assert_both_leads(recording := read(tmp_path / name), "V")
    assert recording.annotations == [Annotation(1, "cough", 0.5)]


def test_eeglab_with_its_samples_beside_it(tmp_path):
    MILLIVOLTS.T.astype("<f4").tofile(tmp_path / "a.fdt")
    fields = {"nbchan": 2, "trials": 1, "pnts": 1000, "srate": 250.0, "data": "a.fdt"}
    fields["chanlocs"] = np.array([("I",), ("II",)], [("labels", object)])
    savemat(tmp_path / "a.set", {"EEG": fields})
    assert_both_leads(read(tmp_path / "a.fdt"), "µV")
    (tmp_path / "a.fdt").write_bytes(b"\0" * 400)
    with pytest.raises(ValueError, match="truncated"):
        read(tmp_path / "a.set")

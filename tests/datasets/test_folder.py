"""From folders and recordings to X, y and groups."""

import gc
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import assert_close

from skecg.datasets import cut_beats, fetch_beats, fetch_mitdb, fetch_ptbxl, load_folder, make_ecg
from skecg.io import Annotation, Recording, write


def save(path, fs=250, leads=("I", "II"), unit="mV", seconds=6, **fields):
    """Lead II is twice lead I, and the patient follows from the name."""
    ecg = make_ecg(seconds, fs, random_state=sum(Path(path).stem.encode()))
    sizes = [(2 if "II" in lead.upper() else 1) * (1000 if unit == "uV" else 1) for lead in leads]
    write(path, replace(Recording.from_array(np.outer(sizes, ecg), fs, leads, unit), **fields))


def expected(name, seconds=6):
    return np.outer([1, 2], make_ecg(seconds, 250, random_state=sum(name.encode())))


@pytest.fixture
def folder(tmp_path):
    for name in ("af/007.hea", "af/b.edf", "normal/c.npz"):
        save(tmp_path / name)
    return tmp_path


def test_any_format_comes_to_one_rate_unit_length_and_order(tmp_path):
    save(tmp_path / "a.edf", 500, ["Lead II", "i"], "uV")
    save(tmp_path / "b.csv", seconds=4)
    save(tmp_path / "c.hea", leads=["I", "II", "V1"], seconds=9)
    data = load_folder(tmp_path, fs=250, duration=5)
    assert (data.leads, data.fs, data.X.dtype, data.y) == (["I", "II"], 250, np.float32, None)
    assert_close(data.X[0], expected("a")[:, :1250], 0.01)
    assert_close(data.X[1], np.pad(expected("b", 4), ((0, 0), (0, 250))), 0.01)
    assert_close(data.X[2], expected("c", 9)[:, :1250], 0.01)
    assert [x.shape[1] for x in load_folder(tmp_path, fs=100).X] == [600, 400, 900]
    with pytest.raises(ValueError, match="Pass fs"):
        load_folder(tmp_path)


def test_each_file_that_is_not_used_is_named_and_the_labels_stay_in_step(folder):
    (folder / "af/a.edf").write_text("not EDF")
    save(folder / "af/aa.hea", leads=["II"])
    np.save(folder / "af/ab.npy", expected("ab"))
    with pytest.warns(UserWarning, match=r"(?s)a\.edf.*aa\.hea.*lacks I\b.*ab\.npy.*file_fs"):
        data = load_folder(folder, labels="folders")
    assert [file.name for file in data.skipped] == ["a.edf", "aa.hea", "ab.npy"]
    assert (data.y.tolist(), data.groups.tolist()) == (["af", "af", "normal"], [0, 1, 2])
    assert_close(data.X, [expected(name) for name in ("007", "b", "c")], 0.01)


def test_a_rate_or_a_unit_that_no_file_states_is_never_guessed(tmp_path):
    np.savetxt(tmp_path / "a.txt", 1000 * expected("a")[0])
    with pytest.raises(ValueError, match="file_fs"):
        load_folder(tmp_path, fs=250)
    with pytest.warns(UserWarning, match="not in mV"):
        load_folder(tmp_path, file_fs=250)
    assert_close(load_folder(tmp_path, file_fs=250, file_unit="uV").X[0], expected("a")[:1])


@pytest.mark.parametrize(
    "table",
    [
        "file,label\nc,NA\n007,A\nb,é\n",
        "\ufeffDiagnosis;Record\r\né;af\\b.edf\r\nA;7\r\nNA;C.NPZ\r\n\r\n",
        "007,A\nb,é\nc,NA\nabsent,A",
        ",name\tlabel\n".replace(",", "\t") + "0\tc\tNA\n1\t007.dat\tA\n2\tb\té\n2\tb\té\n",
        'sep=;\nfile;note;class\nb;"one; two";é\nc;;NA\n007.hea;; A \n',
        "c NA\n007 A\nb é",
    ],
)
def test_a_table_of_labels_is_read_as_people_save_it(folder, table):
    (folder / "labels.csv").write_bytes(table.encode())
    data = load_folder(folder, labels="labels.csv")
    assert (data.y.tolist(), data.skipped) == (["A", "é", "NA"], {})


def test_patients_and_numbers_come_from_a_table_and_a_file_without_a_row_is_left_out(folder):
    table = pd.DataFrame({"file": ["c", "b"], "patient_id": [9, 9], "age": [70, 50], "mi": [1, 0]})
    table.to_excel(folder / "labels.xlsx", index=False)
    for labels in (table, table.set_index("file"), folder / "labels.xlsx"):
        with pytest.warns(UserWarning, match="007.hea: it has no label"):
            data = load_folder(folder, labels=labels, label_column="mi")
        assert (data.y.tolist(), data.groups.tolist()) == ([0, 1], [0, 0])
    data = load_folder(folder, labels={7: 1.5, "b": 2, "c": 3}, groups="folders")
    assert (data.y.tolist(), data.groups.tolist()) == ([1.5, 2, 3], [0, 0, 1])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("file,label\nb,A\nb,N", "rows that differ"),
        ("file,age,sex\nb,1,M", "label_column"),
        ("file,label\nx,A", "No column names"),
        ("file,twin,label\nb,c,A\nc,b,N", "could name the files"),
    ],
)
def test_an_ambiguous_table_is_refused(folder, table, cause):
    (folder / "labels.csv").write_text(table)
    with pytest.raises(ValueError, match=cause):
        load_folder(folder, labels="labels.csv")


def test_one_name_in_two_folders_needs_its_path(folder):
    save(folder / "normal/b.edf")
    with pytest.raises(ValueError, match="several recordings"):
        load_folder(folder, labels={"b": 1})
    labels = {"af/b": 1, "normal/b": 2, "c": 3, "007": 4}
    assert load_folder(folder, labels=labels).y.tolist() == [4, 1, 2, 3]


def test_headers_give_diagnoses_and_patients(tmp_path):
    for name, patient, codes in (
        ("a", "P7", "59118001,164889003"),
        ("b", "P2", "59118001"),
        ("c", "P7", "1"),
    ):
        save(tmp_path / f"{name}.hea", comments=[f"Patient ID: {patient}", f"Dx: {codes}"])
    data = load_folder(tmp_path)
    assert data.classes == ["1", "164889003", "59118001"]
    assert (data.y.tolist(), data.groups.tolist()) == ([[0, 1, 1], [0, 0, 1], [1, 0, 0]], [0, 1, 0])


def test_a_header_without_diagnoses_is_not_taken_for_a_healthy_patient(tmp_path):
    save(tmp_path / "a.hea", comments=["Dx: 59118001"])
    save(tmp_path / "undiagnosed.hea")
    with pytest.warns(UserWarning, match="undiagnosed.hea: its header has no line 'Dx:'"):
        assert load_folder(tmp_path).y.tolist() == [[1]]


@pytest.mark.parametrize(
    ("name", "leads"), [("mitdb/114", ["MLII", "V5"]), ("vfdb/418", ["ECG", "ECG #2"])]
)
def test_a_holter_keeps_both_of_its_leads(data, tmp_path, name, leads):
    for ending in ("hea", "dat"):
        shutil.copy(data / f"{name}.{ending}", tmp_path)
    loaded = load_folder(tmp_path, duration=5)
    assert loaded.leads == leads
    assert np.ptp(np.diff(loaded.X[0], axis=0)) > 0.2


def test_copies_of_a_hospital_file_are_one_patients(formats, tmp_path):
    file = next((formats / "clinical").glob("*.dcm"))
    for name in "ab":
        shutil.copyfile(file, tmp_path / f"{name}.dcm")
    assert load_folder(tmp_path).groups.tolist() == [0, 0]


def test_an_archive_larger_than_memory_is_mapped_to_a_file_that_goes_with_it(folder, monkeypatch):
    in_memory = load_folder(folder).X
    monkeypatch.setenv("SKECG_CACHE", str(folder / ".cache"))
    monkeypatch.setattr("skecg.datasets._archive.installed_memory", lambda: 50_000)
    monkeypatch.setattr("skecg.datasets._archive._WORTH_PROCESSES", 0)
    X = load_folder(folder, n_jobs=2).X
    assert (type(in_memory), type(X), Path(X.filename).exists()) == (np.ndarray, np.memmap, True)
    np.testing.assert_array_equal(X, in_memory)
    del X
    gc.collect()
    assert not list((folder / ".cache").iterdir())


def test_ptbxl_has_its_folds_patients_and_superclasses(data):
    ptbxl = fetch_ptbxl()
    assert (ptbxl.ecg_ids[0], ptbxl.groups[0], ptbxl.folds[0]) == (1, 15709, 3)
    by_id = dict(zip(ptbxl.ecg_ids, ptbxl.y.tolist(), strict=True))
    assert (by_id[1], by_id[8], 17 in by_id) == ([0, 0, 0, 1, 0], [0, 0, 1, 0, 0], False)
    for fs, name in ((100, "records100/00000/00001_lr"), (500, "records500/00000/00001_hr")):
        third = fetch_ptbxl(fs, folds=[3])
        assert set(third.folds) == {3}
        assert_close(third.X[0], wfdb.rdrecord(data / "ptbxl" / name).p_signal.T)


def test_beats_are_cut_by_their_annotations_or_else_found():
    ecg, peaks, symbols = make_ecg(30, 250, ectopic_rate=0.2, random_state=0, return_beats=True)
    ecg[3000:3010] = np.nan
    plain = Recording.from_array([-500 * ecg, 1000 * ecg], 250, ["V1", "II"], "uV")
    notes = [*map(Annotation, peaks / 250, symbols), Annotation(9, "Nausea"), Annotation(9, "+ (B")]
    whole = (peaks >= 250) & (peaks <= 7250) & ((peaks <= 2750) | (peaks >= 3260))
    X, y, groups = cut_beats([replace(plain, annotations=notes), plain], window=2)
    assert y.tolist() == [*symbols[whole], *[""] * whole.sum()]
    assert groups.tolist() == [0] * whole.sum() + [1] * whole.sum()
    assert_close(X[groups == 0], [ecg[peak - 250 : peak + 250] for peak in peaks[whole]])
    assert_close(X[groups == 1, 250], ecg[peaks[whole]], 0.1)
    slower = cut_beats(plain, window=2, fs=125, lead="v1", groups="mine")
    assert (slower.X.shape[1], set(slower.groups), slower.X[0, 125] < 0) == (250, {"mine"}, True)


def test_mit_bih_gives_mlii_wherever_that_lead_is(data):
    (record,) = fetch_mitdb(114, duration=30)
    first = next(beat for beat in record.beats[0] if beat >= 360)
    for beats in (
        fetch_beats([114], window=2, duration=30),
        cut_beats(data / "mitdb/114", window=2),
    ):
        assert_close(beats.X[0], record.signals[1, first - 360 : first + 360])

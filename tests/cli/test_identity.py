"""Who a patient is stays out of what is written, and their age, sex and diagnoses stay in."""

import datetime
import re
import shutil
from dataclasses import replace
from pathlib import Path

import edfio
import pandas as pd
import pytest
from helpers import noisy_ecg

from skecg._learned.network.weights import shipped_weights
from skecg.io import Annotation, Recording, read, write
from skecg.io._identity import is_identifying, without_identity

ECG = noisy_ecg(10, 250)[1]
SECRETS = rb"Okafor|Ngozi|4471902|1951"


def leaks(folder="out"):
    # NumPy stores text in UTF-32.
    contents = (path.read_bytes().replace(b"\0", b"") for path in Path(folder).iterdir())
    numbers = re.compile(rb"[\d.]*(\d\.\d+|\d{8})[\d.]*")  # Samples hold any digits by chance.
    return {word for text in contents for word in re.findall(SECRETS, numbers.sub(b"", text))}


def save_edf(path):
    born = datetime.date(1951, 5, 2)
    edfio.Edf(
        [edfio.EdfSignal(ECG, 250, label="ECG")],
        patient=edfio.Patient(code="4471902", sex="F", birthdate=born, name="Ngozi_Okafor"),
        recording=edfio.Recording(startdate=datetime.date(2020, 5, 1), equipment_code="Cart9"),
        annotations=[edfio.EdfAnnotation(1, None, "Mrs Okafor felt dizzy")],
    ).write(path)


def save_wfdb(path):
    comments = ["Name: Ngozi Okafor Age: 68", "DOB 02/05/1951", "<MRN>: 4471902", "Dx: 164889003"]
    write(path, replace(Recording.from_array(ECG, 250), comments=comments))


def save_table(path):
    who = {"patient_name": "Ngozi Okafor", "PatientID": 4471902, "DOB": "1951-05-02 00:00:00"}
    pd.DataFrame({**who, "sex": "female", "ecg": ECG.round(3)}).to_csv(path, index=False)


@pytest.mark.parametrize("ending", ["hea", "edf", "csv", "npz"])
@pytest.mark.parametrize(
    ("save", "name"), [(save_edf, "a.edf"), (save_wfdb, "a.hea"), (save_table, "a.csv")]
)
def test_by_default_no_name_number_or_birth_date_is_written(skecg, save, name, ending):
    save(Path(name))
    options = ("--fs", "250", "--method", "wavelet", "--report")
    assert skecg("denoise", name, "-o", f"out/b.{ending}", *options).status == 0
    assert not leaks()
    output = read(f"out/b.{ending}")
    facts = {
        "a.edf": ["Mrs X felt dizzy"],
        "a.hea": ["Age: 68", "Dx: 164889003"],
        "a.csv": ["female"],
    }
    assert [*output.comments, *(event.text for event in output.annotations)] == facts[name]
    skecg("denoise", name, "-o", f"kept/b.{ending}", "--keep-identity", *options)
    assert b"Okafor" in leaks("kept")


def test_edf_keeps_the_sex_the_age_and_the_equipment(skecg):
    save_edf(Path("a.edf"))
    skecg("denoise", "a.edf", "-o", "b.edf", "--method", "wavelet")
    output = edfio.read_edf("b.edf")
    assert output.local_patient_identification == "X F X X Age=68"
    assert output.local_recording_identification == "Startdate 01-MAY-2020 X X Cart9"


def test_anonymise_leaves_no_date_and_no_name_of_a_file(skecg):
    save_edf(Path("Okafor.edf"))
    skecg("denoise", "Okafor.edf", "-o", "Ngozi.edf", "--method", "wavelet")
    weights = shutil.copyfile(shipped_weights("small"), "4471902.npz")
    options = ("--anonymise", "--report", "--set", f"weights={weights}")
    for is_done in (False, True):
        status, out, _ = skecg("denoise", "Ngozi.edf", "-o", "out/b.csv", *options)
        assert (status, "already done" in out, leaks()) == (0, is_done, set())
    assert read("out/b.csv").start == datetime.time()


@pytest.mark.parametrize(
    ("comment", "kept"),
    [
        ("Patient: Ngozi Okafor, female, 68 years", ["female 68 years"]),
        ("last_name=Okafor sex=F", ["sex=F"]),
        ("Geburtsdatum 2.5.1951", []),
        ("Lead name: II", ["Lead name: II"]),
        ("PAT: three runs in a newborn", ["PAT: three runs in a newborn"]),
        ("69 M 1085 1629 x1", ["69 M 1085 1629 x1"]),
    ],
)
def test_only_what_names_a_person_goes(comment, kept):
    events = [Annotation(1.0, "Patient button")]
    recording = replace(Recording.from_array(ECG, 250), comments=[comment], annotations=events)
    plain = without_identity(recording)
    assert (plain.comments, plain.annotations) == (kept, events)


def test_which_headings_identify():
    assert all(map(is_identifying, ["Name", "subject_id", "firstName", "Date of birth", "姓名"]))
    assert not any(map(is_identifying, ["event_name", "age", "PAT", "patient position", "II"]))

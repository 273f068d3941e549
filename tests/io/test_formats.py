"""The formats that are only read, and damage to any."""

import shutil
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made import COUNTS, MAKERS, MILLIVOLTS, SECRET

from skecg.io import Annotation, Recording, read, write
from skecg.io._vocabulary import millivolts_per


@pytest.mark.parametrize("name", MAKERS)
def test_the_rhythm_strip_is_read_in_its_unit_whatever_the_ending(tmp_path, name):
    MAKERS[name](tmp_path / name)
    for path in (
        tmp_path / name,
        shutil.copy(tmp_path / name, (tmp_path / name).with_suffix(".txt")),
    ):
        recording = read(path)
        assert recording.fs == 250
        if name == "a.wav":
            np.testing.assert_array_equal(recording.signals, COUNTS)
        else:
            assert (recording.leads[:2], set(recording.units)) == (["I", "II"], {"mV"})
            np.testing.assert_allclose(recording.signals[:2], MILLIVOLTS, atol=1e-9)


def test_muse_gets_its_four_derived_leads(tmp_path):
    MAKERS["muse.xml"](tmp_path / "a.xml")
    recording, (one, two) = read(tmp_path / "a.xml"), MILLIVOLTS
    assert recording.leads == ["I", "II", "III", "aVR", "aVL", "aVF"]
    expected = [two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    np.testing.assert_allclose(recording.signals[2:], expected, atol=1e-9)


def test_a_folder_comes_out_as_wfdb_with_no_identity(skecg):
    for number, (name, make) in enumerate(MAKERS.items()):
        Path(f"in/{number}").mkdir(parents=True)
        make(Path(f"in/{number}", name.removesuffix(".dcm")))
    Path("in/settings.xml").write_text("<settings/>")
    status, out, err = skecg("denoise", "in", "-o", "out", "--method", "wavelet", "-j", "1")
    assert (status, "10 denoised" in out, "1 passed over" in out) == (0, True, True), err
    assert len(list(Path("out").rglob("*.hea"))) == 10
    assert not any(SECRET.encode() in file.read_bytes() for file in Path("out").rglob("*.*"))


@pytest.mark.parametrize("entity", ['"aaaaaaaaaa"', 'SYSTEM "secret.txt"'])
def test_entities_are_never_expanded(tmp_path, entity):
    (tmp_path / "a.xml").write_text(
        f"<!DOCTYPE RestingECG [<!ENTITY a {entity}>]><RestingECG>&a;</RestingECG>"
    )
    with pytest.raises(ValueError, match="entities"):
        read(tmp_path / "a.xml")


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("a.dcm", "skecg.io._clinical.dicom._MOST_BYTES"),
        ("a.xlsx", "skecg.io._text.workbook._MOST_BYTES"),
        ("a.h5", "skecg.io._arrays.hdf5.MOST_IN_MEMORY"),
    ],
)
def test_limits_count_what_is_unpacked(tmp_path, monkeypatch, name, limit):
    MAKERS[name](tmp_path / name)
    monkeypatch.setattr(limit, 1500 if name == "a.h5" else (tmp_path / name).stat().st_size)
    with pytest.raises(ValueError, match="over the limit"):
        read(tmp_path / name)


def test_a_compressed_struct_and_a_huge_line_are_refused(tmp_path, monkeypatch):
    from scipy.io import savemat

    savemat(tmp_path / "a.mat", {"record": {"ecg": np.zeros(10**5)}}, do_compression=True)
    monkeypatch.setattr("skecg.io._arrays.files.MOST_IN_MEMORY", 10**4)
    (tmp_path / "a.csv").write_text("1," * 2**23 + "1")
    for name in ("a.mat", "a.csv"):
        with pytest.raises(ValueError, match="over the limit"):
            read(tmp_path / name, 250)


def test_a_missing_library_names_the_command(tmp_path, monkeypatch):
    MAKERS["a.dcm"](tmp_path / "a.dcm")
    monkeypatch.setitem(sys.modules, "pydicom", None)
    with pytest.raises(ValueError, match=r'pip install "skecg\[formats\]"'):
        read(tmp_path / "a.dcm")


@pytest.mark.parametrize(
    "content", [b"%PDF-1.4 1 2 3", b"<html>1 2</html>", b"\x07\x09\0\0\xf3" * 99]
)
def test_any_other_file_is_named_as_unsupported(tmp_path, content):
    (tmp_path / "a.ecg").write_bytes(content)
    with pytest.raises(ValueError, match="an unsupported format"):
        read(tmp_path / "a.ecg")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    for name, make in MAKERS.items():
        make(folder / name)
    recording = replace(
        Recording.from_array(MILLIVOLTS, 250),
        annotations=[Annotation(1, "N"), Annotation(3.5, "é")],
    )
    for ending in ("hea", "edf", "bdf"):
        write(folder / f"b.{ending}", replace(recording, provenance={"leads": [["ECG1", 250]]}))
    return folder


PARTS = {"b.atr": "b.hea", "b.dat": "b.hea", "a.vmrk": "a.vhdr", "a.eeg": "a.vhdr"}
JUNK = st.binary(min_size=1, max_size=4) | st.sampled_from(
    [b"0", b"-1", b"1e99", b"nan", b"99999999", b" ", b"\n", b"/"]
)


@pytest.mark.parametrize("name", [*list(MAKERS)[:6], "a.wav", "b.hea", "b.edf", "b.bdf", *PARTS])
@settings(max_examples=120)
@given(
    edits=st.lists(st.tuples(st.floats(0, 1), JUNK), max_size=3), kept=st.just(1) | st.floats(0, 1)
)
def test_damage_gives_a_recording_or_a_value_error(samples, name, edits, kept):
    sound = (samples / name).read_bytes()
    assert read(samples / PARTS.get(name, name)).fs == 250  # Refusing every file must not pass.
    content = bytearray(sound)
    for share, junk in edits:
        at = int(share**3 * len(sound))  # mostly in the header
        content[at : at + len(junk)] = junk
    try:
        (samples / name).write_bytes(content[: int(kept * len(sound))])
        with suppress(ValueError):
            assert read(samples / PARTS.get(name, name)).leads
    finally:
        (samples / name).write_bytes(sound)


@pytest.mark.parametrize("name", ["muse.xml", "a.ecg"])
def test_the_code_for_a_lead_fault_is_a_gap(tmp_path, monkeypatch, name):
    counts = COUNTS.copy()
    counts[1, 300:350] = -32768
    monkeypatch.setattr("made.COUNTS", counts)
    MAKERS[name](tmp_path / name)
    np.testing.assert_array_equal(np.isnan(read(tmp_path / name).signals[:2]), counts == -32768)


@pytest.mark.parametrize(
    ("unit", "millivolts"),
    [("V", 1000), ("мВ", 1), ("мкВ", 1e-3), ("μV", 1e-3), ("Mikrovolt", 1e-3), ("nV", 1e-6)],
)
def test_a_unit_has_its_size_however_it_is_spelled(unit, millivolts):
    assert millivolts_per(unit) == pytest.approx(millivolts)

"""What is too large, or of another format, is refused for its true cause."""

import gzip
import tracemalloc
import zipfile

import made
import numpy as np
import pytest
from scipy.io import savemat

from skecg.io import Recording, read, write


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.scp", b"\1\2\3\4\5\6" * 2 + b"\0\0\x14\x14SCPECG" + b"1,2\n" * 50, "SCP-ECG"),
        ("a.csv", b"PAR1\x15" + b"1\n" * 50, "Parquet"),
        ("a.txt", b"MSH|^~\\&|1|2\n" * 50, "HL7 version 2"),
        ("a.csv", b" " * 100_000 + b"<table>1</table>", "XML or HTML"),
        ("a.csv.gz", gzip.compress(b"ISHNE1.0" + b"1\n" * 300), "ISHNE, compressed"),
        ("a.csv", b"ecg\n1\n2\n3\x004\n" + b"5\n" * 200, "line 4 holds a NUL"),
        ("a.csv.gz", gzip.compress(b"1\n" * 2**20) * 120, "over the limit of 67,108,864"),
        ("a.xml", b"<RestingECG>" + b"<a/>" * 2**22, "tags and attributes, over the limit"),
    ],
    ids=range(8),
)
def test_the_true_cause_is_named(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / name, 250)


def test_xml_may_start_with_much_space(tmp_path):
    made.aecg(path := tmp_path / "a.xml")
    path.write_text(" " * 100_000 + path.read_text())
    assert read(path).leads == ["I", "II"]


@pytest.mark.parametrize(
    "text", ["[" * 100_000, '{"format": "skecg-recording", "version": 1}'], ids=[0, 1]
)
def test_a_damaged_sidecar_is_named(tmp_path, text):
    write(tmp_path / "a.csv", Recording.from_array(made.MILLIVOLTS, 250))
    (tmp_path / "a.csv.json").write_text(text)
    with pytest.raises(ValueError, match=r"sidecar.*damaged"):
        read(tmp_path / "a.csv")


def test_more_samples_than_memory_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("skecg.io._read.installed_memory", lambda: 2**31)
    (tmp_path / "a.hea").write_text("a 1 250 4000000000\n~ 0 200 16 0 0 0 0 II\n")
    with pytest.raises(ValueError, match=r"4,000,000,000 samples.*limit"):
        read(tmp_path / "a.hea")


def test_a_long_table_costs_little_more_than_its_numbers(tmp_path):
    def peak(n_rows):
        rows = (f"{n / 250},{made.MILLIVOLTS[0, n % 1000]}\n" for n in range(n_rows))
        (tmp_path / "a.csv").write_text("time,II\n" + "".join(rows))
        tracemalloc.start()
        signals = read(tmp_path / "a.csv").signals
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        np.testing.assert_array_equal(signals[0], np.resize(made.MILLIVOLTS[0], n_rows))
        return most

    assert (peak(900_000) - peak(300_000)) / 600_000 < 50


def test_a_table_that_was_written_is_read_whatever_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr("skecg.io._text.read.MOST_CELLS", 500)
    write(tmp_path / "a.csv", Recording.from_array(made.MILLIVOLTS, 250))
    np.testing.assert_array_equal(read(tmp_path / "a.csv").signals, made.MILLIVOLTS)
    (tmp_path / "a.csv.json").unlink()
    with pytest.raises(ValueError, match="over the limit"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(("name", "module"), [("a.npz", "files"), ("a.mat", "variables")])
def test_small_values_count_as_values(tmp_path, monkeypatch, name, module):
    monkeypatch.setattr(f"skecg.io._arrays.{module}.MOST_IN_MEMORY", 4000)
    np.savez(tmp_path / "a.npz", ecg=np.ones(5000, "i1"))
    savemat(tmp_path / "a.mat", {"ecg": np.ones(5000, "i1")})
    with pytest.raises(ValueError, match="5,000 values, over the limit"):
        read(tmp_path / name, 250)


def test_a_workbook_is_refused_before_it_is_parsed(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b"<c ><c>" * 2**22 + b"<row")
    with pytest.raises(ValueError, match="8,388,609 cells, over the limit"):
        read(tmp_path / "a.xlsx")

"""The table of formats, in which a new one needs only its line; and those that are not read."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skecg.io._arrays.files import read_arrays, write_arrays
from skecg.io._arrays.hdf5 import read_hdf5
from skecg.io._arrays.json_files import JSON_MARK, read_json
from skecg.io._clinical import aecg, biopac, dicom, ishne, mne_files, muse, philips, wav
from skecg.io._clinical.markup import xml_mark
from skecg.io._edf.read import read_edf
from skecg.io._edf.write import write_edf
from skecg.io._names import ending_of
from skecg.io._reading import ReadOptions, UnsupportedFormatError
from skecg.io._recording import Recording
from skecg.io._text.lines import is_zipped, unzipped
from skecg.io._text.read import read_text
from skecg.io._text.workbook import read_workbook
from skecg.io._text.write import write_text
from skecg.io._wfdb.header import wfdb_parts
from skecg.io._wfdb.read import read_wfdb
from skecg.io._wfdb.write import write_wfdb

_HEAD = 1024  # bytes by which a binary format is known
_MARKUP_HEAD = 2**18  # Space and comments may come before the root element of XML.


class Format(NamedTuple):
    """`mark` matches the start of a file. `parts` lists the other files of a recording."""

    name: str
    endings: tuple[str, ...]
    read: Callable[[Path, ReadOptions], Recording]
    write: Callable[[Path, Recording], None] | None = None
    mark: bytes | None = None
    parts: Callable[[Path], list[Path]] | None = None


_TEXT = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz")
WFDB = Format("WFDB", (".hea",), read_wfdb, write_wfdb, parts=wfdb_parts)
TEXT = Format("text", _TEXT, read_text, write_text)
EEGLAB = Format("EEGLAB", (".set",), mne_files.read_eeglab, parts=mne_files.eeglab_parts)
FIF = Format("FIF", (".fif", ".fif.gz"), mne_files.read_fif, mark=rb"\0\0\0\x64\0\0\0\x1f")
FORMATS = (
    WFDB,
    EEGLAB,
    FIF,
    Format("JSON", (".json",), read_json, mark=JSON_MARK),
    Format("EDF", (".edf",), read_edf, write_edf, rb"0 {7}[^\n\r]{176}\d[\d ]{7}"),
    Format("BDF", (".bdf",), read_edf, write_edf, rb"\xffBIOSEMI"),
    TEXT,
    Format("MATLAB", (".mat",), read_arrays, write_arrays, rb"MATLAB 5"),
    Format("NumPy", (".npy",), read_arrays, write_arrays, rb"\x93NUMPY"),
    Format("NumPy archive", (".npz",), read_arrays, write_arrays, rb"PK\x03\x04.{26}[^\0]*?\.npy"),
    Format("HDF5 or MATLAB 7.3", (".h5", ".hdf5"), read_hdf5, mark=rb"(.{512})?\x89HDF"),
    Format("workbook", (".xlsx", ".xlsm"), read_workbook, mark=rb"PK\x03\x04.*xl/"),
    Format("GE MUSE XML", (".xml",), muse.read_muse, mark=xml_mark("RestingECG")),
    Format("Philips XML", (".xml",), philips.read_philips, mark=xml_mark("restingecgdata")),
    Format("HL7 aECG", (".xml",), aecg.read_aecg, mark=xml_mark("AnnotatedECG")),
    Format("DICOM", (".dcm", ".dicom"), dicom.read_dicom, mark=rb".{128}DICM"),
    Format("ISHNE", (".ecg",), ishne.read_ishne, mark=rb"ISHNE1\.0"),
    Format("WAV", (".wav",), wav.read_wav, mark=rb"(RIFF|RF64).{4}WAVE"),
    Format(
        "BrainVision",
        (".vhdr",),
        mne_files.read_brainvision,
        mark=rb"(\xef\xbb\xbf)?Brain ?Vision [^\n]*Header File",
        parts=mne_files.brainvision_parts,
    ),
    Format("BIOPAC", (".acq",), biopac.read_biopac, mark=biopac.BIOPAC_MARK),
)
ENDINGS = tuple(ending for kind in FORMATS if kind.write for ending in kind.endings)  # to write
READABLE = (*dict.fromkeys(ending for kind in FORMATS for ending in kind.endings), ".dat", ".rec")

# The text reader would otherwise refuse these for a wrong cause, or find numbers in them.
_UNSUPPORTED_MARKS = {
    "SCP-ECG": rb".{16}SCPECG",
    "MFER": rb"@\x20MFR ",
    "GDF": rb"GDF \d\.\d",
    "XDF": rb"XDF:",
    "LabVIEW's TDMS": rb"TDSm",
    "Garmin's FIT": rb".{8}\.FIT",
    "an HL7 version 2 message": rb"\x0b?MSH\|",
    "Parquet": rb"PAR1\x15",
    "Arrow or Feather": rb"ARROW1|FEA1",
    "NetCDF 3": rb"CDF[\x01\x02\x05]",
    "an SQLite database": rb"SQLite format 3",
    "a Python pickle, which is never opened": rb"\x80[\x02-\x05][\x95\]}(c]",
    "data saved by R": rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]",
    "a PDF": rb"%PDF",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*",
    "compressed audio": rb"fLaC|OggS|ID3[\x02-\x04]",
    "an archive, which must be unpacked": rb"PK\x03\x04|7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ"
    rb"|\x28\xb5\x2f\xfd|.{257}ustar",
    "an old Office file, such as .xls": rb"\xd0\xcf\x11\xe0",
    "rich text": rb"\{\\rtf",
    "XML or HTML of another kind": rb"<[?!A-Za-z]",
}
_UNSUPPORTED_ENDINGS = {
    ".scp": "SCP-ECG",
    ".mwf": "MFER",
    ".adicht": "LabChart's own format",
    ".fdt": "the samples of an EEGLAB set, without their .set file",
    ".yaml": "YAML",
    ".yml": "YAML",
}


def _head_of(path: Path) -> bytes:
    """The bytes by which a file is known. Of markup, that is its ASCII, in any of the UTFs."""
    if not path.is_file():  # Opening a named pipe would wait for ever.
        raise FileNotFoundError(f"{path} is no ordinary file.")
    with unzipped(path) as file:
        head = file.read(_MARKUP_HEAD)
    markup = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    is_binary = re.match(rb".{128}DICM|\0\0(?!\xfe)", head, re.DOTALL)
    return markup if markup[:1] in (b"<", b"{", b"[") and not is_binary else head[:_HEAD]


def format_by_content(path: Path) -> Format | None:
    head = _head_of(path)
    kind = next((k for k in FORMATS if k.mark and re.match(k.mark, head, re.DOTALL)), None)
    if kind and kind is not FIF and is_zipped(path):
        raise ValueError(f"it is {kind.name}, compressed with gzip. Unpack it first.")
    return kind


def format_by_ending(path: Path) -> Format | None:
    return next((kind for kind in FORMATS if ending_of(path) in kind.endings), None)


def format_of(path: Path) -> Format:
    """By content, or else by ending, so that a damaged file gets its own reader's complaint."""
    named = format_by_ending(path)
    if named in (WFDB, EEGLAB):  # An EEGLAB set is also a MATLAB file.
        return named
    if kind := format_by_content(path):
        return kind
    # These endings say too little: programs save any XML, and plain text, under them.
    if named and named is not TEXT and ending_of(path) not in (".xml", ".ecg"):
        return named
    if unsupported := _unsupported_kind(_head_of(path), ending_of(path)):
        raise UnsupportedFormatError(unsupported)
    return TEXT


def parts_of(path: Path) -> list[Path]:
    """The other files that a header names."""
    kind = format_by_ending(path)
    with suppress(OSError, ValueError):  # The reader reports what is wrong with a header.
        return kind.parts(path) if kind and kind.parts and path.is_file() else []
    return []


def _unsupported_kind(head: bytes, ending: str) -> str | None:
    """What a file is that starts so, if that is known."""
    by_content = (
        kind for kind, mark in _UNSUPPORTED_MARKS.items() if re.match(mark, head, re.DOTALL)
    )
    return next(by_content, _UNSUPPORTED_ENDINGS.get(ending))

"""The table of formats. A new one needs only its line here."""

import gzip
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skecg.io._arrays import JSON_MARK, read_arrays, read_hdf5, read_json, write_arrays
from skecg.io._clinical import (
    BIOPAC_MARK,
    BRAINVISION_MARK,
    FIF_MARK,
    brainvision_parts,
    eeglab_parts,
    read_aecg,
    read_biopac,
    read_brainvision,
    read_dicom,
    read_eeglab,
    read_fif,
    read_ishne,
    read_muse,
    read_philips,
    read_wav,
    xml_mark,
)
from skecg.io._edf import read_edf, write_edf
from skecg.io._failures import UnsupportedFormatError
from skecg.io._names import ending_of
from skecg.io._options import ReadOptions
from skecg.io._recording import Recording
from skecg.io._text import as_markup, read_text, read_workbook, write_text
from skecg.io._unsupported import unsupported_kind
from skecg.io._wfdb import read_wfdb, wfdb_parts, write_wfdb

_HEAD = 1024  # bytes by which a format is known
_MARKUP_HEAD = 2**16  # Comments may come before the root element of XML.
_MOST_SPACE = 2**24  # bytes before that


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
EEGLAB = Format("EEGLAB", (".set",), read_eeglab, parts=eeglab_parts)
FIF = Format("FIF", (".fif", ".fif.gz"), read_fif, mark=FIF_MARK)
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
    Format("GE MUSE XML", (".xml",), read_muse, mark=xml_mark("RestingECG")),
    Format("Philips XML", (".xml",), read_philips, mark=xml_mark("restingecgdata")),
    Format("HL7 aECG", (".xml",), read_aecg, mark=xml_mark("AnnotatedECG")),
    Format("DICOM", (".dcm", ".dicom"), read_dicom, mark=rb".{128}DICM"),
    Format("ISHNE", (".ecg",), read_ishne, mark=rb"ISHNE1\.0"),
    Format("WAV", (".wav",), read_wav, mark=rb"(RIFF|RF64).{4}WAVE"),
    Format(
        "BrainVision", (".vhdr",), read_brainvision, mark=BRAINVISION_MARK, parts=brainvision_parts
    ),
    Format("BIOPAC", (".acq",), read_biopac, mark=BIOPAC_MARK),
)
ENDINGS = tuple(ending for kind in FORMATS if kind.write for ending in kind.endings)  # to write
READABLE = (*dict.fromkeys(ending for kind in FORMATS for ending in kind.endings), ".dat", ".rec")


def _head_of(path: Path) -> tuple[bytes, bool]:
    """The bytes by which a file is known, and whether they had to be unzipped."""
    if not path.is_file():  # Opening a named pipe would wait for ever.
        raise FileNotFoundError(f"{path} is no ordinary file.")
    with path.open("rb") as file:
        is_zipped = file.read(2) == b"\x1f\x8b"
    with (
        suppress(EOFError, zlib.error, gzip.BadGzipFile),
        (gzip.open if is_zipped else open)(path, "rb") as file,
    ):
        head = file.read(_HEAD)
        if as_markup(head)[:1] not in (b"", b"<", b"{", b"[") or not head.strip(b"\0"):
            return head, is_zipped
        if re.match(rb".{128}DICM|\0\0", head, re.DOTALL) and b"\0\0\xfe" not in head[:3]:
            return head, is_zipped
        text = as_markup(head)
        while (
            len(text) < _MARKUP_HEAD
            and file.tell() < _MOST_SPACE
            and (more := file.read(_MARKUP_HEAD))
        ):
            text = as_markup(text + more)
        return text, is_zipped
    return b"", False  # The text reader says what is wrong with it.


def _format_marked(head: bytes) -> Format | None:
    return next((k for k in FORMATS if k.mark and re.match(k.mark, head, re.DOTALL)), None)


def format_by_content(path: Path) -> Format | None:
    head, is_zipped = _head_of(path)
    kind = _format_marked(head)
    if kind and is_zipped and kind is not FIF:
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
    if unsupported := unsupported_kind(_head_of(path)[0], ending_of(path)):
        raise UnsupportedFormatError(unsupported)
    return TEXT


def parts_of(path: Path) -> list[Path]:
    """The other files that a header names."""
    kind = format_by_ending(path)
    with suppress(OSError, ValueError):  # The reader reports what is wrong with a header.
        return kind.parts(path) if kind and kind.parts and path.is_file() else []
    return []

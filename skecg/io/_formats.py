"""The table of formats. A new one needs only its line here."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skecg.io._arrays import read_arrays, read_hdf5, write_arrays
from skecg.io._clinical import (
    BIOPAC_MARK,
    BRAINVISION_MARK,
    brainvision_parts,
    read_aecg,
    read_biopac,
    read_brainvision,
    read_dicom,
    read_ishne,
    read_muse,
    read_philips,
    read_wav,
    xml_mark,
)
from skecg.io._edf import read_edf, write_edf
from skecg.io._names import ending_of
from skecg.io._options import ReadOptions
from skecg.io._recording import Recording
from skecg.io._text import as_markup, is_markup, read_text, read_workbook, write_text
from skecg.io._wfdb import read_wfdb, wfdb_parts, write_wfdb

_HEAD = 1024  # bytes by which a format is known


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
FORMATS = (
    WFDB,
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


def format_by_content(path: Path) -> Format | None:
    with path.open("rb") as file:
        head = file.read(_HEAD)
        if is_markup(head):  # Comments may come before the root element.
            head = as_markup(head + file.read(2**16))
    return next((k for k in FORMATS if k.mark and re.match(k.mark, head, re.DOTALL)), None)


def format_by_ending(path: Path) -> Format | None:
    return next((kind for kind in FORMATS if ending_of(path) in kind.endings), None)


def format_of(path: Path) -> Format:
    """By content, or else by ending, so that a damaged file gets its own reader's complaint."""
    named = format_by_ending(path)
    if named is WFDB:
        return WFDB
    # These endings say too little: programs save any XML, and plain text, under them.
    is_telling = ending_of(path) not in (".xml", ".ecg")
    return format_by_content(path) or (named if named and is_telling else TEXT)


def parts_of(path: Path) -> list[Path]:
    """The other files that a header names."""
    kind = format_by_ending(path)
    with suppress(OSError, ValueError):  # The reader reports what is wrong with a header.
        return kind.parts(path) if kind and kind.parts else []
    return []

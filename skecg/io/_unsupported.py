"""Formats that skecg does not read, so that it can say what a file is."""

import re

# The text reader would otherwise refuse these for a wrong cause, or find numbers in them.
_MARKS = {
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
_ENDINGS = {
    ".scp": "SCP-ECG",
    ".mwf": "MFER",
    ".adicht": "LabChart's own format",
    ".fdt": "the samples of an EEGLAB set, without their .set file",
    ".yaml": "YAML",
    ".yml": "YAML",
}


def unsupported_kind(head: bytes, ending: str) -> str | None:
    """What a file is that starts so, if that is known."""
    by_content = (kind for kind, mark in _MARKS.items() if re.match(mark, head, re.DOTALL))
    return next(by_content, _ENDINGS.get(ending))

"""Excel workbooks, through openpyxl. A sheet's cells are read as a table of text would be."""

import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from skecg.io._choosing import judge_channels
from skecg.io._reading import ReadOptions, blaming, check_size, require
from skecg.io._recording import Recording
from skecg.io._text.read import read_table

_MOST_BYTES = 2**28  # unpacked
_MOST_CELLS = 2**23


def read_workbook(path: Path, options: ReadOptions) -> Recording:
    sheets = _read_sheets(path)
    failures = []
    # The longest sheet is the likeliest, beside sheets of notes and settings.
    titles = sorted(sheets, key=lambda title: -len(sheets[title][0]))
    for number, title in enumerate(titles, 1):
        notes = [f"of its {len(sheets)} sheets, only {title!r} was read"] if len(sheets) > 1 else []
        try:
            recording = _read_sheet(*sheets[title], options, notes)
        except ValueError as error:
            failures.append(f"in its sheet {title!r}, {error}")
            if sheets[title][1]:  # A shorter sheet must not stand in for one that needs an option.
                break
            continue
        at_any_rate = replace(options, fs=recording.channels[0].fs, fs_is_fallback=True)
        for other in titles[number:]:
            if _holds_an_ecg(*sheets[other], at_any_rate):
                raise ValueError(
                    f"its sheets {title!r} and {other!r} each hold a recording. Save each sheet as "
                    "a file of its own."
                )
        return recording
    raise ValueError(failures[-1] if failures else "it has no sheet with anything in it.")


def _read_sheet(
    lines: list[str], has_numbers: bool, options: ReadOptions, notes: list[str]
) -> Recording:
    decimal = options.decimal or ("." if has_numbers else None)
    delimiter = "\t" if any("\t" in line for line in lines[-50:]) else options.delimiter
    settled = replace(options, delimiter=delimiter, decimal=decimal)
    return read_table(iter(["\n".join(lines)]), len(lines), settled, notes)


def _holds_an_ecg(lines: list[str], has_numbers: bool, options: ReadOptions) -> bool:
    try:
        channels = _read_sheet(lines, has_numbers, options, []).channels
    except ValueError:
        return False
    is_long = len(channels[0].samples) >= channels[0].fs  # A table of measurements is shorter.
    return is_long and any(verdict.is_ecg for verdict in judge_channels(channels, None))


def _read_sheets(path: Path) -> dict[str, tuple[list[str], bool]]:
    """Each sheet's rows as lines, and whether its cells are numbers rather than text."""
    openpyxl = require("openpyxl")
    with blaming("it is truncated or corrupt"), zipfile.ZipFile(path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), _MOST_BYTES, "bytes")
        # openpyxl would take minutes to get as far as the limit.
        parts = map(archive.read, archive.namelist())
        n_tags = sum(part.count(tag) for part in parts for tag in (b"<c ", b"<c>", b"<row"))
        check_size(n_tags, _MOST_CELLS, "cells")
    sheets = {}
    n_cells = 0
    with blaming("it is not a valid workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # Writers often get these wrong.
            lines = []
            n_numbers = 0
            for row in sheet.iter_rows(values_only=True):
                n_cells += len(row) + 1
                check_size(n_cells, _MOST_CELLS, "cells")
                n_numbers += any(isinstance(cell, int | float) for cell in row)
                lines.append("\t".join(map(_as_text, row)))
            if any(line.strip() for line in lines):
                sheets[sheet.title] = ([*lines, ""], n_numbers > len(lines) / 2)
    return sheets


def _as_text(cell: Any) -> str:
    if cell is None:
        return ""
    return " ".join(str(cell).replace('"', "'").replace("\u2212", "-").split())

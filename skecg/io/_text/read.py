"""Reading delimited text, by its structure and not by the device that wrote it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from skecg.io._options import ReadOptions
from skecg.io._recording import Recording
from skecg.io._sidecar import read_sidecar, restore
from skecg.io._table import Column, Table, is_time_or_index, to_recording
from skecg.io._text.cells import MISSING, bare, kind_of, parse_clock, parse_moment, parse_numbers
from skecg.io._text.dialect import split
from skecg.io._text.header import find_header, name_and_unit
from skecg.io._text.layouts import rewrite_known_layouts
from skecg.io._text.lines import read_lines
from skecg.io._text.preamble import Preamble, parse_preamble
from skecg.io._text.rows import Rows, find_rows, settle_empty_rows
from skecg.io._text.write import headings


def read_text(path: Path, options: ReadOptions) -> Recording:
    notes: list[str] = []
    return read_table(read_lines(path, options.encoding, notes), options, notes, read_sidecar(path))


def read_table(
    lines: list[str], options: ReadOptions, notes: list[str], description: dict[str, Any] | None
) -> Recording:
    """`description` is that of our own sidecar, if there is one."""
    rewrite_known_layouts(lines)
    rows = find_rows(lines, options, notes)
    preamble = parse_preamble(rows.above, rows.delimiter == ",")
    header = _header(rows, preamble)
    if not header and _is_numbered_header(rows):
        rows = rows._replace(cells=rows.cells[1:], numbers=rows.numbers[1:])
    header = header or [("", "")] * len(rows.kinds)
    has_clock = "clock" in rows.kinds or any(is_time_or_index(name) for name, _ in header)
    rows = settle_empty_rows(rows, has_clock and len(header) > 1, notes)

    table = Table([], preamble.fs, preamble.start, notes=notes, lines=np.array(rows.numbers))
    columns = zip(header, rows.kinds, zip(*rows.cells, strict=True), strict=True)
    for (name, unit), kind, cells in columns:
        if kind == "missing":
            kind = next((k for k in map(kind_of, cells) if k != "missing"), "number")
        if kind == "text":
            table.events += _events(cells)
        elif kind == "clock":
            table.start = table.start or parse_moment(cells[0])
            table.columns.append(Column("time", "s", parse_clock(cells, table.where)))
        else:
            values = parse_numbers(cells, options.decimal, table.where)
            unit = unit or ("" if is_time_or_index(name) else preamble.unit)
            is_ecg = name in preamble.ecg or name == (preamble.lead or None)
            table.columns.append(Column(name, unit, values, is_ecg))
    return _as_we_wrote_it(description, rows, table) or to_recording(table, options)


def _header(rows: Rows, preamble: Preamble) -> list[tuple[str, str]] | None:
    width = len(rows.kinds)
    if rows.names and any(rows.names):
        return [name_and_unit(name) for name in rows.names]
    used = max((k + 1 for k, kind in enumerate(rows.kinds) if kind != "missing"), default=width)
    if used <= len(preamble.columns) <= width:
        return [(name, "") for name in preamble.columns + [""] * width][:width]
    if preamble.lead and rows.kinds.count("number") == 1 and "clock" not in rows.kinds:
        return [(preamble.lead if kind == "number" else "", "") for kind in rows.kinds]
    # Rows may end with a delimiter that the header lacks.
    ends_with_one = not any(row[-1].strip() for row in rows.cells[:1000] if row)
    for count in (used, width) if ends_with_one else (width, used):
        if header := find_header(rows.above, rows.delimiter, count):
            return header + [("", "")] * (width - count)
    return None


def _is_numbered_header(rows: Rows) -> bool:
    """pandas heads unnamed columns 0, 1, 2, after an empty cell for its index."""
    first, *rest = rows.cells[:20]
    labels = [bare(cell) for cell in first]
    has_index = labels[:1] == [""]
    if len(labels) < 2 or labels[has_index:] != [str(n) for n in range(len(labels) - has_index)]:
        return False
    return bool(rest) and (has_index or all("." in "".join(row[1:]) for row in rest))


def _events(cells: Sequence[str]) -> list[tuple[int, str]]:
    """A column of words: each is an event, unless it only repeats the one above."""
    texts = [cell.strip(" '\"") for cell in cells]
    return [
        (row, text)
        for row, (text, previous) in enumerate(zip(texts, ["", *texts], strict=False))
        if text.lower() not in MISSING and text != previous
    ]


def _as_we_wrote_it(
    description: dict[str, Any] | None, rows: Rows, table: Table
) -> Recording | None:
    """Our own output, restored from its sidecar if the table still matches that."""
    if not description or len(rows.above) != 1:
        return None
    expected = headings([(c["name"], c["unit"]) for c in description["channels"]])
    if split(rows.above[0], rows.delimiter) != expected:
        return None
    return restore(description, np.array([column.values for column in table.columns[1:]]))

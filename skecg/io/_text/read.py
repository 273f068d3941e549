"""Reading delimited text, by its structure and not by the device that wrote it."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from skecg._core import Array
from skecg.io._identity import is_identifying
from skecg.io._reading import MOST_CELLS, MOST_SAMPLES, ReadOptions, check_size
from skecg.io._recording import Recording, RecordingOrigin
from skecg.io._sidecar import read_sidecar, restore
from skecg.io._table import Column, Table, is_time_or_index, to_recording
from skecg.io._text.bids import bids_preamble, bids_sidecars
from skecg.io._text.body import Body
from skecg.io._text.cells import bare, parse_moment
from skecg.io._text.dialect import split
from skecg.io._text.header import find_header, name_and_unit
from skecg.io._text.layouts import rewrite_known_layouts
from skecg.io._text.lines import read_blocks, survey
from skecg.io._text.preamble import Preamble, parse_preamble
from skecg.io._text.rows import HEAD, Layout, find_layout
from skecg.io._text.write import headings

_LONGEST_HEAD = 2**26  # characters in the lines that show the layout


def read_text(path: Path, options: ReadOptions) -> Recording:
    notes: list[str] = []
    description = read_sidecar(path)
    is_ours = description and description.get("size") == path.stat().st_size
    most_cells = MOST_SAMPLES if is_ours else MOST_CELLS  # What was written must be readable.
    n_lines, encoding = survey(path, most_cells)
    if not (options.encoding or encoding.lower().startswith(("utf", "ascii"))):
        notes.append(f"its words were read as {encoding}; --encoding sets another")
    sidecars = [] if description else bids_sidecars(path)
    stated = bids_preamble(sidecars, notes) if sidecars else None
    blocks = read_blocks(path, options.encoding or encoding)
    recording = read_table(blocks, 0 if is_ours else n_lines, options, notes, description, stated)
    return replace(recording, _origin=replace(recording._origin, files=sidecars))


def read_table(
    blocks: Iterator[str],
    n_lines: int,
    options: ReadOptions,
    notes: list[str],
    description: dict[str, Any] | None = None,
    stated: Preamble | None = None,
) -> Recording:
    """`description` is that of our own sidecar, and `stated` is what another's says."""
    head = _read_head(blocks)
    rewrite_known_layouts(head)
    layout = find_layout(head, options)
    check_size(n_lines * len(layout.kinds), MOST_CELLS + 2**16, "cells")
    preamble = stated or parse_preamble(layout.above, layout.delimiter == ",")
    sample = [
        split(line, layout.delimiter) for line in head[len(layout.above) :][:1000] if line.strip()
    ]
    header = _header(layout, sample, preamble)
    if stated and len(stated.columns) != len(layout.kinds):
        raise ValueError(
            f"its BIDS sidecar names {len(stated.columns)} columns, but it has {len(layout.kinds)}."
        )
    if not header and not layout.across and _is_numbered_header(sample):
        layout = layout._replace(above=head[: len(layout.above) + 1])
    header = header or [("", "")] * len(layout.kinds)

    body = Body(layout, options.decimal)
    for index, cells in enumerate(layout.across):
        body.add_cells(index, range(len(cells)), cells, lambda at: f"value {at + 1} of a line")
    if not layout.across:
        for block in itertools.chain(["\n".join(head[len(layout.above) :])], blocks):
            body.add_block(block)
    has_clock = "clock" in body.kinds or any(is_time_or_index(name) for name, _ in header)
    values, lines = body.finish(has_clock and len(header) > 1, notes)
    identities: set[str] = set()
    for index, (name, _) in enumerate(header):
        if is_identifying(name):
            identities |= body.words[index]
            if body.kinds[index] == "clock":  # A birth date is no clock, and not the start.
                body.kinds[index] = "text"
    first_times = (
        time for time, k in zip(body.first_times, body.kinds, strict=True) if k == "clock"
    )
    start = preamble.start or parse_moment(next(first_times, ""))
    columns = _columns(body, values, header, preamble)
    table = Table(columns, preamble.fs, start, body.events, notes, None if layout.across else lines)
    recording = _as_we_wrote_it(description, layout, table) or to_recording(table, options)
    return replace(recording, _origin=RecordingOrigin(identities=identities))


def _read_head(blocks: Iterator[str]) -> list[str]:
    """Enough lines to show the layout. The last is empty, unless the file ends without a break."""
    text = ""
    for block in blocks:
        text += block
        check_size(len(text), _LONGEST_HEAD, f"characters in its first {HEAD:,} lines")
        if text.count("\n") > HEAD:
            break
    return text.split("\n")


def _columns(
    body: Body, arrays: list[Array], header: list[tuple[str, str]], preamble: Preamble
) -> list[Column]:
    columns = []
    for (name, unit), kind, numbers, values in zip(
        header, body.kinds, body.numbers, arrays, strict=True
    ):
        if kind == "clock":
            columns.append(Column("time", "s", values))
        elif kind != "text":
            unit = numbers.unit or unit or ("" if is_time_or_index(name) else preamble.unit)
            is_ecg = name in preamble.ecg or name == (preamble.lead or None)
            columns.append(Column(name, unit, values, is_ecg))
    return columns


def _header(
    layout: Layout, sample: list[list[str]], preamble: Preamble
) -> list[tuple[str, str]] | None:
    width = len(layout.kinds)
    if any(layout.names):
        return [name_and_unit(name) for name in layout.names]
    used = max((k + 1 for k, kind in enumerate(layout.kinds) if kind != "missing"), default=width)
    if used <= len(preamble.columns) <= width:
        names = preamble.columns + [""] * (width - len(preamble.columns))
        return [(name, preamble.units.get(name, "")) for name in names]
    if preamble.lead and layout.kinds.count("number") == 1 and "clock" not in layout.kinds:
        return [(preamble.lead if kind == "number" else "", "") for kind in layout.kinds]
    # Rows may end with a delimiter that the header lacks.
    ends_with_one = not any("".join(row[width - 1 :]).strip() for row in sample)
    for count in (used, width) if ends_with_one else (width, used):
        if header := find_header(layout.above, layout.delimiter, count):
            return header + [("", "")] * (width - count)
    return None


def _is_numbered_header(sample: list[list[str]]) -> bool:
    """pandas heads unnamed columns 0, 1, 2, after an empty cell for its index."""
    first, *rest = sample[:20]
    labels = [bare(cell) for cell in first]
    has_index = labels[:1] == [""]
    if len(labels) < 2 or labels[has_index:] != [str(n) for n in range(len(labels) - has_index)]:
        return False
    return bool(rest) and (has_index or all("." in "".join(row[1:]) for row in rest))


def _as_we_wrote_it(
    description: dict[str, Any] | None, layout: Layout, table: Table
) -> Recording | None:
    """Our own output, restored from its sidecar if the table still matches that."""
    if not description or len(layout.above) != 1:
        return None
    expected = headings([(c["name"], c["unit"]) for c in description["channels"]])
    if split(layout.above[0], layout.delimiter) != expected:
        return None
    return restore(description, [column.values for column in table.columns[1:]])

"""Reading delimited text, by its structure and not by the device that wrote it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from skecg._core import Array
from skecg.io._identity import is_identifying
from skecg.io._options import ReadOptions, check_size
from skecg.io._origin import RecordingOrigin
from skecg.io._recording import Recording
from skecg.io._sidecar import read_sidecar, restore
from skecg.io._table import Column, Table, is_time_or_index, to_recording
from skecg.io._text.bids import bids_preamble, bids_sidecars
from skecg.io._text.body import Body
from skecg.io._text.cells import bare, parse_moment
from skecg.io._text.dialect import split
from skecg.io._text.header import find_header, name_and_unit
from skecg.io._text.layouts import rewrite_known_layouts
from skecg.io._text.lines import join_quoted_lines, most_lines, read_blocks
from skecg.io._text.preamble import Preamble, parse_preamble
from skecg.io._text.rows import HEAD, Layout, find_layout
from skecg.io._text.write import headings

_LONGEST_HEAD = 2**26  # characters in the lines that show the layout
_TAIL = 2**12  # characters that are held back from each block, in case they are the footer


def read_text(path: Path, options: ReadOptions) -> Recording:
    notes: list[str] = []
    n_lines = most_lines(path)
    description = read_sidecar(path)
    sidecars = [] if description else bids_sidecars(path)
    stated = bids_preamble(sidecars, notes) if sidecars else None
    blocks = read_blocks(path, options.encoding, notes)
    recording = read_table(blocks, n_lines, options, notes, description, stated)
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
    head, is_whole = _read_head(blocks)
    join_quoted_lines(head)
    rewrite_known_layouts(head)
    layout = find_layout(head, options)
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

    lines: Sequence[int] | Array
    if layout.across:
        body = _read_across(layout, options)
        lines = [len(layout.above) + 1] * len(layout.across[0])
    else:
        body = Body(layout, n_lines, options.decimal)
        _read_down(body, head[len(layout.above) :], None if is_whole else blocks, notes)
        has_clock = "clock" in body.kinds or any(is_time_or_index(name) for name, _ in header)
        lines = body.finish(has_clock and len(header) > 1, notes)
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
    table = Table(_columns(body, header, preamble), preamble.fs, start, body.events, notes, lines)
    del body  # The table may now replace its columns without holding both.
    recording = _as_we_wrote_it(description, layout, table) or to_recording(table, options)
    return replace(recording, _origin=RecordingOrigin(identities=identities))


def _read_head(blocks: Iterator[str]) -> tuple[list[str], bool]:
    """Enough lines to show the layout, and whether they are all. The last is empty if it ended."""
    parts: list[str] = []
    for block in blocks:
        parts.append(block)
        check_size(sum(map(len, parts)), _LONGEST_HEAD, f"characters in its first {HEAD:,} lines")
        # Two blocks are read, since the file's last, unended line comes as a block of its own.
        if (
            len(parts) > 2
            and sum(part.count("\n") for part in parts) > HEAD
            and block.endswith("\n")
        ):
            return "".join(parts).split("\n"), False
    return "".join(parts).split("\n"), True


def _read_down(body: Body, head: list[str], blocks: Iterator[str] | None, notes: list[str]) -> None:
    pending = "\n".join(head)
    if blocks is not None:
        body.add_lines(head[: HEAD // 4])  # These settle each column's decimal mark.
        pending = "\n".join(head[HEAD // 4 :])
        for block in blocks:
            cut = pending.rfind("\n", 0, -_TAIL) + 1
            if pending.count('"', 0, cut) % 2:  # not within a quoted cell
                cut = pending.rfind("\n", 0, pending.rfind('"', 0, cut)) + 1 or cut
            body.add_block(pending[:cut])
            pending = pending[cut:] + block
    body.add_last_lines(pending.split("\n"), notes)


def _read_across(layout: Layout, options: ReadOptions) -> Body:
    length = len(layout.across[0])
    body = Body(layout, length, options.decimal)
    for index, cells in enumerate(layout.across):
        body.add_cells(index, range(length), cells, lambda at: f"value {at + 1} of a line")
    return body


def _columns(body: Body, header: list[tuple[str, str]], preamble: Preamble) -> list[Column]:
    columns = []
    for (name, unit), kind, numbers, values in zip(
        header, body.kinds, body.numbers, body.columns, strict=True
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

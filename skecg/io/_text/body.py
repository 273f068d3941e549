"""Reading a table's rows, a block of lines at a time."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from skecg._core import Array, runs
from skecg.io._options import MOST_CELLS, check_size
from skecg.io._text.cells import MISSING, NumberColumn, Stopwatch, Where, bare, kind_of
from skecg.io._text.dialect import ONE_COLUMN, split
from skecg.io._text.lines import join_quoted_lines
from skecg.io._text.rows import Layout, is_comment, last_row

_SAMPLES, _EMPTY, _COMMENT = range(3)  # what a line is
_SHORTEST_GAP = 3  # empty rows; fewer are only spacing
_MOST_EVENTS = 2**20
_SPACING = ' \t",;|'


class Body:
    """Collects the columns of a table. Until `finish`, they have a row for each line."""

    def __init__(self, layout: Layout, n_lines: int, decimal: str | None) -> None:
        check_size(n_lines * len(layout.kinds), MOST_CELLS + 2**16, "cells")
        self.layout = layout
        self.kinds = list(layout.kinds)
        self.n_rows = 0
        self.numbers = [NumberColumn(decimal) for _ in self.kinds]
        self.columns = [np.full(n_lines, np.nan) for _ in self.kinds]
        self.events: list[tuple[int, str]] = []
        self.words: list[set[str]] = [set() for _ in self.kinds]  # of each column's events
        self.first_times = [""] * len(self.kinds)
        self._stopwatches = [Stopwatch() for _ in self.kinds]
        self._last_words = [""] * len(self.kinds)
        self._line_kinds = np.zeros(n_lines, np.int8)

    def add_block(self, text: str) -> None:
        """Whole lines, which are not the file's last."""
        if (values := self._plain_numbers(text)) is None:
            self.add_lines(text.split("\n")[:-1])
            return
        rows = self._next_rows(len(values))
        for column, column_values in zip(self.columns, values.T, strict=True):
            column[rows] = column_values

    def add_last_lines(self, lines: list[str], notes: list[str]) -> None:
        join_quoted_lines(lines)
        last = last_row(lines, self.layout, notes)
        self.add_lines(lines[: last + 1], may_be_cut=last == len(lines) - 1)

    def add_lines(self, lines: list[str], may_be_cut: bool = False) -> None:
        join_quoted_lines(lines)
        span = self._next_rows(len(lines))
        rows = []
        table = []
        for row, line in enumerate(lines, span.start):
            cells = split(line, self.layout.delimiter)
            if not line.strip(_SPACING) and line != '""':
                self._line_kinds[row] = _EMPTY
            elif is_comment(line, cells):
                self._line_kinds[row] = _COMMENT
            else:
                is_last = may_be_cut and row == span.stop - 1
                rows.append(row)
                table.append(
                    cells if len(cells) == len(self.kinds) else self._fit(cells, row, is_last)
                )
        for index, column in enumerate(zip(*table, strict=True)):
            self.add_cells(index, rows, column, lambda at: self._where(rows[at]))

    def add_cells(
        self, index: int, rows: Sequence[int], cells: Sequence[str], where: Where
    ) -> None:
        if self.kinds[index] == "missing":
            self.kinds[index] = next((k for k in map(kind_of, cells) if k != "missing"), "missing")
        if self.kinds[index] == "number":
            self.columns[index][rows] = self.numbers[index].parse(cells, where)
        elif self.kinds[index] == "clock":
            self.first_times[index] = self.first_times[index] or cells[0]
            self.columns[index][rows] = self._stopwatches[index].seconds(cells, where)
        elif self.kinds[index] == "text":
            # Each word is an event, unless it only repeats the one above.
            for row, cell in zip(rows, cells, strict=True):
                text = cell.strip(" '\"")
                previous = self._last_words[index]
                if text != previous and text.lower() not in MISSING:
                    self.events.append((row, text))
                    self.words[index].add(text)
                self._last_words[index] = text
            check_size(len(self.events), _MOST_EVENTS, "annotations")

    def finish(self, has_clock: bool, notes: list[str]) -> Sequence[int] | Array:
        """Drop the lines that are no rows, and return the line number of each row.

        With no clock to tell, a run of empty rows is a gap, and a few in a wide table are spacing.
        """
        line_kinds = self._line_kinds[: self.n_rows]
        first_line = len(self.layout.above) + 1
        is_row = line_kinds == _SAMPLES
        is_empty = line_kinds == _EMPTY
        if not has_clock:
            if len(self.kinds) == 1:
                _check_only_spacing(is_empty, first_line)
            for start, stop in runs(is_empty):
                is_row[start:stop] = stop - start >= _SHORTEST_GAP
            if n_missing := np.count_nonzero(is_row & is_empty):
                notes.append(f"{n_missing} empty rows in runs were read as missing samples")
            if skipped := np.count_nonzero(is_empty) - n_missing:
                notes.append(f"{skipped} empty row(s) were skipped; write NaN for a missing sample")
        if is_row.all():
            self.columns = [column[: self.n_rows] for column in self.columns]
            return range(first_line, first_line + self.n_rows)
        kept = np.flatnonzero(is_row).astype(np.int32)
        for index, column in enumerate(self.columns):
            self.columns[index] = column[kept]
        self.events = [(int(np.searchsorted(kept, row)), text) for row, text in self.events]
        return kept + first_line

    def _next_rows(self, count: int) -> slice:
        rows = slice(self.n_rows, self.n_rows + count)
        self.n_rows = rows.stop
        if (lack := rows.stop - len(self._line_kinds)) > 0:  # Rare line ends were not counted.
            check_size(rows.stop * len(self.kinds), MOST_CELLS, "cells")
            more = (0, lack + rows.stop // 2)
            self.columns = [np.pad(c, more, constant_values=np.nan) for c in self.columns]
            self._line_kinds = np.pad(self._line_kinds, more)
        return rows

    def _where(self, row: int) -> str:
        return f"line {len(self.layout.above) + row + 1}"

    def _fit(self, cells: list[str], row: int, is_last: bool) -> list[str]:
        """A row may leave off its last cells, or add empty ones."""
        width = len(self.kinds)
        is_short = len(cells) < self.layout.fewest_cells
        is_long = any(map(bare, cells[width:]))
        if is_long or (is_short and (is_last or self.layout.delimiter in " ,")):
            fault = "is truncated" if is_last and len(cells) < width else "is corrupt"
            raise ValueError(
                f"{self._where(row)} has {len(cells)} cells where the others have {width}: the "
                f"file {fault}, or needs --delimiter. Correct or remove that line."
            )
        return (cells + [""] * width)[:width]

    def _plain_numbers(self, text: str) -> Array | None:
        """NumPy's parser is ten times as fast, where every cell is a number as those above were."""
        marks = {column.decimal for column in self.numbers}
        delimiter = self.layout.delimiter
        if (
            set(self.kinds) != {"number"}
            or any(c.unit for c in self.numbers)
            or not re.search(r"\d", text)
        ):
            return None
        if "," in marks:
            if "." in text or delimiter == ",":
                return None
            text = text.replace(",", ".")
        with suppress(ValueError):
            parting = {ONE_COLUMN: ";", " ": None}.get(delimiter, delimiter)
            values = np.loadtxt(io.StringIO(text), delimiter=parting, comments=None, ndmin=2)
            # A column's first mark may part thousands, which takes a closer look.
            is_unsure = [column.decimal is None for column in self.numbers]
            if values.shape == (text.count("\n"), len(is_unsure)):
                return None if np.nan_to_num(values[:, is_unsure] % 1).any() else values
        return None


def _check_only_spacing(is_empty: Array, first_line: int) -> None:
    """In one column, an empty cell is an empty line. Only double spacing is surely no sample."""
    short = [start for start, stop in runs(is_empty) if stop - start < _SHORTEST_GAP]
    if short and len(short) < np.count_nonzero(~is_empty) - 1 - len(short) // 20:
        raise ValueError(
            f"line {first_line + short[0]} is empty, which in a single column may be a missing "
            "sample or only spacing. Write NaN for each missing sample, and remove the other lines."
        )

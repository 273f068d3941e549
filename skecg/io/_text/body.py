"""Reading a table's rows, a block of lines at a time.

NumPy parses plain blocks, and the csv module splits the others. pandas would pad a row that was
cut short, and could not name the line of a bad cell.
"""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from skecg._core import Array
from skecg._core.dsp import runs
from skecg.io._reading import check_size
from skecg.io._text.cells import MISSING, NumberColumn, Stopwatch, Where, bare, kind_of
from skecg.io._text.dialect import ONE_COLUMN, split
from skecg.io._text.rows import LONGEST_FOOTER, Layout, is_comment, is_remark

_SAMPLES, _EMPTY, _COMMENT = range(3)  # what a line is
_SHORTEST_GAP = 3  # empty rows; fewer are only spacing
_MOST_EVENTS = 2**20
_SPACING = ' \t",;|'


class Body:
    """Collects the columns of a table. They have a value for each line of samples."""

    def __init__(self, layout: Layout, decimal: str | None) -> None:
        self.layout = layout
        self.kinds = list(layout.kinds)
        self.numbers = [NumberColumn(decimal) for _ in self.kinds]
        self.events: list[tuple[int, str]] = []
        self.words: list[set[str]] = [set() for _ in self.kinds]  # of each column's events
        self.first_times = [""] * len(self.kinds)
        self._columns = [bytearray() for _ in self.kinds]  # of float64, which grow in place
        self._stopwatches = [Stopwatch() for _ in self.kinds]
        self._last_words = [""] * len(self.kinds)
        self._line_kinds = bytearray()
        self._footer: list[tuple[int, str]] = []

    def add_block(self, text: str) -> None:
        """Whole lines. Only the file's last may lack its line feed."""
        if not self._footer and (values := self._plain_numbers(text)) is not None:
            self._line_kinds += bytes(len(values))
            for stored, more in zip(self._columns, values.T, strict=True):
                stored += more.tobytes()
            return
        rows, table = [], []
        for row, line in enumerate(io.StringIO(text), len(self._line_kinds)):
            cells = split(line.rstrip("\n"), self.layout.delimiter)
            self._line_kinds.append(self._kind_of_line(row, line.rstrip("\n"), cells))
            if self._line_kinds[row] == _SAMPLES:
                rows.append(row)
                table.append(self._fit(cells, row, is_last=not line.endswith("\n")))
        for index, column in enumerate(zip(*table, strict=True)):
            self.add_cells(index, rows, column, lambda at: self._where(rows[at]))

    def add_cells(
        self, index: int, rows: Sequence[int], cells: Sequence[str], where: Where
    ) -> None:
        values = np.full(len(cells), np.nan)
        if self.kinds[index] == "missing":
            self.kinds[index] = next((k for k in map(kind_of, cells) if k != "missing"), "missing")
        if self.kinds[index] == "number":
            values = self.numbers[index].parse(cells, where)
        elif self.kinds[index] == "clock":
            self.first_times[index] = self.first_times[index] or cells[0]
            values = self._stopwatches[index].seconds(cells, where)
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
        self._columns[index] += np.asarray(values, float).tobytes()

    def finish(self, has_clock: bool, notes: list[str]) -> tuple[list[Array], Array | range]:
        """The columns, and the line number of each row.

        With no clock to tell, a run of empty rows is a gap, and a few in a wide table are spacing.
        """
        line_kinds = np.frombuffer(self._line_kinds[: self._line_kinds.rfind(_SAMPLES) + 1], "i1")
        first_line = len(self.layout.above) + 1
        columns = [np.frombuffer(self._columns.pop(0)) for _ in self.kinds]
        if self._footer:
            notes.append(f"{len(self._footer)} line(s) of words below the table were left out")
        if not line_kinds.any():
            return columns, range(first_line, first_line + len(columns[0]))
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
        kept = np.flatnonzero(is_row).astype(np.int32)
        missing = np.flatnonzero(is_empty[kept])
        columns = [np.insert(c, missing - np.arange(len(missing)), np.nan) for c in columns]
        self.events = [(int(np.searchsorted(kept, row)), text) for row, text in self.events]
        return columns, kept + first_line

    def _kind_of_line(self, row: int, line: str, cells: list[str]) -> int:
        if not line.strip(_SPACING) and line != '""':
            return _EMPTY
        if is_comment(line, cells):
            return _COMMENT
        if len(self._footer) < LONGEST_FOOTER and is_remark(cells, self.kinds):
            self._footer.append((row, line))
            return _COMMENT
        for at, words in self._footer[:1]:
            raise ValueError(
                f"{self._where(at)} has {words[:40]!r} where numbers belong. Correct it, or leave "
                "the cell empty."
            )
        return _SAMPLES

    def _where(self, row: int) -> str:
        return f"line {len(self.layout.above) + row + 1}"

    def _fit(self, cells: list[str], row: int, is_last: bool) -> list[str]:
        """A row may leave off its last cells, or add empty ones."""
        if len(cells) == (width := len(self.kinds)):
            return cells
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
        mark = "," if "," in marks else "."
        if mark == ",":
            if "." in text or "." in marks or delimiter == ",":
                return None
            text = text.replace(",", ".")
        parting = {ONE_COLUMN: ";", " ": None}.get(delimiter, delimiter)
        parse = partial(np.loadtxt, delimiter=parting, comments=None, ndmin=2)
        with suppress(ValueError):
            values = parse(io.StringIO(text))
            if values.shape != (text.count("\n"), len(self.numbers)):
                return None
            for column, numbers in zip(self.numbers, values.T, strict=True):
                column.learn_from(numbers, mark)
            # A column's first mark may part thousands, as in 1.000, which takes a closer look.
            unsure = [index for index, column in enumerate(self.numbers) if not column.decimal]
            if not unsure or "." not in text:
                return values
            cells = parse(io.StringIO(text), dtype="S64", usecols=unsure)
            return None if b"." in cells.tobytes() else values
        return None


def _check_only_spacing(is_empty: Array, first_line: int) -> None:
    """In one column, an empty cell is an empty line. Only double spacing is surely no sample."""
    short = [start for start, stop in runs(is_empty) if stop - start < _SHORTEST_GAP]
    if short and len(short) < np.count_nonzero(~is_empty) - 1 - len(short) // 20:
        raise ValueError(
            f"line {first_line + short[0]} is empty, which in a single column may be a missing "
            "sample or only spacing. Write NaN for each missing sample, and remove the other lines."
        )

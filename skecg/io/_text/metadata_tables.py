"""Telling a database's tables of patients and labels from its recordings."""

import csv
import itertools
from pathlib import Path

import numpy as np

from skecg._core import Array
from skecg.io._choosing import is_waveform
from skecg.io._reading import MOST_CELLS
from skecg.io._text.cells import bare, kind_of
from skecg.io._text.header import name_and_unit
from skecg.io._text.lines import read_blocks, survey
from skecg.io._vocabulary import Naming, naming_of

_ROWS = 400
_FEWEST_SAMPLES = 80


def holds_no_signal(path: Path) -> bool:
    """Whether a text file is a table, but one with no waveform and no column named as ECG."""
    try:
        head = "".join(itertools.islice(read_blocks(path, survey(path, MOST_CELLS)[1]), 2))
        lines = [line[: 2**16] for line in head.split("\n")[:_ROWS] if line.strip()]
        tables = [list(csv.reader(lines, delimiter=delimiter)) for delimiter in ",;\t|"]
    except (ValueError, csv.Error):
        return False
    rows = max(tables, key=lambda table: len(table[0]) if table else 0)
    if (
        len(rows) < 2
        or len(rows[0]) < 2
        or sum(len(row) == len(rows[0]) for row in rows) < 0.9 * len(rows)
    ):
        return False
    for heading, *cells in zip(*(row for row in rows if len(row) == len(rows[0])), strict=True):
        numbers = np.array([_as_number(cell) for cell in cells if kind_of(cell) == "number"])
        is_named = naming_of(name_and_unit(heading)[0]) is Naming.ECG
        if len(numbers) > 0.5 * len(cells) and (is_named or _is_smooth(numbers)):
            return False
    # Rows of thousands of numbers are leads, one to a line.
    return len(rows[0]) < 200


def _as_number(cell: str) -> float:
    try:
        return float(bare(cell).replace(",", "."))
    except ValueError:
        return 0.0


def _is_smooth(values: Array) -> bool:
    """A few values may be smooth by chance. So are sorted IDs, but they never turn back."""
    if len(values) < _FEWEST_SAMPLES or not np.isfinite(values).all():
        return False
    return bool(np.mean(np.diff(values) < 0) > 0.05) and is_waveform(values)

"""Writing a plain table that any spreadsheet or `pandas.read_csv` opens."""

import csv
import gzip
import re
from pathlib import Path

import numpy as np

from skecg.io._names import ending_of
from skecg.io._recording import Channel, Recording
from skecg.io._sidecar import count_rows, describe, rows_between, sidecar_of, strides

_ROWS_AT_A_TIME = 2**15
_FORMULA = re.compile(r"\s*[=+\-@]")


def headings(channels: list[tuple[str, str]]) -> list[str]:
    """The header row for channels of these names and units."""
    titles = [" ".join((f"{name} ({unit})" if unit else name).split()) for name, unit in channels]
    return ["time (s)", *map(as_plain_cell, titles)]


def as_plain_cell(text: str) -> str:
    """The apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def write_text(path: Path, recording: Recording) -> None:
    delimiter = "," if ending_of(path).startswith(".csv") else "\t"
    fs = strides(recording)[0]
    n_rows = count_rows(recording)
    line = delimiter.join(["%.7f", *map(_number_format, recording.channels)]) + "\n"
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    with opener(path, "wt", encoding="utf-8", newline="") as file:
        header = headings([(channel.name, channel.unit) for channel in recording.channels])
        csv.writer(file, delimiter=delimiter, lineterminator="\n").writerow(header)
        for start in range(0, n_rows, _ROWS_AT_A_TIME):
            stop = min(start + _ROWS_AT_A_TIME, n_rows)
            table = [np.arange(start, stop) / fs, *rows_between(recording, start, stop)]
            text = line * (stop - start) % tuple(np.transpose(table).ravel().tolist())
            file.write(text.replace("nan", ""))
    sidecar_of(path).write_text(describe(recording, path.stat().st_size))


def _number_format(channel: Channel) -> str:
    """Nine digits are plenty for a denoised lead; any other keeps every one."""
    return "%.9g" if channel._origin.changed else "%r"

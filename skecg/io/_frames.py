"""Which columns of a pandas table hold ECG."""

import re
from collections import Counter
from typing import Any

import numpy as np

from skecg._core.signals import as_real
from skecg.io._choosing import Shape, judge_channels
from skecg.io._recording import Channel
from skecg.io._text.header import name_and_unit
from skecg.io._vocabulary import Naming, naming_of

_MOST = 0.8  # the share of a wide table's headings that follow one pattern


def ecg_columns(frame: Any, fs: float, has_lead_columns: bool) -> list[int]:
    """Their positions: each a lead, or else each a sample of the signals in the rows."""
    for position in np.flatnonzero(frame.dtypes == np.dtype(object)):
        if any(np.ndim(cell) for cell in frame.iloc[:100, position]):
            raise ValueError(
                f"The cells of the column {frame.columns[position]!r} hold arrays, as in a nested "
                "table. Stack the signals' columns: np.array(frame[columns].to_numpy().tolist())."
            )
    return _leads(frame, fs) if has_lead_columns else _samples(frame)


def _leads(frame: Any, fs: float) -> list[int]:
    """By the rule for files. Columns that only have numbers for names are all taken for leads."""
    channels = {
        position: Channel(*name_and_unit(str(name)), fs, as_real("x", column).astype(float))
        for position, (name, column) in enumerate(frame.items())
        if _is_numeric(column) and not _is_a_clock(column)
    }
    if not any(isinstance(name, str) for name in frame.columns):
        return list(channels)
    verdicts = dict(zip(channels, judge_channels(list(channels.values()), None), strict=True))
    if unclear := [
        channels[position].name
        for position, (is_ecg, reason) in verdicts.items()
        if not is_ecg and Shape.UNCLEAR.value in reason
    ]:
        raise ValueError(
            f"The columns {unclear} show no clear QRS complexes, so they may or may not be ECG. "
            "Leave them out, put 'ECG' in their names, or pass the leads' .to_numpy().T."
        )
    return [position for position, verdict in verdicts.items() if verdict.is_ecg]


def _samples(frame: Any) -> list[int]:
    """A label or an age stands out by its heading, or by whole numbers at an end of the rows."""
    patterns = [re.sub(r"[\d.e+-]*\d", "0", str(name)) for name in frame.columns]
    usual, count = Counter(patterns).most_common(1)[0] if patterns else ("", 0)
    columns = [
        position
        for position, pattern in enumerate(patterns)
        if pattern == usual
        or (count < _MOST * len(patterns) and naming_of(pattern) is not Naming.OTHER)
    ]
    if len(columns) < 20:
        return columns
    ends = [end for end in (columns[0], columns[-1]) if _is_a_label(frame.iloc[:, end])]
    inner = [position for position in columns if position not in ends]
    return inner if ends and (as_real("x", frame.iloc[:100, inner]) % 1 > 0).any() else columns


def _is_a_label(column: Any) -> bool:
    return not _is_numeric(column) or (column.nunique() > 1 and not (column % 1).any())


def _is_numeric(column: Any) -> bool:
    try:
        return as_real("x", column).dtype.kind != "b"
    except (TypeError, ValueError):
        return False


def _is_a_clock(column: Any) -> bool:
    return len(column) > 2 and column.is_monotonic_increasing and column.iloc[-1] > column.iloc[0]

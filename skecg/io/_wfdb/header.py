"""WFDB headers, as header(5) specifies them and as databases really write them.

wfdb's own parser is slower, and takes an uncalibrated signal for millivolts. Its version 4 also
drops the µ of µV, and takes a garbled rate for 250 Hz.
"""

import datetime
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from skecg.io._fields import decoded, moment_in
from skecg.io._names import beside
from skecg.io._reading import MOST_CHANNELS, MOST_SAMPLES, check_size

NOTHING = "~"  # in place of a file's or a segment's name
_DEFAULT_GAIN = 200.0
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]+)(?:\(([+-]?\d+)\))?(?:/(.*))?")
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_CLOCK = re.compile(r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?)(\.\d+)?")
_DATES = ("%d/%m/%Y", "%Y-%m-%d", "%d-%b-%Y", "%d-%m-%Y", "%d.%m.%Y", "%Y/%m/%d")


class Signal(NamedTuple):
    """A signal line. `unit` is empty for a signal that is not calibrated."""

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    first_value: int
    checksum: int  # 0 if it is not given
    name: str


@dataclass(frozen=True)
class Header:
    """A record has `signals`, or else `segments`, each a name and a count of frames."""

    path: Path
    fs: float
    n_frames: int | None
    start: datetime.datetime | datetime.time | None
    signals: list[Signal]
    segments: list[tuple[str, int]]
    comments: list[str]
    notes: list[str]


def read_header(path: Path) -> Header:
    check_size(path.stat().st_size, 2**24, "bytes of header")
    text = re.sub(r"\\\r?\n#\+", "", decoded(path.read_bytes()))  # our long comments
    lines = [line.strip() for line in re.split(r"[\r\n]", text)]
    comments = [line[1:].strip() for line in lines if line.startswith("#")]
    first, *rest = [line.split(None, 8) for line in lines if line and line[0] != "#"] or [[""]]
    notes: list[str] = []
    try:
        # After a slash comes a count of segments, unless what is before it is a folder.
        n_segments = re.fullmatch(r".*/(\d+)", first[0])
        is_segmented = bool(n_segments) and all(len(fields) == 2 for fields in rest)
        expected = int(n_segments[1] if n_segments and is_segmented else first[1])
        fs = float(first[2].split("/")[0])
        n_frames = int([*first, "0"][3])
        if not 0 < fs < math.inf or n_frames < 0:
            raise ValueError(first[2])
        segments = [(name, int(length)) for name, length in rest] if is_segmented else []
    except (ValueError, IndexError):
        raise ValueError(
            f"{path.name} is not a valid WFDB header: its first line has no valid count of "
            "signals, sampling rate or length. Correct it."
        ) from None
    check_size(n_frames, MOST_SAMPLES, "samples")
    check_size(0 if segments else expected, MOST_CHANNELS, "signals")
    if len(rest) != expected or not expected:
        raise ValueError(f"{path.name} announces {expected} lines but has {len(rest)} of them.")
    signals = [] if segments else [_signal(fields, n, path) for n, fields in enumerate(rest, 1)]
    if any(not signal.unit for signal in signals):
        notes.append("a gain of 0 means that a signal is not calibrated, so it has no unit")
    start = _start(first[4:], notes)
    return Header(path, fs, n_frames or None, start, signals, segments, comments, notes)


def wfdb_parts(path: Path) -> list[Path]:
    """The files that a header names: its segments' headers, or its signals."""
    header = read_header(path)
    names = [f"{name}.hea" for name, _ in header.segments] + [s.file for s in header.signals]
    return [beside(path, name) for name in dict.fromkeys(names)]


def _signal(fields: list[str], number: int, path: Path) -> Signal:
    # Some writers put the name straight after the last number that they know.
    numbers = list(map(int, takewhile(_INTEGER.fullmatch, fields[3:8])))
    n_numbers = 3 + len(numbers)
    name = " ".join(fields[n_numbers:]) or f"ch{number}"
    layout = _FORMAT.fullmatch([*fields, ""][1])
    scale = _GAIN.fullmatch([*fields, "0", "0"][2])
    try:
        if not (layout and scale and math.isfinite(gain := float(scale[1]))):
            raise ValueError(fields)
    except ValueError:
        raise ValueError(f"signal {number} of {path.name} has no valid format or gain.") from None
    if n_numbers < 8 and re.match(r"[\d.+-]+ [\d.+-]", name):
        raise ValueError(f"signal {number} of {path.name} has a corrupt number. Correct it.")
    zero = numbers[1] if len(numbers) > 1 else 0
    signal = Signal(
        file=fields[0],
        format=int(layout[1]),
        per_frame=int(layout[2] or 1) or 1,
        skew=int(layout[3] or 0),
        offset=int(layout[4] or 0),
        gain=gain or _DEFAULT_GAIN,
        baseline=int(scale[2]) if scale[2] else zero,
        unit=scale[3] or ("mV" if gain else ""),
        first_value=numbers[2] if len(numbers) > 2 else zero,
        checksum=numbers[3] if len(numbers) > 3 else 0,
        name=name,
    )
    largest = max(signal.skew, signal.offset, abs(signal.baseline), abs(signal.first_value))
    check_size(max(largest, 2**16 * signal.per_frame), MOST_SAMPLES, "in a signal's field")
    return signal


def _start(fields: list[str], notes: list[str]) -> datetime.datetime | datetime.time | None:
    """A time and a date, in either order. What cannot be read is left out, with a note."""
    time = date = None
    for field in fields:
        with suppress(ValueError):
            if clock := _CLOCK.fullmatch(field):
                hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
                time = datetime.time(hours, minutes, seconds, round(1e6 * float(clock[4] or 0)))
                continue
        date = date or moment_in(field, _DATES)
        if not date:
            notes.append(f"its start, {field!r}, is no date or time, and was left out")
    return datetime.datetime.combine(date, time or datetime.time()) if date else time

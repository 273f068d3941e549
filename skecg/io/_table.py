"""From columns of numbers to a recording: which column is time, and what it says."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from skecg._core import MOST_LEADS, Array
from skecg._core.checks import check_rate
from skecg.io._clock import Clock, fit_clock, roundest
from skecg.io._reading import CLOCK_ERROR, MOST_CELLS, ReadOptions
from skecg.io._recording import Annotation, Channel, Recording
from skecg.io._vocabulary import (
    SECONDS,
    Naming,
    is_known_name,
    is_uncalibrated,
    naming_of,
    volts_per,
    words,
)

# Narrower than a factor of 1000, so that at most one of s, ms, µs and ns gives such a rate.
ECG_RATES = (25.0, 20_000.0)
_TIME = re.compile(r"time|zeit|temps|tiempo|\btempo\b|\btijd|elapsed|clock|epoch|^ts?\b|^date")
_PLAIN_TIME = re.compile(
    r"(elapsed )?(time( ?stamps?)?|zeit\w*|temps|tiempo|tempo|tijd|t|ts)( \w{1,2})?"
)
_INDEX = re.compile(r"^(samples?|sample ?(no|nr|num|number|index|id)|index|idx|n|no|nr|row)$")
_MOST_ROWS = 2**18  # that are looked at, to tell whether a column keeps time
_MOST_COMPARED = 2000  # rows, to tell which way time runs
_ROUGH = 0.5  # variance of the steps, over that of the values; 2 in white noise
_UNIX_TIMES = (9.4e8, 4.1e9)  # seconds: the years 2000 to 2100
_FEWEST_ROWS = 16  # in which an unnamed column can be told for a clock or a counter


class Column(NamedTuple):
    name: str
    unit: str
    values: Array
    is_ecg: bool = False


@dataclass
class Table:
    """`events` are (row, text). `lines` has each row's line number, if it came from text."""

    columns: list[Column]
    fs: float | None = None
    start: datetime.datetime | datetime.time | None = None
    events: list[tuple[int, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    lines: Sequence[int] | Array | None = None
    comments: Sequence[str] = ()

    def where(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"


def to_recording(table: Table, options: ReadOptions) -> Recording:
    wanted = {lead.casefold() for lead in options.leads or ()}
    signals = []
    clocks = []
    for position, column in enumerate(table.columns):
        if column.name.casefold() not in wanted and _keeps_time(table, position):
            clocks.append(column)
        elif np.isinf(column.values).any():
            raise ValueError(
                f"{table.where(int(np.isinf(column.values).argmax()))} holds infinity. Leave "
                "unusable samples empty, or write NaN."
            )
        elif column.name or not np.isnan(column.values).all():
            signals.append(column)
    if not signals:
        raise ValueError("it holds no signal, only time stamps or empty columns.")

    _check_time_runs_down(signals)
    fs, clock = _timing(table, clocks, options)
    gap_rows, n_lost = (clock.gap_rows, clock.n_lost) if clock else (np.zeros(0, int), np.zeros(0))
    if n_lost.sum() * len(signals) > MOST_CELLS:
        raise ValueError(
            f"time jumps by {n_lost.max() / fs:.0f} s at {table.where(gap_rows[n_lost.argmax()])}, "
            "too long a gap to fill. Correct that stamp, or split the file there."
        )
    missing_before = np.repeat(gap_rows, n_lost.astype(int))  # a row, once for each lost sample
    channels = [
        Channel(
            column.name or f"ch{number}",
            column.unit,
            fs,
            np.insert(column.values, missing_before, np.nan) if len(gap_rows) else column.values,
            column.is_ecg,
        )
        for number, column in enumerate(signals, 1)
    ]
    if n_gaps := np.count_nonzero(n_lost):
        table.notes.append(f"time jumps in {n_gaps} place(s), which are now gaps")
    annotations = [
        Annotation(float(row + np.searchsorted(missing_before, row, side="right")) / fs, text)
        for row, text in table.events
    ]
    start = table.start or _start_by([c for c in clocks if _TIME.search(words(c.name))])
    return Recording(channels, start, annotations, table.comments, notes=table.notes)


def is_time_or_index(name: str) -> bool:
    return bool(_TIME.search(words(name)) or _INDEX.match(words(name)) or name.lower() in SECONDS)


def _keeps_time(table: Table, position: int) -> bool:
    """What a column is called outranks how its numbers run."""
    name, unit, values, _ = table.columns[position]
    if len(table.columns) == 1 or np.isnan(values).all():
        return False
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values[np.isfinite(values)][:_MOST_ROWS])
    advances = not len(steps) or bool(np.mean(steps >= 0) > 0.9)
    is_in_seconds = unit.lower() in SECONDS
    if _PLAIN_TIME.fullmatch(words(name)) or name.lower() in SECONDS:
        return not volts_per(unit) or _climbs_evenly(steps)
    if _TIME.search(words(name)) and not volts_per(unit):  # unlike a pulse's transit time
        return advances and bool(np.mean(steps < 0) < 0.1 * np.mean(steps > 0) or not len(steps))
    if _INDEX.match(words(name)) or (is_in_seconds and not is_known_name(name)):
        return advances and (not volts_per(unit) or _climbs_evenly(steps))
    naming = naming_of(name)
    # A matrix's name or unit is given to all its columns, the clock among them.
    if naming in (Naming.ECG, Naming.LIKELY) or volts_per(unit):
        return naming is not Naming.OTHER and _climbs_evenly(steps)
    if naming is not Naming.NAMELESS or not is_uncalibrated(unit) or len(steps) < _FEWEST_ROWS:
        return False
    # No ECG climbs all the way, as a clock does, nor by one at a time, as a counter does.
    return bool(np.mean(steps > 0) > 0.95 or (steps.min() >= 0 and np.mean(steps > 0) > 0.3))


def _climbs_evenly(steps: Array) -> bool:
    is_long = len(steps) > _FEWEST_ROWS**2
    return bool(is_long and (steps > 0).all() and np.std(steps) < 0.5 * np.mean(steps))


def _check_time_runs_down(signals: Sequence[Column]) -> None:
    """A signal changes little from one sample to the next, so that shows which way it runs."""
    if len(signals) <= MOST_LEADS:
        return
    rows = np.nan_to_num([column.values[:_MOST_COMPARED] for column in signals]).T
    rows -= rows.mean(axis=0)
    rows /= rows.std(axis=0) + 1e-300
    if len(rows) > 2 and np.diff(rows, axis=0).var() > max(np.diff(rows, axis=1).var(), _ROUGH):
        raise ValueError(
            f"each of its rows is a signal of {len(signals)} values, as in a table of beats, so it "
            "is no single recording. Load it with pandas.read_csv, leave out any label, and pass "
            "the array to skecg.denoise."
        )


def _start_by(clocks: Sequence[Column]) -> datetime.datetime | None:
    """In UTC, from stamps that count seconds, or their thousandths and so on, since 1970."""
    for clock in clocks:
        for unit in (1.0, 1e-3, 1e-6, 1e-9):
            if _UNIX_TIMES[0] < (seconds := float(clock.values[0]) * unit) < _UNIX_TIMES[1]:
                return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)
    return None


def _timing(
    table: Table, columns: list[Column], options: ReadOptions
) -> tuple[float, Clock | None]:
    """The sampling rate, and the clock that says where samples were lost."""
    known = table.fs or options.fs
    fitted = [(c, clock) for c in columns if (clock := fit_clock(_without_holes(c.values)))]
    fitted.sort(key=lambda pair: pair[1].tolerance / pair[1].step)
    fitted.sort(key=lambda pair: not is_time_or_index(pair[0].name))  # A named clock comes first.
    timed = [(rate, clock) for c, clock in fitted if (rate := _rate(c, clock, known))]
    named = [] if timed else [c for c in columns if _TIME.search(words(c.name))]
    broken = [c for c in named if (np.diff(c.values) < 0).any()]
    if broken and not options.fs:
        row = int(np.nanargmin(np.diff(broken[0].values))) + 1
        raise ValueError(
            f"time runs backwards at {table.where(row)}. Sort or split the file, or pass --fs "
            "(fs= in Python) to take the rows as they come."
        )
    if timed and table.fs and abs(timed[0][0] / table.fs - 1) > CLOCK_ERROR + _doubt(timed[0][1]):
        rates = table.fs, timed[0][0]
        if not options.fs or min(abs(options.fs / rate - 1) for rate in rates) > CLOCK_ERROR:
            raise ValueError(
                f"it states {rates[0]:g} Hz, but its time stamps give {rates[1]:g} Hz. Say which "
                "is right with --fs (fs= in Python)."
            )
        table.notes.append(f"it states {rates[0]:g} Hz, and its time stamps give {rates[1]:g} Hz")
        return float(options.fs), timed[0][1]
    fs = table.fs or (timed[0][0] if timed else options.fs)
    if not fs:
        raise ValueError("it does not give its sampling rate. Pass it with --fs (fs= in Python).")
    check_rate(fs)
    if timed and not table.fs and options.fs:
        agrees = abs(options.fs / fs - 1) <= CLOCK_ERROR + _doubt(timed[0][1])
        fs = options.fs if agrees and not options.fs_is_fallback else fs
    counters = [clock for _, clock in fitted if np.isclose(clock.step, 1)]
    clocks = [clock for _, clock in timed] + counters
    return float(fs), clocks[0] if clocks else None


def _without_holes(stamps: Array) -> Array:
    """Fill empty cells between stamps; those at the ends carry on at the usual step."""
    is_known = np.isfinite(stamps)
    if np.count_nonzero(is_known) in (0, 1, len(stamps)):
        return stamps
    rows = np.flatnonzero(is_known)
    step = np.median(np.diff(stamps[rows]) / np.diff(rows))
    every = np.arange(len(stamps))
    return step * every + np.interp(every, rows, stamps[rows] - step * rows)


def _doubt(clock: Clock) -> float:
    return clock.tolerance / clock.step


def _rate(column: Column, clock: Clock, known: float | None) -> float | None:
    """In Hz, if the column is time and its unit is stated or only one makes sense."""
    stated = [
        SECONDS[word]
        for word in (column.unit.lower(), *words(column.name).split()[-1:])
        if word in SECONDS
    ]
    if stated:
        candidates = stated[:1]
    elif np.isclose(clock.step, 1) or _INDEX.match(words(column.name)):
        return None  # milliseconds at 1000 Hz, or a count of samples
    else:
        units = (1.0, 1e-3, 1e-6, 1e-9)
        candidates = [u for u in units if ECG_RATES[0] <= 1 / (u * clock.step) <= ECG_RATES[1]]
    if not candidates:
        return None
    rate = 1 / (candidates[0] * clock.step)
    # With neither a unit nor a name, a whole step may as well count samples or packets.
    proven = stated or _TIME.search(words(column.name)) or clock.step < 1
    agrees = known and abs(rate / known - 1) <= CLOCK_ERROR
    if not (proven or agrees) or (_doubt(clock) > CLOCK_ERROR and not agrees):
        return None
    return roundest(rate, _doubt(clock))

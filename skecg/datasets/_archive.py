"""Reading many recordings into one array, with one rate, unit and order of leads."""

import math
import re
import tempfile
import weakref
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from skecg._core import (
    CHEST_LEADS,
    LIMB_LEADS,
    SAME_RATE,
    Array,
    rate_ratio,
    resample_across_gaps,
    spread,
    standard_name,
    with_length,
)
from skecg.datasets._download import cache_folder
from skecg.io import Channel, Recording
from skecg.io._finding import is_no_recording
from skecg.io._identity import patient_of
from skecg.io._options import ReadOptions
from skecg.io._read import installed_memory, open_recording
from skecg.io._units import volts_per

_PROBED = 25  # files, from which the usual leads and rate are taken
_WORTH_PROCESSES = 2e8  # samples at the files' own rates; fewer are read before a process starts
_EDGE = 1.0  # seconds read past the end, for the resampling filter


class Layout(NamedTuple):
    """What every record is brought to. `unit` is that of files that state none."""

    leads: list[str]
    fs: float
    duration: float | None
    unit: str | None
    may_resample: bool


class Loaded(NamedTuple):
    """`problem` says why there are no `signals`; it is empty for a file of metadata."""

    signals: Any = None
    diagnoses: Sequence[str] = ()
    patient: str = ""
    problem: str = ""


class MixedRatesError(Exception):
    """Not the fault of one file, so it stops the whole."""


def usual_layout(
    files: Sequence[Path],
    options: ReadOptions,
    fs: float | None,
    duration: float | None,
    leads: Sequence[str] | None,
    unit: str | None,
) -> tuple[Layout, float, float]:
    """What is not given follows the commonest files. Also their mean seconds and rate."""
    usual = []
    errors = []
    for file in dict.fromkeys([*spread(list(files), _PROBED), *files]):
        try:
            usual.append([c for c in open_recording(file, options).channels if c.is_ecg])
        except (ValueError, OSError) as error:
            errors += [] if is_no_recording(file, error) else [_in_our_words(error)]
        if len(usual) == _PROBED:
            break
    if not usual:
        raise ValueError(f"None of the {len(files)} files can be used. {' '.join(errors[:1])}")
    commonest = Counter(frozenset(_name(c.name) for c in ecg) for ecg in usual).most_common(1)[0][0]
    model = next(ecg for ecg in usual if {_name(c.name) for c in ecg} == commonest)
    order = [*LIMB_LEADS, *CHEST_LEADS, *(_name(c.name) for c in model)]
    names = sorted(commonest, key=order.index) if leads is None else list(map(_name, leads))
    if unit is None and not any(volts_per(ecg[0].unit) for ecg in usual):
        unit = ""
    seconds = np.mean([len(ecg[0].samples) / ecg[0].fs for ecg in usual])
    return (
        Layout(names, fs or model[0].fs, duration, unit, fs is not None),
        float(seconds),
        model[0].fs,
    )


def load_all(
    files: Sequence[Path],
    options: ReadOptions,
    layout: Layout,
    n_samples: float,
    n_jobs: int | None,
    verbose: bool | None,
) -> Iterator[Loaded]:
    from tqdm.auto import tqdm

    parallel = Parallel(n_jobs if n_samples > _WORTH_PROCESSES else 1, return_as="generator")
    results = parallel(delayed(_load)(file.absolute(), options, layout) for file in files)
    is_quiet = None if verbose is None else not verbose
    try:
        yield from tqdm(results, "Loading", len(files), unit=" files", disable=is_quiet, delay=0.5)
    except MixedRatesError as error:
        raise ValueError(str(error)) from None


class Stack:
    """Records as the rows of one array, which is on disk if need be; or a list, if they differ."""

    def __init__(self, most: int, n_bytes: float, memmap: bool | None) -> None:
        self._most = most
        self._is_on_disk = n_bytes > installed_memory() / 2 if memmap is None else memmap
        self._rows: Any = None
        self._count = 0

    def add(self, signals: Array) -> None:
        if self._rows is None:
            self._rows = self._make_room((self._most, *signals.shape))
        if isinstance(self._rows, np.ndarray) and signals.shape != self._rows.shape[1:]:
            if self._is_on_disk:
                raise ValueError(
                    "The recordings differ in length. To map them to disk, pass duration."
                )
            self._rows = [*self._rows[: self._count], *[None] * (self._most - self._count)]
        self._rows[self._count] = signals
        self._count += 1

    def result(self) -> Any:
        return self._rows[: self._count]

    def _make_room(self, shape: tuple[int, ...]) -> Array:
        if not self._is_on_disk:
            return np.empty(shape, np.float32)
        cache_folder().mkdir(parents=True, exist_ok=True)  # The system's own may be in memory.
        folder = tempfile.TemporaryDirectory(dir=cache_folder(), ignore_cleanup_errors=True)
        rows = np.memmap(Path(folder.name, "X"), np.float32, "w+", shape=shape)
        weakref.finalize(rows, folder.cleanup)
        return rows


def _load(file: Path, options: ReadOptions, layout: Layout) -> Loaded:
    try:
        recording = open_recording(file, options)
        signals = _conformed(_chosen(recording, layout.leads), layout, file)
    except (ValueError, OSError) as error:
        problem = _in_our_words(error).removeprefix(f"{file}: ")
        return Loaded(problem="" if is_no_recording(file, error) else problem)
    stated = (re.fullmatch(r"Dx\s*:(.*)", line, re.I) for line in recording.comments)
    codes = [code for found in stated if found for code in re.findall(r"\d+", found[1])]
    return Loaded(signals, codes, patient_of(recording))


def _chosen(recording: Recording, leads: list[str]) -> list[Channel]:
    ecg = [channel for channel in recording.channels if channel.is_ecg]
    if len(ecg) == len(leads) == 1 and not (standard_name(ecg[0].name) and standard_name(leads[0])):
        return ecg  # Each recorder has its own name for its only lead.
    by_name = {_name(c.name).casefold(): c for c in (*recording.channels, *reversed(ecg))}
    if missing := [lead for lead in leads if lead.casefold() not in by_name]:
        raise ValueError(
            f"it has the leads {', '.join(recording.leads)}, and lacks {', '.join(missing)}. "
            "Pass leads= to load only some."
        )
    return [by_name[lead.casefold()] for lead in leads]


def _conformed(channels: list[Channel], layout: Layout, file: Path) -> Array:
    rows = []
    for channel in channels:
        if not (layout.may_resample or math.isclose(channel.fs, layout.fs, rel_tol=SAME_RATE)):
            raise MixedRatesError(
                f"{file} is at {channel.fs:g} Hz, and others at {layout.fs:g}. Pass fs, to bring "
                "them all to one rate."
            )
        volts = volts_per(channel.unit) or volts_per(layout.unit or "")
        if (volts is None) != (layout.unit == ""):
            raise ValueError("it states a unit and others do not, or the reverse. Pass file_unit.")
        stop = layout.duration and math.ceil((layout.duration + _EDGE) * channel.fs)
        rows.append(channel.samples[:stop] * (1000 * volts if volts else 1))
    ratios = [rate_ratio(c.fs if layout.may_resample else layout.fs, layout.fs) for c in channels]
    if len({*ratios}) == len({*map(len, rows)}) == 1:
        signals = resample_across_gaps(np.array(rows), ratios[0])
    else:
        rows = list(map(resample_across_gaps, rows, ratios))
        signals = np.array([with_length(row, max(map(len, rows)), np.nan) for row in rows])
    if layout.duration:
        signals = with_length(signals, round(layout.duration * layout.fs), 0)
    return signals.astype(np.float32)


def _name(lead: str) -> str:
    """The "-aVR" of Cabrera's sequence is another lead than aVR."""
    return lead if re.search(r"[-−–]\s*av", lead, re.I) else standard_name(lead) or lead


def _in_our_words(error: Exception) -> str:
    return str(error).replace("--fs (fs= in Python)", "file_fs=")

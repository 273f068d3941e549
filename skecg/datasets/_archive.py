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

from skecg._core import SAME_RATE, Array
from skecg._core.checks import as_list
from skecg._core.dsp import rate_ratio, resample_across_gaps, spread
from skecg._core.leads import TWELVE_LEADS, is_inverted, standard_name
from skecg._core.signals import with_length
from skecg.datasets._download import cache_folder
from skecg.io import Channel, Recording
from skecg.io._finding import is_no_recording
from skecg.io._identity import patient_of
from skecg.io._read import installed_memory, open_recording
from skecg.io._reading import ReadOptions
from skecg.io._vocabulary import to_millivolts, volts_per

_PROBED = 25  # files, from which the usual leads and rate are taken
_WORTH_PROCESSES = 2e8  # samples at the files' own rates; fewer are read before a process starts
_EDGE = 1.0  # seconds read past the end, for the resampling filter


class Wanted(NamedTuple):
    """As the arguments of `load_folder`."""

    fs: float | None
    duration: float | None = None
    leads: Sequence[str] | str | None = None
    file_fs: float | None = None
    file_unit: str | None = None
    by_diagnoses: bool = False


class Layout(NamedTuple):
    """What every record is brought to. `unit` is that of files that state none."""

    leads: list[str]
    fs: float
    duration: float | None
    unit: str | None
    may_resample: bool
    needs_diagnoses: bool


class Loaded(NamedTuple):
    """`problem` says why there are no `signals`; it is empty for a file of metadata."""

    signals: Any = None
    diagnoses: Sequence[str] = ()
    patient: str = ""
    problem: str = ""


class MixedRatesError(Exception):
    """Not the fault of one file, so it stops the whole."""


def usual_layout(
    files: Sequence[Path], options: ReadOptions, wanted: Wanted
) -> tuple[Layout, float, float]:
    """What is not given follows the commonest files. Also their mean seconds and rate."""
    probed = []
    errors = []
    for file in dict.fromkeys([*spread(list(files), _PROBED), *files]):
        try:
            probed.append(open_recording(file, options))
        except (ValueError, OSError) as error:
            errors += [] if is_no_recording(file, error) else [_in_our_words(error)]
        if len(probed) == _PROBED:
            break
    if not (usual := [ecg for recording in probed if (ecg := _ecg_by_name(recording))]):
        raise ValueError(f"None of the {len(files)} files can be used. {' '.join(errors[:1])}")
    commonest = Counter(map(frozenset, usual)).most_common(1)[0][0]
    model = next(ecg for ecg in usual if ecg.keys() == commonest)
    own_fs = next(iter(model.values())).fs
    firsts = [next(iter(ecg.values())) for ecg in usual]
    has_units = any(volts_per(channel.unit) for channel in firsts)
    leads = sorted(model, key=_place_of) if wanted.leads is None else as_list("leads", wanted.leads)
    layout = Layout(
        list(map(_name, leads)),
        wanted.fs or own_fs,
        wanted.duration,
        wanted.file_unit or (None if has_units else ""),
        may_resample=wanted.fs is not None,
        needs_diagnoses=wanted.by_diagnoses and any(map(diagnoses_of, probed)),
    )
    return layout, float(np.mean([len(c.samples) / c.fs for c in firsts])), own_fs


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
    if not (codes := diagnoses_of(recording)) and layout.needs_diagnoses:
        return Loaded(problem="its header has no line 'Dx:', as others do. Add one, or exclude it.")
    return Loaded(signals, codes, patient_of(recording))


def diagnoses_of(recording: Recording) -> list[str]:
    stated = (re.fullmatch(r"Dx\s*:(.*)", line, re.I) for line in recording.comments)
    return [code for found in stated if found for code in re.findall(r"\d+", found[1])]


def _ecg_by_name(recording: Recording) -> dict[str, Channel]:
    """Leads of one name become "ECG", "ECG #2", and so on."""
    seen: Counter[str] = Counter()
    ecg = {}
    for channel in recording._ecg:
        seen[name := _name(channel.name)] += 1
        ecg[name if seen[name] == 1 else f"{name} #{seen[name]}"] = channel
    return ecg


def _chosen(recording: Recording, leads: list[str]) -> list[Channel]:
    ecg = _ecg_by_name(recording)
    if len(ecg) == len(leads) == 1 and len(TWELVE_LEADS) in map(_place_of, (*ecg, *leads)):
        return list(ecg.values())  # Each recorder has its own name for its only lead.
    channels = {channel.name: channel for channel in recording.channels} | ecg
    by_name = {name.casefold(): channel for name, channel in channels.items()}
    if missing := [lead for lead in leads if lead.casefold() not in by_name]:
        raise ValueError(
            f"it has the leads {', '.join(ecg)}, and lacks {', '.join(missing)}. "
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
        unit = channel.unit if volts_per(channel.unit) else layout.unit or ""
        if (volts_per(unit) is None) != (layout.unit == ""):
            raise ValueError("it states a unit and others do not, or the reverse. Pass file_unit.")
        stop = layout.duration and math.ceil((layout.duration + _EDGE) * channel.fs)
        rows.append(channel.samples[:stop] * to_millivolts(unit))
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
    return lead if is_inverted(lead) else standard_name(lead) or lead


def _place_of(lead: str) -> int:
    """Among the twelve, where a Holter's MLII stands for II. Other leads come after them."""
    name = standard_name(lead.removeprefix("ML"))
    return TWELVE_LEADS.index(name) if name else len(TWELVE_LEADS)


def _in_our_words(error: Exception) -> str:
    return str(error).replace("--fs (fs= in Python)", "file_fs=")

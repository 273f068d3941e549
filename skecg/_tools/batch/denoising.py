"""Denoising the leads of an open recording, through files if they are too long for memory."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skecg._calls.recipes import Recipe, build, steps_of
from skecg._core import SIGNAL, Estimate, Source
from skecg._core.checks import collecting_cautions
from skecg._learned.beats import Beats, count_beats
from skecg._learned.quality import Quality, grade_leads
from skecg._runner.run import Work
from skecg.denoisers._base import BaseDenoiser
from skecg.io import Channel, Recording
from skecg.io._lazy import Spool

_MOST_IN_MEMORY = 2**23  # samples of all ECG leads


class Denoised(NamedTuple):
    """`qualities` has an entry for each ECG lead, unless the denoiser cannot tell.

    `beats` are those of the first ECG lead and of all others at its rate, if they were asked for.
    """

    before: Recording
    after: Recording
    qualities: list[Quality] | None
    beats: Beats | None
    warned: list[str]

    def leads(self) -> list[tuple[Channel, Channel]]:
        return list(zip(self.before._ecg, self.after._ecg, strict=True))


class Grades(NamedTuple):
    """Seconds of each grade, summed over leads."""

    good: int
    doubtful: int
    unusable: int

    @property
    def share_not_good(self) -> float:
        return 1 - self.good / sum(self)

    def __str__(self) -> str:
        return f"{self.doubtful / sum(self):.1%} doubtful, {self.unusable / sum(self):.1%} unusable"


def rank(grades: Grades | None, name: str, snr_before: float = 0) -> tuple[Any, ...]:
    """The key that puts the worst file first, wherever files are ranked.

    With no grades, that is the one from which most was removed. Ties go by name.
    """
    if grades is None:
        return 0, np.nan_to_num(snr_before, nan=np.inf), name
    return -grades.share_not_good, -grades.unusable / sum(grades), name


def count_grades(qualities: Sequence[Quality]) -> Grades:
    return Grades(*np.bincount(np.concatenate([q.grade for q in qualities]), minlength=3).tolist())


def denoise_recording(
    recording: Recording,
    recipe: Recipe,
    folder: Path,
    n_threads: int,
    alone: bool,
    with_beats: bool,
) -> Denoised:
    """Leads of one rate help each other, unless each is to be taken `alone`."""
    ecg = recording._ecg
    in_memory = sum(len(channel.samples) for channel in ecg) <= _MOST_IN_MEMORY

    def make_room(prefix: str, length: int, name: str) -> Any:
        return np.empty(length) if in_memory else Spool(folder / f"{prefix}-{name}", length)

    raw = [channel.samples[:] if in_memory else channel.samples for channel in ecg]
    leads = list(raw)
    qualities: dict[int, Quality] = {}
    beats = None
    # The pool starts no thread until it is given work.
    with collecting_cautions() as warned, ThreadPoolExecutor(n_threads) as pool:
        for rows in rows_by_clock(ecg):
            fs, noisy = ecg[rows[0]].fs, [raw[row] for row in rows]
            steps = steps_for(recipe, [ecg[row] for row in rows], n_threads, alone)
            estimates = denoise_into(steps, noisy, partial(make_room, str(rows[0]), len(noisy[0])))
            for row, estimate in zip(rows, estimates, strict=True):
                leads[row] = estimate.signal
            if estimates[0].std is not None:
                grades = grade_leads(noisy, estimates, fs, pool.map if n_threads > 1 else map)
                qualities.update(zip(rows, grades, strict=True))
            if with_beats and beats is None:
                beats = count_beats(estimates, grades, fs)
    graded = [qualities[row] for row in sorted(qualities)] or None
    return Denoised(recording, recording._with_samples(leads), graded, beats, warned)


def rows_by_clock(channels: Sequence[Channel]) -> list[list[int]]:
    """Leads of one rate and length, which are denoised together."""
    groups = defaultdict(list)
    for row, channel in enumerate(channels):
        groups[channel.fs, len(channel.samples)].append(row)
    return list(groups.values())


def steps_for(
    recipe: Recipe, channels: Sequence[Channel], n_threads: int = 1, alone: bool = False
) -> list[BaseDenoiser]:
    """The leads help each other where a step can do that, unless each is to be taken `alone`."""
    steps = steps_of(build(recipe, channels[0].fs, n_threads))
    for step in steps:
        if hasattr(step, "leads"):
            is_joint = len(channels) > 1 and not alone and "std" in step._fields
            step.set_params(leads=[channel.name for channel in channels] if is_joint else None)
    return steps


def denoise_into(
    steps: Sequence[BaseDenoiser], leads: Sequence[Source], make_room: Callable[[str], Any]
) -> list[Estimate]:
    """All that the last step can give of each lead. `make_room` gives a sink for a name."""
    for number, step in enumerate(steps):
        fields = step._fields if step is steps[-1] else SIGNAL
        sinks = [
            [make_room(f"{number % 2}-{field}-{row}") for row in range(len(leads))]
            for field in fields
        ]
        step._run([((len(leads), len(leads[0])), Work(leads, sinks))], fields)
        leads = sinks[0]
    return list(map(Estimate, *sinks))

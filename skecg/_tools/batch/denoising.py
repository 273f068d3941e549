"""Denoising the leads of an open recording, through files if they are too long for memory."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skecg._calls.denoise import outputs_of
from skecg._calls.recipes import Recipe
from skecg._calls.recordings import denoise_into, steps_for_leads
from skecg._core import Source, collecting_cautions
from skecg._learned.beats import Beats, pick_beats
from skecg._learned.network.inference import Outputs
from skecg._learned.quality import Quality, grade_leads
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
        pairs = zip(self.before.channels, self.after.channels, strict=True)
        return [(raw, denoised) for raw, denoised in pairs if raw.is_ecg]


class Grades(NamedTuple):
    """Seconds of each grade, summed over leads."""

    good: int
    doubtful: int
    unusable: int

    @property
    def share_not_good(self) -> float:
        return 1 - self.good / sum(self)

    @property
    def badness(self) -> tuple[float, float]:
        """By which files are ranked, wherever they are."""
        return self.share_not_good, self.unusable / sum(self)

    def __str__(self) -> str:
        return f"{self.doubtful / sum(self):.1%} doubtful, {self.unusable / sum(self):.1%} unusable"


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
    ecg = [channel for channel in recording.channels if channel.is_ecg]
    in_memory = sum(len(channel.samples) for channel in ecg) <= _MOST_IN_MEMORY

    def make_room(prefix: str, length: int, name: str) -> Any:
        return np.empty(length) if in_memory else Spool(folder / f"{prefix}-{name}", length)

    rows_by_clock = defaultdict(list)
    for row, channel in enumerate(ecg):
        rows_by_clock[channel.fs, len(channel.samples)].append(row)
    raw = [channel.samples[:] if in_memory else channel.samples for channel in ecg]
    leads = list(raw)
    qualities: dict[int, Quality] = {}
    beats = None
    with collecting_cautions() as warned:
        for (fs, length), rows in rows_by_clock.items():
            steps = steps_for_leads(recipe, fs, [ecg[row].name for row in rows], n_threads, alone)
            room = partial(make_room, str(rows[0]), length)
            planes = denoise_into(steps, [raw[row] for row in rows], outputs_of(steps), room)
            for row, lead in zip(rows, planes[0], strict=True):
                leads[row] = lead
            if len(planes) >= Outputs.STD:
                grades = _grade([raw[row] for row in rows], planes, fs, n_threads)
                qualities.update(zip(rows, grades, strict=True))
            if with_beats and beats is None:
                beats = pick_beats(planes, fs)
    graded = [qualities[row] for row in sorted(qualities)] or None
    return Denoised(recording, recording._with_samples(leads), graded, beats, warned)


def _grade(
    raw: Sequence[Source], planes: Sequence[Sequence[Source]], fs: float, n_threads: int
) -> list[Quality]:
    with ThreadPoolExecutor(n_threads) as pool:  # It starts no thread until it is given work.
        return grade_leads(raw, planes, fs, pool.map if n_threads > 1 else map)

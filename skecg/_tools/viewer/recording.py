"""One open recording, which is denoised only where it is looked at."""

import json
import math
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from skecg._calls.denoise import outputs_of
from skecg._calls.recipes import Recipe
from skecg._calls.recordings import denoise_into, denoise_lazily, steps_for_leads
from skecg._core import Array, Source
from skecg._learned.beats import pick_beats
from skecg._learned.network.inference import Outputs
from skecg._learned.quality import GOOD, Quality, grade_in_parts, grade_seconds
from skecg.io import Annotation, Channel, Recording
from skecg.plot._sheet import Lead, lead_between

_CONTEXT = 10  # seconds either side of a window, for its grades and for a preview
_CACHED_BLOCKS = 6
_GRADED_BLOCKS = 10  # The grades take five minutes of each lead in turn.


class Window(NamedTuple):
    """`is_exact` unless it is a preview, from less context than `skecg denoise` gives."""

    leads: list[Lead]
    beats: list[float]
    annotations: list[Annotation]
    is_exact: bool
    has_ventricular_rhythm: bool


class OpenRecording:
    """Its grades and beats always come from `grader`, a recipe that ends with "ecg"."""

    def __init__(self, recording: Recording, grader: Recipe) -> None:
        self.recording = recording
        self._grader = grader
        self.channels = [channel for channel in recording.channels if channel.is_ecg]
        self.seconds = max(len(channel.samples) / channel.fs for channel in self.channels)
        self.qualities: list[Quality | None] = [None] * len(self.channels)  # as far as they go
        self.is_graded = False
        self._lock = threading.Lock()
        self._exact = lru_cache(3)(lambda recipe: self._lazily(json.loads(recipe), _CACHED_BLOCKS))
        self.event_times = _event_times(recording.annotations)

    def window(self, recipe: Recipe, start: float, stop: float, may_preview: bool) -> Window:
        with self._lock:
            graded = self._exact(json.dumps(self._grader)) if self._grader else None
            is_slow = recipe[-1]["method"] != "ecg" or len(recipe) > 1
            is_exact = not (may_preview and is_slow and self.seconds > stop - start + 4 * _CONTEXT)
            planes = (
                self._exact(json.dumps(recipe)) if is_exact else self._preview(recipe, start, stop)
            )
        leads = [
            lead_between(
                channel, planes[row][:2], start, stop, *self._quality(row, graded, start, stop)
            )
            for row, channel in enumerate(self.channels)
        ]
        annotations = [
            event
            for event in self.recording.annotations
            if event.onset < stop and event.onset + (event.duration or 0) >= start
        ]
        # WFDB labels a rhythm, as in "+ (AFIB", only where it begins.
        rhythms = [e for e in self.recording.annotations if e.onset < start and e.text[:3] == "+ ("]
        annotations = [Annotation(start, f"…{e.text[2:]}") for e in rhythms[-1:]] + annotations
        beats = self._beats(graded, start, stop)
        is_ventricular = self._has_ventricular_rhythm(graded, start, stop)
        return Window(leads, beats, annotations[:500], is_exact, is_ventricular)

    def grade_all(self, wait_for_turn: Callable[[], object]) -> Iterator[None]:
        """Fill in `qualities`, yielding after each part. Each read first waits its turn."""
        if self._grader:
            planes = self._lazily(self._grader, _GRADED_BLOCKS, wait_for_turn)
            parts = [
                grade_in_parts(c.samples, p, c.fs)
                for c, p in zip(self.channels, planes, strict=True)
            ]
            while any(latest := [next(part, None) for part in parts]):
                self.qualities = [
                    new or old for new, old in zip(latest, self.qualities, strict=True)
                ]
                yield
        self.is_graded = True

    def doubtful_starts(self) -> Array:
        """The first second of each stretch in which some lead is not good, as far as is known."""
        is_poor = np.zeros(math.ceil(self.seconds) + 1, bool)
        for quality in filter(None, self.qualities):
            is_poor[: len(quality.grade)] |= quality.grade != GOOD
        return np.flatnonzero(np.diff(is_poor.astype(int), prepend=0) == 1)

    def _groups(self) -> list[list[int]]:
        """Leads of one rate and length, which are denoised together."""
        keys = [(channel.fs, len(channel.samples)) for channel in self.channels]
        return [[row for row, key in enumerate(keys) if key == one] for one in dict.fromkeys(keys)]

    def _by_lead(
        self, recipe: Recipe, run: Callable[[Any, list[Channel]], list[list[Source]]]
    ) -> list[list[Source]]:
        planes: dict[int, list[Source]] = {}
        for rows in self._groups():
            channels = [self.channels[row] for row in rows]
            steps = steps_for_leads(recipe, channels[0].fs, [channel.name for channel in channels])
            for row, *outputs in zip(rows, *run(steps, channels), strict=True):
                planes[row] = outputs
        return [planes[row] for row in sorted(planes)]

    def _lazily(
        self, recipe: Recipe, n_cached: int, before_reading: Callable[[], object] = lambda: None
    ) -> list[list[Source]]:
        def run(steps: Any, channels: list[Channel]) -> list[list[Source]]:
            return denoise_lazily(
                steps, [_Gated(c.samples, before_reading) for c in channels], n_cached
            )

        return self._by_lead(recipe, run)

    def _preview(self, recipe: Recipe, start: float, stop: float) -> list[list[Source]]:
        def run(steps: Any, channels: list[Channel]) -> list[list[Source]]:
            where = _with_context(start, stop, channels[0].fs)
            leads = [channel.samples[where] for channel in channels]
            outputs = min(outputs_of(steps), Outputs.STD)
            planes = denoise_into(steps, leads, outputs, lambda name: np.empty(len(leads[0])))
            return [[_Shifted(lead, where.start) for lead in plane] for plane in planes]

        return self._by_lead(recipe, run)

    def _quality(
        self, row: int, graded: Any, start: float, stop: float
    ) -> tuple[Quality | None, int]:
        """Grades that cover the window, and the second at which they begin."""
        channel = self.channels[row]
        known = self.qualities[row]
        if not graded or (known and (self.is_graded or len(known.grade) > stop + _CONTEXT)):
            return known, 0
        where = _with_context(start, stop, channel.fs)
        raw = channel.samples[where]
        if not len(raw):
            return None, 0
        quality = grade_seconds(raw, [plane[where] for plane in graded[row]], channel.fs)
        return quality, round(where.start / channel.fs)

    def _beats(self, graded: Any, start: float, stop: float) -> list[float]:
        rows = self._groups()[0]
        fs = self.channels[0].fs
        where = _with_context(start, stop, fs)
        if not graded or len(graded[0]) < Outputs.EVENTS or where.start >= len(graded[0][0]):
            return []
        planes = [[graded[row][plane][where] for row in rows] for plane in range(3)]
        times = (where.start + pick_beats(planes, fs).samples) / fs
        return times[(times >= start) & (times < stop)].tolist()

    def _has_ventricular_rhythm(self, graded: Any, start: float, stop: float) -> bool:
        """Whether some lead looks like tachycardia, flutter or fibrillation for over a second."""
        if not graded or len(graded[0]) < Outputs.EVENTS:
            return False
        for channel, (*_, lethal) in zip(self.channels, graded, strict=True):
            chances = lethal[round(start * channel.fs) : round(stop * channel.fs)]
            if (chances > 0.5).sum() > channel.fs:
                return True
        return False


def _event_times(annotations: Sequence[Annotation]) -> list[float]:
    """Where most annotations say the same, as with normal beats, the others are the events."""
    counts = Counter(annotation.text for annotation in annotations).most_common(1)
    commonplace = [text for text, count in counts if count > max(20, len(annotations) / 2)]
    return sorted(event.onset for event in annotations if event.text not in commonplace)


def _with_context(start: float, stop: float, fs: float) -> slice:
    first = max(int(start) - _CONTEXT, 0)
    last = math.ceil(stop) + _CONTEXT
    return slice(round(first * fs), round(last * fs))


class _Gated:
    """Samples that call a function before each read, which may hold the reader up."""

    def __init__(self, samples: Source, before_reading: Callable[[], object]) -> None:
        self._samples = samples
        self._before_reading = before_reading

    def __len__(self) -> int:
        return len(self._samples)

    def __getitem__(self, where: slice) -> Array:
        self._before_reading()
        return self._samples[where]


class _Shifted:
    """An excerpt that is sliced by the whole recording's sample numbers."""

    def __init__(self, samples: Source, first: int) -> None:
        self._samples = samples
        self._first = first

    def __len__(self) -> int:
        return self._first + len(self._samples)

    def __getitem__(self, where: slice) -> Array:
        return self._samples[where.start - self._first : where.stop - self._first]

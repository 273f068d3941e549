"""One open recording, which is denoised only where it is looked at."""

import json
import math
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import zip_longest
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from skecg._calls.recipes import Recipe
from skecg._core import SIGNAL, Array, Estimate, LazySource, Source
from skecg._learned.beats import count_beats
from skecg._learned.quality import GOOD, Quality, grade_in_parts, grade_seconds
from skecg._runner.lazy import run_lazily
from skecg._tools.batch.denoising import denoise_into, rows_by_clock, steps_for
from skecg._tools.paper.header import Pulse
from skecg._tools.paper.sheet import Lead, lead_between
from skecg.io import Annotation, Channel, Recording

_CONTEXT = 10  # seconds either side of a window, for its grades and for a preview
_MOST_KINDS = 100  # of annotation, to choose from
_CACHED_BLOCKS = 6
_GRADED_BLOCKS = 10  # The grades take five minutes of each lead in turn.


class Window(NamedTuple):
    """`is_exact` unless it is a preview, from less context than `skecg denoise` gives."""

    leads: list[Lead]
    pulse: Pulse | None
    annotations: list[Annotation]
    is_exact: bool


class OpenRecording:
    """Its grades and beats always come from `grader`, a recipe that ends with "ecg"."""

    def __init__(self, recording: Recording, grader: Recipe) -> None:
        self.recording = recording
        self._grader = grader
        self.channels = recording._ecg
        self.seconds = max(len(channel.samples) / channel.fs for channel in self.channels)
        self.qualities: list[Quality | None] = [None] * len(self.channels)  # as far as they go
        self.is_graded = False
        self._lock = threading.Lock()
        self._exact = lru_cache(3)(lambda recipe: self._lazily(json.loads(recipe), _CACHED_BLOCKS))
        self.kinds = dict(Counter(a.text for a in recording.annotations).most_common(_MOST_KINDS))

    def window(self, recipe: Recipe, start: float, stop: float, may_preview: bool) -> Window:
        with self._lock:
            graded = self._exact(json.dumps(self._grader)) if self._grader else None
            is_slow = recipe[-1]["method"] != "ecg" or len(recipe) > 1
            is_exact = not (may_preview and is_slow and self.seconds > stop - start + 4 * _CONTEXT)
            shown = (
                self._exact(json.dumps(recipe)) if is_exact else self._preview(recipe, start, stop)
            )
        first = max(int(start) - _CONTEXT, 0)
        qualities, pulse = self._judged(graded, start, stop) if graded else ([], None)
        leads = [
            lead_between(channel, estimate, start, stop, quality, first)
            for channel, estimate, quality in zip_longest(self.channels, shown, qualities)
        ]
        annotations = [
            event
            for event in self.recording.annotations
            if event.onset < stop and event.onset + (event.duration or 0) >= start
        ]
        # WFDB labels a rhythm, as in "+ (AFIB", only where it begins.
        rhythms = [e for e in self.recording.annotations if e.onset < start and e.text[:3] == "+ ("]
        annotations = [Annotation(start, f"…{e.text[2:]}") for e in rhythms[-1:]] + annotations
        return Window(leads, pulse, annotations, is_exact)

    def grade_all(self, wait_for_turn: Callable[[], object]) -> Iterator[None]:
        """Fill in `qualities`, yielding after each part. Each read first waits its turn."""
        if self._grader:
            estimates = self._lazily(self._grader, _GRADED_BLOCKS, wait_for_turn)
            parts = [
                grade_in_parts(c.samples, p, c.fs)
                for c, p in zip(self.channels, estimates, strict=True)
            ]
            while any(latest := [next(part, None) for part in parts]):
                self.qualities = [
                    new or old for new, old in zip(latest, self.qualities, strict=True)
                ]
                yield
        self.is_graded = True

    def event_times(self, kind: str | None) -> Array:
        """Of the annotations with one text, or else of all but normal beats."""
        return np.sort(
            [
                a.onset
                for a in self.recording.annotations
                if (a.text == kind if kind else a.text != "N")
            ]
        )

    def doubtful_starts(self) -> Array:
        """The first second of each stretch in which some lead is not good, as far as is known."""
        is_poor = np.zeros(math.ceil(self.seconds) + 1, bool)
        for quality in filter(None, self.qualities):
            is_poor[: len(quality.grade)] |= quality.grade != GOOD
        return np.flatnonzero(np.diff(is_poor.astype(int), prepend=0) == 1)

    def _by_lead(
        self, recipe: Recipe, run: Callable[[Any, list[Channel]], list[Estimate]]
    ) -> list[Estimate]:
        estimates: dict[int, Estimate] = {}
        for rows in rows_by_clock(self.channels):
            channels = [self.channels[row] for row in rows]
            estimates.update(zip(rows, run(steps_for(recipe, channels), channels), strict=True))
        return [estimates[row] for row in sorted(estimates)]

    def _lazily(
        self, recipe: Recipe, n_cached: int, before_reading: Callable[[], object] = lambda: None
    ) -> list[Estimate]:
        """Each block is denoised when it is first sliced."""

        def read(channel: Channel, start: int, stop: int) -> Array:
            before_reading()
            return channel.samples[start:stop]

        def run(steps: Any, channels: list[Channel]) -> list[Estimate]:
            leads: list[Source] = [LazySource(len(c.samples), partial(read, c)) for c in channels]
            for step in steps:
                fields = step._fields if step is steps[-1] else SIGNAL
                size = step._group_size((len(leads), len(leads[0])))
                estimates = [
                    Estimate(*parts)
                    for group in (leads[at : at + size] for at in range(0, len(leads), size))
                    for parts in run_lazily(group, step._plan(group, fields), len(fields), n_cached)
                ]
                leads = [estimate.signal for estimate in estimates]
            return estimates

        return self._by_lead(recipe, run)

    def _preview(self, recipe: Recipe, start: float, stop: float) -> list[Estimate]:
        def run(steps: Any, channels: list[Channel]) -> list[Estimate]:
            where = _with_context(start, stop, channels[0].fs)
            leads = [channel.samples[where] for channel in channels]
            estimates = denoise_into(steps, leads, lambda name: np.empty(len(leads[0])))
            return [_each(estimate, partial(_shifted, first=where.start)) for estimate in estimates]

        return self._by_lead(recipe, run)

    def _judged(
        self, graded: list[Estimate], start: float, stop: float
    ) -> tuple[list[Quality | None], Pulse | None]:
        """The grades and the beats of a window with its context, whichever leads are drawn."""
        first, last = max(int(start) - _CONTEXT, 0), math.ceil(stop) + _CONTEXT
        estimates = []
        qualities: list[Any] = []
        for channel, estimate, known in zip(self.channels, graded, self.qualities, strict=True):
            where = _with_context(start, stop, channel.fs)
            estimates.append(_each(estimate, itemgetter(where)))
            if known and (self.is_graded or len(known.grade) > last):
                qualities.append(Quality(*(field[first:last] for field in known)))
            else:
                raw = channel.samples[where]
                qualities.append(
                    grade_seconds(raw, estimates[-1], channel.fs) if len(raw) else None
                )
        rows, fs = rows_by_clock(self.channels)[0], self.channels[0].fs
        if estimates[0].beats is None or not len(estimates[0].signal):
            return qualities, None
        beats = count_beats([estimates[row] for row in rows], [qualities[row] for row in rows], fs)
        return qualities, Pulse.of(beats, fs, first)


def _with_context(start: float, stop: float, fs: float) -> slice:
    first = max(int(start) - _CONTEXT, 0)
    last = math.ceil(stop) + _CONTEXT
    return slice(round(first * fs), round(last * fs))


def _each(estimate: Estimate, change: Callable[[Any], Any]) -> Estimate:
    return Estimate(*(change(part) for part in estimate if part is not None))


def _shifted(excerpt: Array, first: int) -> Source:
    """To be sliced by the whole recording's sample numbers."""
    return LazySource(
        first + len(excerpt), lambda start, stop: excerpt[start - first : stop - first]
    )

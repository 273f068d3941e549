"""The lines above a sheet's paper: the time, the file's annotations, and the beats.

Everything is placed by `x`, which turns seconds into millimetres and stops at the paper's edges.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skecg._core import Array
from skecg._core.dsp import runs
from skecg._learned.beats import Beats
from skecg._tools.paper.svg import clock, label, path, ticks
from skecg.io import Annotation
from skecg.plot._style import ANNOTATION, DENOISED

HEIGHT = 20  # mm
LETTER = 1.6  # mm across, at the labels' size
_LONGEST = 40  # letters of an annotation


class Pulse(NamedTuple):
    """The times of beats, the interval before each, and the (start, stop) of what is uncounted."""

    times: Array
    intervals: Array
    uncounted: Array

    @classmethod
    def of(cls, beats: Beats, fs: float, first_second: int) -> "Pulse":
        uncounted = first_second + runs(beats.uncounted > 0)
        return cls(first_second + beats.samples / fs, beats.intervals(fs), uncounted)


def draw_times(x: Callable, start: float, stop: float) -> Iterator[str]:
    for second in ticks(start, stop, most=int((x(stop) - x(start)) / 20) or 1):
        yield path(f"M{x(second):.2f} 0v4", stroke="#888", stroke_width=0.2)
        yield label(x(second) + 0.7, 3, clock(second, is_long=False), fill="#555", class_="time")


def draw_annotations(x: Callable, annotations: Sequence[Annotation]) -> Iterator[str]:
    """Words have one line, and the letters of beats another. What has no room is counted."""
    for y, are_words in ((7.5, True), (12, False)):
        line = sorted(
            (*a[:2], a.duration or 0) for a in annotations if (len(a.text) > 1) == are_words
        )
        spans = dict.fromkeys(
            f"M{x(at):.1f} {y + 0.5}v1H{x(at + length):.1f}" for at, _, length in line
        )
        yield path("".join(spans), stroke=ANNOTATION, stroke_width=0.3)
        groups: list[tuple[float, list[str]]] = []
        for onset, text, _ in line:
            if groups and x(onset) < groups[-1][0] + LETTER * (len(_summary(groups[-1][1])) + 0.4):
                groups[-1][1].append(text)
            else:
                groups.append((x(onset), [text]))
        for left, texts in groups:
            tip = ", ".join(texts[:50]) if len(texts) > 1 or len(texts[0]) > _LONGEST else ""
            yield label(
                left - LETTER / 2, y, _summary(texts), tip, fill=ANNOTATION, class_="annotation"
            )


def _summary(texts: list[str]) -> str:
    first = texts[0] if len(texts[0]) <= _LONGEST else f"{texts[0][: _LONGEST - 1]}…"
    return first if len(texts) == 1 else f"{first} +{len(texts) - 1}"


def draw_pulse(x: Callable, pulse: Pulse, start: float, stop: float) -> Iterator[str]:
    """A mark on each beat, and between two the milliseconds, if every beat could be counted."""
    small = {"text_anchor": "middle", "font_size": 2.5, "fill": "#555"}
    for time, interval in zip(pulse.times, pulse.intervals, strict=True):
        if start <= time < stop:
            yield path(f"M{x(time) - 0.8:.2f} 17.4h1.6l-.8 1.8z", fill=DENOISED, class_="beat")
        left, right = x(np.array([time - interval, time]))
        is_whole = start <= time - interval and time <= stop
        # A pause that the paper's edge cuts is measured too.
        if right - left > (5 if is_whole else 25) * LETTER:
            yield label(
                (left + right) / 2, 18.9, f"{1000 * interval:.0f}", class_="interval", **small
            )
    for left, right in x(pulse.uncounted):
        if right > left:
            yield path(
                f"M{left:.2f} 16.6H{right:.2f}",
                stroke="#555",
                stroke_width=0.3,
                stroke_dasharray=1,
                class_="uncounted",
            )
        if right - left > 11 * LETTER:
            yield label((left + right) / 2, 15.8, "not counted", **small)

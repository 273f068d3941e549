"""Signals on ECG paper. The figure's size is true: printed at 100%, a small box is 1 mm."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skecg._core import Array
from skecg.io._vocabulary import to_millivolts, volts_per
from skecg.plot._figure import sized
from skecg.plot._scale import SPEED, TALLEST, median_level, middle_of, paper_gain
from skecg.plot._style import (
    DENOISED,
    GRADE_COLOURS,
    GRID,
    RAW,
    RAW_BEHIND,
    REMOVED,
    SHADE,
    arrange,
)

_INCH = 25.4  # mm
# Margins, in mm
_PULSE_ROOM = 10
_EDGE = 5
_TOP = 10
_BOTTOM = 14
_WIDEST = 750  # mm, past which the paper is slowed


class Excerpt(NamedTuple):
    """(leads, times) from sample `first` on, and each lead's grade by second, where not good."""

    before: Array
    after: Array
    fs: float
    first: int
    names: Sequence[str]
    units: Sequence[str]
    flagged: Sequence[Mapping[int, int]]


class _Panel(NamedTuple):
    """Part of a row: a lead over some samples. `behind` is drawn in grey."""

    label: str
    lead: int
    where: slice
    trace: Array
    colour: str
    behind: Array | None = None


def draw_on_paper(excerpt: Excerpt, title: str, figure: Figure | None) -> Figure:
    is_calibrated = all(map(volts_per, excerpt.units))
    scales = [[to_millivolts(unit)] for unit in excerpt.units]
    before, after = excerpt.before * scales, excerpt.after * scales
    gain, caption = paper_gain(after, is_calibrated)
    seconds = before.shape[1] / excerpt.fs
    speed = SPEED / 2 ** math.ceil(math.log2(max(seconds * SPEED / _WIDEST, 1)))
    is_apart = len(before) <= 2
    lay_out = _rows_apart if is_apart else _rows
    rows = lay_out(before, after, excerpt.names)

    spans = [_span(row, gain) for row in rows]
    if is_apart:
        spans = [max(spans)] * len(spans)
    gap = 5 if is_apart else 0
    width = max(2 * _EDGE + _PULSE_ROOM + seconds * speed, 150)
    height = _TOP + sum(spans) + gap * len(rows) + _BOTTOM
    figure = sized(figure, width / _INCH, height / _INCH)
    figure.set_layout_engine("none")
    time = (excerpt.first + np.arange(before.shape[1])) / excerpt.fs
    top = height - _TOP
    for row, span in zip(rows, spans, strict=True):
        top -= span + gap
        box = ((_EDGE + _PULSE_ROOM) / width, top / height, seconds * speed / width, span / height)
        axes = figure.add_axes(box, frameon=False, yticks=[], xlim=(time[0], time[0] + seconds))
        bottom = 5 * round((gain * middle_of(_joined(row)) - span / 2) / 5)
        axes.set_ylim(bottom / gain, (bottom + span) / gain)
        axes.tick_params(bottom=False, labelbottom=row is rows[-1], labelsize="small")
        for panel in row:
            _draw_panel(axes, panel, time, excerpt.flagged[panel.lead], is_apart)
        _draw_paper(axes, speed, gain, is_calibrated)

    parts = [f"{speed:g} mm/s, {caption}", "time in seconds"]
    if not is_apart:
        parts.append("raw signal in grey")
    if any(excerpt.flagged):
        parts.append("doubtful seconds are amber, and unusable ones grey")
    figure.text(_EDGE / width, 3 / height, "; ".join(parts), fontsize="small")
    figure.text(_EDGE / width, 1 - 7 / height, title, weight="bold", parse_math=False)
    return figure


def _rows_apart(before: Array, after: Array, names: Sequence[str]) -> list[list[_Panel]]:
    """For a lead or two there is room to show before, after and what was removed."""
    return [
        [_Panel(f"{name}: {label.lower()}" if name else label, lead, slice(None), trace, colour)]
        for lead, name in enumerate(names)
        for label, trace, colour in (
            ("Before", before[lead], RAW),
            ("After", after[lead], DENOISED),
            ("Removed", before[lead] - after[lead], REMOVED),
        )
    ]


def _rows(before: Array, after: Array, names: Sequence[str]) -> list[list[_Panel]]:
    """The standard three rows of four and a rhythm strip, or else a row for each lead."""
    length = before.shape[1]
    layout = arrange(names if length >= 4 else [""] * len(names))
    rows: list[list[_Panel]] = []
    for leads in layout:
        rows.append([])
        for column, lead in enumerate(leads):
            where = slice(length * column // len(leads), length * (column + 1) // len(leads))
            trace = after[lead, where]
            raw = before[lead, where]
            # The raw signal may ride on an offset that the result has lost.
            raw = raw - median_level(raw - trace)
            level = median_level(trace)
            rows[-1].append(_Panel(names[lead], lead, where, trace - level, DENOISED, raw - level))
    return rows


def _joined(row: list[_Panel]) -> Array:
    return np.concatenate([panel.trace for panel in row])


def _span(row: list[_Panel], gain: float) -> int:
    """A row's height in mm: whole large boxes, with room for a label and for centring."""
    reach = np.nanmax(np.append(np.abs(_joined(row) - middle_of(_joined(row))), 0))
    return 5 * math.ceil(np.clip(2 * gain * reach + 7, 25, TALLEST + 10) / 5)


def _draw_panel(
    axes: Axes, panel: _Panel, time: Array, flagged: Mapping[int, int], is_apart: bool
) -> None:
    panel_time = time[panel.where]
    if panel.behind is not None:
        axes.plot(panel_time, panel.behind, color=RAW_BEHIND, linewidth=0.6)
    axes.plot(panel_time, panel.trace, color=panel.colour, linewidth=0.8)
    for second, grade in flagged.items():
        left, right = max(second, panel_time[0]), min(second + 1, panel_time[-1])
        if left < right:
            axes.axvspan(left, right, color=GRADE_COLOURS[grade], alpha=SHADE, linewidth=0)
    if is_apart:
        axes.set_title(panel.label, loc="left", fontsize="medium", pad=2, parse_math=False)
        return
    place = axes.get_xaxis_transform()
    axes.text(panel_time[0], 0.97, f" {panel.label}", va="top", transform=place, parse_math=False)
    if panel.where.start:
        axes.vlines(panel_time[0], 0.3, 0.7, "k", linewidth=0.8, transform=place)


def _draw_paper(axes: Axes, speed: float, gain: float, is_calibrated: bool) -> None:
    """The grid, which reaches left of the axes to carry the calibration pulse of 1 mV."""
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    left -= _PULSE_ROOM / speed
    for millimetres, colour in GRID.items():
        linewidth = 0.4 if millimetres == 1 else 0.6
        style: dict[str, Any] = {"colors": colour, "linewidths": linewidth, "clip_on": False}
        across, up = millimetres / speed, millimetres / gain
        axes.vlines(np.arange(left, right + across / 9, across), bottom, top, zorder=0, **style)
        axes.hlines(np.arange(bottom, top + up / 9, up), left, right, zorder=0, **style)
    if is_calibrated:
        floor = bottom + 5 * ((top - bottom) * gain // 10 - 1) / gain
        corners = left + np.array([0.5, 2.5, 2.5, 7.5, 7.5, 9]) / speed
        axes.plot(corners, floor + np.array([0, 0, 1, 1, 0, 0]), "k", linewidth=0.9, clip_on=False)

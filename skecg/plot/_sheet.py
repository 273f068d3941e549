"""A stretch of a recording on ECG paper, as SVG whose unit is the millimetre."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skecg._core import Array, Estimate, runs
from skecg._learned.quality import GOOD, REASONS, Quality
from skecg.io import Annotation, Channel
from skecg.io._units import volts_per
from skecg.plot._scale import SPEED, median_level, paper_gain
from skecg.plot._style import (
    ANNOTATION,
    DENOISED,
    GRADE_COLOURS,
    GRID,
    RAW,
    RAW_BEHIND,
    REMOVED,
    SHADE,
    arrange,
    has_twelve_leads,
)
from skecg.plot._svg import box, clock, label, line_through, path, ticks

MARGIN = 10  # mm left of the traces, for the calibration pulse
_HEADER = 15  # mm, for the time, annotations and beats
_FOOTER = 5  # mm, for the scale
_REACH = 30  # mm that a row may take on either side of its line
_POINTS_A_MM = 8  # More would not show.
_HALO = {"stroke": "white", "stroke_width": 0.8, "paint_order": "stroke"}  # behind a label
_LETTER = 1.6  # mm across, at the labels' size


class Lead(NamedTuple):
    """Samples in `unit` from the sample `first` on, and the whole seconds from `first_second`."""

    name: str
    unit: str
    fs: float
    first: int
    raw: Array
    denoised: Array
    std: Array | None = None
    first_second: int = 0
    grades: Array = np.zeros(0, int)
    reasons: Array = np.zeros(0, int)


class Sheet(NamedTuple):
    """What to draw, and how. Times are in seconds from the recording's start.

    `view` is "stacked" (raw, denoised and removed, apart), "overlaid", or one of those three
    alone. A `gain` of None is 10 mm/mV, or less if the signal would not fit.
    """

    leads: Sequence[Lead]
    start: float
    seconds: float
    annotations: Sequence[Annotation] = ()
    beats: Sequence[float] = ()
    view: str = "stacked"
    is_standard: bool = True  # the layout, for twelve leads
    speed: float = SPEED
    gain: float | None = None


class _Panel(NamedTuple):
    """Part of a row, in mm from the row's line: up is positive."""

    lead: Lead
    kind: str
    span: tuple[float, float]  # seconds
    x: Array
    height: Array
    behind: Array | None
    band: Array | None


def lead_between(
    channel: Channel,
    estimate: Estimate,
    start: float,
    stop: float,
    quality: Quality | None,
    first_graded: int = 0,
) -> Lead:
    """Cut from a channel, its estimate, and the grades from the second `first_graded` on."""
    where = slice(math.floor(start * channel.fs), math.ceil(stop * channel.fs))
    std = None if estimate.std is None else estimate.std[where]
    samples = channel.samples[where], estimate.signal[where], std
    lead = Lead(channel.name, channel.unit, channel.fs, where.start, *samples)
    if quality is None:
        return lead
    seconds = slice(int(start) - first_graded, math.ceil(stop) - first_graded)
    return lead._replace(
        first_second=int(start), grades=quality.grade[seconds], reasons=quality.reason[seconds]
    )


def draw_sheet(sheet: Sheet) -> str:
    is_calibrated = all(volts_per(lead.unit) for lead in sheet.leads)
    gain, caption = paper_gain([_millivolts(c) * c.denoised for c in sheet.leads], is_calibrated)
    if sheet.gain and is_calibrated:
        gain = sheet.gain
        caption = f"{sheet.gain:g} mm/mV"
    elif sheet.gain:
        gain *= sheet.gain / 10
    rows = [[_panel(sheet, *place, gain) for place in row] for row in _places(sheet)]
    parts = []
    top = _HEADER
    for row, (above, below) in zip(rows, _extents(rows), strict=True):
        parts.append(_draw_row(sheet, row, top, above, below, gain if is_calibrated else 0))
        top += above + below
    width, height = MARGIN + sheet.seconds * sheet.speed, top + _FOOTER
    scale = label(1, height - 1.2, f"{sheet.speed:g} mm/s, {caption}", class_="scale")
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="sheet" viewBox="0 0 {width:g} {height}" '
        f'width="{width:g}mm" height="{height}mm" font-size="3" font-family="sans-serif" '
        f'stroke-linejoin="round" data-margin="{MARGIN}" data-speed="{sheet.speed:g}" '
        f'data-gain="{gain if is_calibrated else 0:g}">'
        f"{_grid(width, top)}{''.join(parts)}{''.join(_header(sheet))}{scale}</svg>"
    )


def _millivolts(lead: Lead) -> float:
    """In each of the lead's units; 1 if they are no voltage."""
    volts = volts_per(lead.unit)
    return 1000 * volts if volts else 1.0


def _x(sheet: Sheet, time: Array | float) -> Array:
    return MARGIN + (np.asarray(time) - sheet.start) * sheet.speed


def _places(sheet: Sheet) -> Iterator[list[tuple[Lead, str, tuple[float, float]]]]:
    """For each row, the lead, the kind of trace and the times of each of its panels."""
    names = [lead.name for lead in sheet.leads]
    kinds = ["raw", "denoised", "removed"] if sheet.view == "stacked" else [sheet.view]
    if sheet.is_standard and has_twelve_leads(names):
        order = [(row, kind) for kind in kinds for row in arrange(names)]
    else:
        order = [([lead], kind) for lead in range(len(names)) for kind in kinds]
    for row, kind in order:
        edges = np.linspace(sheet.start, sheet.start + sheet.seconds, len(row) + 1)
        spans = itertools.pairwise(edges.tolist())
        yield [(sheet.leads[lead], kind, span) for lead, span in zip(row, spans, strict=True)]


def _panel(sheet: Sheet, lead: Lead, kind: str, span: tuple[float, float], gain: float) -> _Panel:
    times = (lead.first + np.arange(len(lead.raw))) / lead.fs
    where = slice(*np.searchsorted(times, span))
    scale = gain * _millivolts(lead)
    raw = scale * lead.raw[where]
    denoised = scale * lead.denoised[where]
    trace = {"raw": raw, "removed": raw - denoised}.get(kind, denoised)
    # The raw signal may ride on an offset that the result has lost.
    behind = (
        raw - median_level(raw - denoised) - median_level(trace) if kind == "overlaid" else None
    )
    band = None
    if lead.std is not None and kind in ("denoised", "overlaid"):
        band = 2 * scale * lead.std[where]
    return _Panel(
        lead, kind, span, _x(sheet, times[where]), trace - median_level(trace), behind, band
    )


def _extents(rows: list[list[_Panel]]) -> Iterator[tuple[int, int]]:
    """Each row's millimetres above and below its line, in whole large boxes.

    Rows of several leads are kept close, as on a cart's page, so that all twelve are in sight.
    """
    most = _REACH // 2 if len(rows[0]) > 1 else _REACH
    for row in rows:
        heights = np.nan_to_num(np.concatenate([[0], *(panel.height for panel in row)]))
        above = np.clip(5 * math.ceil((heights.max() + 3) / 5), 15, most)
        below = np.clip(5 * math.ceil((2 - heights.min()) / 5), 10 if len(rows) < 4 else 5, most)
        yield int(above), int(below)


def _draw_row(
    sheet: Sheet, row: list[_Panel], top: int, above: int, below: int, pulse: float
) -> str:
    line = top + above
    parts: list[str] = []
    limits = max(line - _REACH, _HEADER), line + _REACH  # A tall wave may reach into the next row.

    def trace(panel: _Panel, height: Array, colour: str, width: float, kind: str) -> str:
        x, y = _thinned(panel.x, np.clip(line - height, *limits))
        attributes = {"class_": f"trace {kind}", "data_lead": panel.lead.name}
        return path(line_through(x, y), stroke=colour, stroke_width=width, **attributes)

    for panel in row:
        left = float(_x(sheet, panel.span[0]))
        if panel.kind != "removed":
            parts += _shades(sheet, panel, top, above + below)
        if panel.band is not None:
            parts.append(_band(panel, line, limits))
        if panel.behind is not None:
            parts.append(trace(panel, panel.behind, RAW_BEHIND, 0.2, "raw"))
        colour = {"raw": RAW, "removed": REMOVED}.get(panel.kind, DENOISED)
        parts.append(
            trace(panel, panel.height, colour, 0.28, panel.kind.replace("overlaid", "denoised"))
        )
        name = panel.lead.name + ("" if sheet.view == "overlaid" else f" {panel.kind}")
        parts.append(label(left + 1, top + 3.8, name, fill=colour, font_weight="bold", **_HALO))
        if panel is not row[0]:
            parts.append(path(f"M{left:.2f} {line - 4}v8", stroke="black", stroke_width=0.25))
    if pulse:  # of 1 mV and 5 mm
        steps = f"M1 {line}h1.5v{-pulse:g}h5v{pulse:g}h1.5"
        parts.append(path(steps, stroke="black", stroke_width=0.25, class_="pulse"))
    return "".join(parts)


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """The lowest and the highest of each few samples, so that no spike goes missing."""
    size = int(2 * len(x) / (_POINTS_A_MM * (x[-1] - x[0]))) if len(x) > 1 else 0
    if size < 3:
        return x, y
    groups = np.pad(y, (0, -len(y) % size), "edge").reshape(-1, size)
    extremes = np.sort([groups.argmin(axis=1), groups.argmax(axis=1)], axis=0).T
    kept = np.minimum((extremes + size * np.arange(len(groups))[:, None]).ravel(), len(y) - 1)
    return x[kept], y[kept]


def _band(panel: _Panel, line: int, limits: tuple[int, int]) -> str:
    """Two expected errors either side of the result."""
    step = max(1, round(panel.lead.fs / 100))
    x = panel.x[::step]
    height = panel.height[::step]
    band = np.asarray(panel.band)[::step]
    upper = np.clip(line - (height + band), *limits)
    lower = np.clip(line - (height - band), *limits)
    outlines = []
    for start, stop in runs(np.isfinite(upper)):  # out along one edge, and back along the other
        part = slice(start, stop)
        outline = np.r_[x[part], x[part][::-1]], np.r_[upper[part], lower[part][::-1]]
        outlines.append(line_through(*outline))
    return path("".join(outlines), fill=DENOISED, opacity=0.16, class_="band")


def _shades(sheet: Sheet, panel: _Panel, top: int, height: int) -> Iterator[str]:
    """Over each run of seconds that are not good, with its reason if that has room."""
    lead = panel.lead
    second = panel.lead.first_second
    for (grade, reason), run in itertools.groupby(zip(lead.grades, lead.reasons, strict=True)):
        first, second = second, second + len(list(run))
        left, right = _x(sheet, np.clip([first, second], *panel.span)).tolist()
        if grade != GOOD and right > left:
            colour = GRADE_COLOURS[grade]
            yield box(left, top, right - left, height, fill=colour, opacity=SHADE, class_="shade")
            if panel.kind != "raw" and right - left > 0.8 * _LETTER * len(REASONS[reason]):
                yield label(
                    left + 0.6,
                    top + height - 1,
                    REASONS[reason],
                    font_size=2.6,
                    fill="#5a4200",
                    **_HALO,
                )


def _grid(width: float, bottom: int) -> str:
    parts = [box(0, _HEADER, width, bottom - _HEADER, fill="#fffcfb")]
    for spacing, colour in GRID.items():
        steps = [f"M{x} {_HEADER}V{bottom}" for x in range(0, int(width) + 1, spacing)]
        steps += [f"M0 {y}H{width:g}" for y in range(_HEADER, bottom + 1, spacing)]
        parts.append(
            path("".join(steps), stroke=colour, stroke_width=0.12 if spacing == 1 else 0.2)
        )
    return "".join(parts)


def _header(sheet: Sheet) -> Iterator[str]:
    """Three lines: the time, the file's annotations, and the beats with the ms between them."""
    stop = sheet.start + sheet.seconds
    for second in ticks(sheet.start, stop, most=int(sheet.seconds * sheet.speed / 20) or 1):
        x = float(_x(sheet, second))
        yield path(f"M{x:.2f} 0v4", stroke="#888", stroke_width=0.2)
        yield label(x + 0.7, 3, clock(second, is_long=False), fill="#555", class_="time")
    free_from = 0.0
    for onset, text, duration in sheet.annotations:
        left, right = _x(
            sheet, np.clip([onset, onset + (duration or 0)], sheet.start, stop)
        ).tolist()
        yield path(f"M{left:.2f} 8.6v1H{right:.2f}", stroke=ANNOTATION, stroke_width=0.3)
        x = max(left - _LETTER / 2, free_from)
        if x - left < 25:
            yield label(x, 8, text, fill=ANNOTATION, class_="annotation")
            free_from = x + _LETTER * (min(len(text), 60) + 0.6)
    for x in _x(sheet, np.array(sheet.beats)).tolist():
        yield path(f"M{x - 0.8:.2f} 12.4h1.6l-.8 1.8z", fill=DENOISED, class_="beat")
    for earlier, later in itertools.pairwise(sheet.beats):
        if (later - earlier) * sheet.speed > 5 * _LETTER:
            middle = float(_x(sheet, (earlier + later) / 2))
            interval = 1000 * (later - earlier)
            yield label(
                middle, 13.9, f"{interval:.0f}", text_anchor="middle", font_size=2.5, fill="#555"
            )

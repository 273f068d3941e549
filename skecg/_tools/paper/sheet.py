"""A stretch of a recording on ECG paper, as SVG whose unit is the millimetre."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skecg._core import Array, Estimate
from skecg._core.dsp import runs
from skecg._learned.quality import GOOD, REASONS, Quality
from skecg._tools.paper.header import (
    HEIGHT,
    LETTER,
    Pulse,
    draw_annotations,
    draw_pulse,
    draw_times,
)
from skecg._tools.paper.svg import box, label, line_through, path
from skecg.io import Annotation, Channel
from skecg.io._vocabulary import to_millivolts, volts_per
from skecg.plot._scale import SPEED, median_level, paper_gain
from skecg.plot._style import (
    DENOISED,
    GRADE_COLOURS,
    GRID,
    RAW,
    RAW_BEHIND,
    REMOVED,
    SHADE,
    arrange,
    has_twelve_leads,
    shades_of,
)

MARGIN = 10  # mm left of the traces, for the calibration pulse
_FOOTER = 5  # mm, for the scale
_ROOM = 3.0  # mV that a row may have to itself either side of its line; a taller wave overlaps
_REACH = 15.0  # mV, past which no heart goes, and a trace is cut off and marked
_MOST_CUTS = 500  # that are marked, in one trace
_POINTS_A_MM = 8  # More would not show.
_HALO = {"stroke": "white", "stroke_width": 0.8, "paint_order": "stroke"}  # behind a label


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
    pulse: Pulse | None = None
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
    grades, reasons = shades_of(quality)[seconds], quality.reason[seconds]
    return lead._replace(first_second=int(start), grades=grades, reasons=reasons)


def draw_sheet(sheet: Sheet) -> str:
    is_calibrated = all(volts_per(lead.unit) for lead in sheet.leads)
    gain, caption = paper_gain(
        [to_millivolts(c.unit) * c.denoised for c in sheet.leads], is_calibrated
    )
    if sheet.gain and is_calibrated:
        gain = sheet.gain
        caption = f"{sheet.gain:g} mm/mV"
    elif sheet.gain:
        gain *= sheet.gain / 10
    rows = [[_panel(sheet, *place, gain) for place in row] for row in _places(sheet)]
    unit = gain if is_calibrated else sheet.gain or 10  # mm that count as a millivolt
    extents = _extents(rows, unit)
    parts = []
    top = HEIGHT
    for row, (above, below) in zip(rows, extents, strict=True):
        parts.append(_draw_row(sheet, row, top, above, below, unit, is_calibrated))
        top += above + below
    width, bottom, stop = MARGIN + sheet.seconds * sheet.speed, top, sheet.start + sheet.seconds
    x = partial(_x, sheet)
    parts += [*draw_times(x, sheet.start, stop), *draw_annotations(x, sheet.annotations)]
    parts += draw_pulse(x, sheet.pulse, sheet.start, stop) if sheet.pulse else []
    for lead in hidden_doubts(sheet):
        parts.append(label(MARGIN - 1, top + 3.5, lead.name, text_anchor="end", font_size=2.6))
        parts += _shades(sheet, lead, (sheet.start, stop), top + 1, 3.5, True)
        top += 4
    height = top + _FOOTER + 1
    scale = label(1, height - 1.2, f"{sheet.speed:g} mm/s, {caption}", class_="scale")
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="sheet" viewBox="0 0 {width:g} {height}" '
        f'width="{width:g}mm" height="{height}mm" font-size="3" font-family="sans-serif" '
        f'stroke-linejoin="round" data-margin="{MARGIN}" data-speed="{sheet.speed:g}" '
        f'data-gain="{gain if is_calibrated else 0:g}">'
        f"{_grid(width, bottom)}{''.join(parts)}{scale}</svg>"
    )


def hidden_doubts(sheet: Sheet) -> list[Lead]:
    """The leads with a second that is not good, at a time when the layout does not draw them."""
    shown = {
        (id(lead), second)
        for row in _places(sheet)
        for lead, _, (start, stop) in row
        for second in range(int(start), math.ceil(stop))
    }
    return [
        lead
        for lead in sheet.leads
        if any(
            (id(lead), lead.first_second + at) not in shown
            for at in np.flatnonzero(lead.grades != GOOD)
        )
    ]


def _x(sheet: Sheet, time: Any) -> Any:
    return MARGIN + np.clip(time - sheet.start, 0, sheet.seconds) * sheet.speed


def _places(sheet: Sheet) -> Iterator[list[tuple[Lead, str, tuple[float, float]]]]:
    """For each row, the lead, the kind of trace and the times of each of its panels."""
    names = [lead.name for lead in sheet.leads]
    kinds = ["raw", "denoised", "removed"] if sheet.view == "stacked" else [sheet.view]
    if sheet.is_standard and has_twelve_leads(names):
        order = [(row, kind) for kind in kinds for row in arrange(names)]
    else:
        order = [([lead], kind) for lead in range(len(names)) for kind in kinds]
    # The columns share what there is of the recording, which may end before the paper does.
    end = max((lead.first + len(lead.raw)) / lead.fs for lead in sheet.leads)
    for row, kind in order:
        edges = np.linspace(sheet.start, min(sheet.start + sheet.seconds, end), len(row) + 1)
        spans = itertools.pairwise(edges.tolist())
        yield [(sheet.leads[lead], kind, span) for lead, span in zip(row, spans, strict=True)]


def _panel(sheet: Sheet, lead: Lead, kind: str, span: tuple[float, float], gain: float) -> _Panel:
    times = (lead.first + np.arange(len(lead.raw))) / lead.fs
    where = slice(*np.searchsorted(times, span))
    scale = gain * to_millivolts(lead.unit)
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


def _extents(rows: list[list[_Panel]], unit: float) -> list[list[int]]:
    """Each row's millimetres above and below its line, in whole large boxes.

    Rows of several leads are kept close, as on a cart's page, where a tall wave runs into the next.
    The first and last rows then grow until the paper holds every trace.
    """
    most = max(_ROOM * unit, 30) / (2 if len(rows[0]) > 1 else 1)
    extents = []
    reaches = []
    for row in rows:
        heights = np.nan_to_num(np.concatenate([[0], *(panel.height for panel in row)]))
        above = np.clip(max(heights.max(), unit) + 3, 15, most)
        below = np.clip(2 - heights.min(), 10 if len(rows) < 4 else 5, most)
        extents.append([_in_boxes(above), _in_boxes(below)])
        traces = np.concatenate([heights, *(p.behind for p in row if p.behind is not None)])
        reaches.append(np.clip([np.nanmax(traces), -np.nanmin(traces)], 0, _REACH * unit))
    lines = np.cumsum(extents).reshape(-1, 2)[:, 0]
    up, down = np.transpose(reaches)
    below_the_paper = (lines + down + 1).max() - np.sum(extents)
    extents[0][0] += _in_boxes(max((up + 1 - lines).max(), 0))
    extents[-1][1] += _in_boxes(max(below_the_paper, 0))
    return extents


def _in_boxes(millimetres: float) -> int:
    return 5 * math.ceil(millimetres / 5)


def _draw_row(
    sheet: Sheet, row: list[_Panel], top: int, above: int, below: int, unit: float, has_pulse: bool
) -> str:
    line = top + above
    parts: list[str] = []
    reach = _REACH * unit

    def trace(panel: _Panel, height: Array, colour: str, width: float, kind: str) -> Iterator[str]:
        x, y = _thinned(panel.x, line - np.clip(height, -reach, reach))
        attributes = {"class_": f"trace {kind}", "data_lead": panel.lead.name}
        yield path(line_through(x, y), stroke=colour, stroke_width=width, **attributes)
        for side in (1, -1):
            for number, (start, stop) in enumerate(runs(side * height > reach)[:_MOST_CUTS]):
                left, edge = panel.x[start] - 1, line - side * reach
                yield box(
                    left, edge - 0.6, panel.x[stop - 1] + 1 - left, 1.2, fill="red", class_="cut"
                )
                if not number:
                    yield label(left, edge + side * 4, "cut off", fill="red", **_HALO)

    for panel in row:
        left = _x(sheet, panel.span[0])
        if panel.kind != "removed":
            parts += _shades(
                sheet,
                panel.lead,
                panel.span,
                top,
                above + below,
                panel.kind != "raw" or sheet.view == "raw",
            )
        if panel.band is not None:
            parts.append(_band(panel, line, (max(line - reach, HEIGHT), line + reach)))
        if panel.behind is not None:
            parts += trace(panel, panel.behind, RAW_BEHIND, 0.2, "raw")
        colour = {"raw": RAW, "removed": REMOVED}.get(panel.kind, DENOISED)
        parts += trace(
            panel, panel.height, colour, 0.28, panel.kind.replace("overlaid", "denoised")
        )
        name = panel.lead.name + ("" if sheet.view == "overlaid" else f" {panel.kind}")
        parts.append(
            label(
                left + 1, max(top + 3.8, line - 16), name, fill=colour, font_weight="bold", **_HALO
            )
        )
        if panel is not row[0]:
            parts.append(path(f"M{left:.2f} {line - 4}v8", stroke="black", stroke_width=0.25))
    if has_pulse:  # of 1 mV and 5 mm
        steps = f"M1 {line}h1.5v{-unit:g}h5v{unit:g}h1.5"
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


def _band(panel: _Panel, line: int, limits: tuple[float, float]) -> str:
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


def _shades(
    sheet: Sheet,
    lead: Lead,
    span: tuple[float, float],
    top: float,
    height: float,
    with_reasons: bool,
) -> Iterator[str]:
    """Over each run of seconds that are not good, with its reason if that has room."""
    second = lead.first_second
    for (grade, reason), run in itertools.groupby(zip(lead.grades, lead.reasons, strict=True)):
        first, second = second, second + len(list(run))
        left, right = _x(sheet, np.clip([first, second], *span))
        if grade != GOOD and right > left:
            style = {"fill": GRADE_COLOURS[grade], "opacity": SHADE if height > 5 else 3 * SHADE}
            yield box(left, top, right - left, height, class_="shade", data_lead=lead.name, **style)
            if with_reasons and right - left > 0.8 * LETTER * len(text := REASONS[reason]):
                yield label(
                    left + 0.6, top + height - 1, text, font_size=2.6, fill="#5a4200", **_HALO
                )


def _grid(width: float, bottom: int) -> str:
    parts = [box(0, HEIGHT, width, bottom - HEIGHT, fill="#fffcfb")]
    for spacing, colour in GRID.items():
        steps = [f"M{x} {HEIGHT}V{bottom}" for x in range(0, int(width) + 1, spacing)]
        steps += [f"M0 {y}H{width:g}" for y in range(HEIGHT, bottom + 1, spacing)]
        parts.append(
            path("".join(steps), stroke=colour, stroke_width=0.12 if spacing == 1 else 0.2)
        )
    return "".join(parts)

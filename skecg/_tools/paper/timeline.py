"""A whole recording's grades over time, as SVG that is `WIDTH` units across."""

from collections.abc import Sequence

import numpy as np

from skecg._core import Array
from skecg._tools.paper.svg import box, clock, label, path, ticks
from skecg.plot._style import ANNOTATION, GRADE_COLOURS

WIDTH = 1000
_NAMES = 45  # room for the names of the leads, to the left of that width
_MOST_BINS = 500
_LEAST_SHOWN = 0.35  # of a row's height, so that one bad second in an hour can be seen
_MOST_LEADS = 16


def draw_timeline(
    names: Sequence[str], grades: Sequence[Array], seconds: float, marks: Sequence[float] = ()
) -> str:
    """A row for each lead, whose `grades` (from `shades_of`) may stop short. `marks` are times."""
    names = names[:_MOST_LEADS]
    grades = grades[:_MOST_LEADS]
    row_height = 14 if len(names) <= 3 else 6
    top = 6
    places = np.unique(np.round(np.clip(np.array(marks) / seconds, 0, 1) * WIDTH))
    parts = [path("".join(f"M{x:g} 0v5" for x in places), stroke=ANNOTATION, class_="marks")]
    for name, lead in zip(names, grades, strict=True):
        parts.append(box(0, top, WIDTH, row_height - 1, fill="#eeeeee"))
        parts += _bars(lead, seconds, top, row_height - 1)
        size = min(row_height, 10)
        parts.append(
            label(
                -4, top + (row_height + 0.6 * size) / 2, name[:7], text_anchor="end", font_size=size
            )
        )
        top += row_height
    for second in ticks(0, seconds, most=12):
        x = second / seconds * WIDTH
        parts.append(path(f"M{x:.1f} {top - 1}v5", stroke="#555"))
        parts.append(
            label(x, top + 14, clock(second, seconds >= 3600), text_anchor="middle", class_="time")
        )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="timeline" font-size="10" fill="#444" '
        f'font-family="sans-serif" viewBox="{-_NAMES} 0 {WIDTH + _NAMES + 20} {top + 17}" '
        f'data-width="{WIDTH}" data-height="{top}">{"".join(parts)}</svg>'
    )


def _bars(grades: Array, seconds: float, top: int, height: int) -> list[str]:
    """In each bin, the share of the seconds that have each shade or a later one."""
    if not len(grades):
        return []
    size = int(np.ceil(seconds / _MOST_BINS))
    starts = np.arange(0, len(grades), size)
    step = size / seconds * WIDTH
    end = min(len(grades) / seconds, 1) * WIDTH
    bars = [box(0, top, end, height, fill=GRADE_COLOURS[0])]
    for grade in range(1, len(GRADE_COLOURS)):
        shares = np.add.reduceat(grades >= grade, starts) / np.diff(starts, append=len(grades))
        tops = top + height * (1 - np.where(shares > 0, np.maximum(shares, _LEAST_SHOWN), 0))
        changes = np.flatnonzero(np.diff(tops, prepend=-1))
        steps = "".join(f"H{index * step:.1f}V{tops[index]:.1f}" for index in changes)
        outline = f"M0 {top + height}{steps}H{end:.1f}V{top + height}z"
        bars.append(path(outline, fill=GRADE_COLOURS[grade]))
    return bars

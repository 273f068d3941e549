"""Small pieces of SVG. Whatever a file says passes through `as_text`, and so is never markup."""

import datetime
import html
import math

import numpy as np

from skecg._core import Array
from skecg._core.dsp import runs

_TICKS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)


def as_text(text: str, longest: int = 300) -> str:
    short = text if len(text) <= longest else f"{text[: longest // 2]}…{text[-longest // 2 :]}"
    return html.escape("".join(letter if letter.isprintable() else " " for letter in short))


def label(x: float, y: float, text: str, tip: str = "", /, **attributes: object) -> str:
    content = as_text(text, 60) + (tip and f"<title>{as_text(tip, 600)}</title>")
    return f'<text x="{x:.1f}" y="{y:.1f}"{_attributes(attributes)}>{content}</text>'


def box(x: float, y: float, width: float, height: float, **attributes: object) -> str:
    place = f'x="{x:.2f}" y="{y:.2f}" width="{width:.2f}" height="{height:.2f}"'
    return f"<rect {place}{_attributes(attributes)}/>"


def path(steps: str, **attributes: object) -> str:
    return f'<path d="{steps}"{_attributes({"fill": "none"} | attributes)}/>'


def line_through(x: Array, y: Array) -> str:
    """The steps of a path, which is broken wherever `y` is NaN."""
    return "".join(
        "M" + "%.2f %.2f " * (stop - start) % tuple(np.c_[x, y][start:stop].ravel().tolist())
        for start, stop in runs(np.isfinite(y)).tolist()
    )


def _attributes(attributes: dict[str, object]) -> str:
    """An underscore stands for a hyphen, and one at the end frees a word such as "class"."""
    return "".join(
        f' {name.rstrip("_").replace("_", "-")}="{as_text(str(value))}"'
        for name, value in attributes.items()
    )


def clock(seconds: float, is_long: bool = True) -> str:
    """As 1:02:03, or as 2:03 in a recording that is not an hour long."""
    hours, rest = divmod(round(seconds), 3600)
    if is_long or hours:
        return f"{hours}:{rest // 60:02}:{rest % 60:02}"
    return f"{rest // 60}:{rest % 60:02}"


def time_of_day(start: datetime.datetime | datetime.time | None, seconds: float) -> str:
    if start is None:
        return ""
    if isinstance(start, datetime.datetime):
        return f"{start + datetime.timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S}"
    return clock((3600 * start.hour + 60 * start.minute + start.second + seconds) % 86_400)


def ticks(start: float, stop: float, most: int) -> range:
    """Round times in whole seconds, at most about `most` of them."""
    least = (stop - start) / most
    step = next((tick for tick in _TICKS if tick >= least), 86_400 * math.ceil(least / 86_400))
    return range(math.ceil(start / step) * step, math.ceil(stop), step)

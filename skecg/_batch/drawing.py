"""The report's pictures, as inline SVG. Lengths are in millimetres."""

import html
import math

import numpy as np

from skecg._batch.digest import ShownStrip, Timeline
from skecg._core import Array, runs
from skecg._learned import GRADES
from skecg.plot import SPEED, middle_of, paper_gain

_WIDTH, _MARGIN = 250, 10
_COLOURS = ("#bfe3c4", "#f2b134", "#8c8c8c")  # of each grade
_SNR_RANGE = (-10, 30)  # dB


def timeline_svg(timeline: Timeline, is_graded: bool) -> str:
    """Each bin's grades as a stacked bar, under a line of the SNR before denoising."""
    count, height = len(timeline.shares), 8
    bars = ""
    for grade in range(len(GRADES)) if is_graded else ():
        tops = height * (1 - timeline.shares[:, grade:].sum(axis=1))
        steps = "".join(f"V{top:.1f}h1" for top in tops)
        bars += f'<path d="M0 {height}{steps}V{height}z" fill="{_COLOURS[grade]}"/>'
    levels = np.interp(timeline.snr_before, _SNR_RANGE, [height - 0.3, 0.3])
    line = f"M0 {levels[0]:.1f}" + "".join(f"V{level:.1f}h1" for level in levels)
    return (
        f'<svg class="timeline" viewBox="0 0 {count} {height}" preserveAspectRatio="none">{bars}'
        f'<path d="{line}" class="trace" stroke="#222"/></svg>'
    )


def strip_svg(strip: ShownStrip) -> str:
    """Before and after on ECG paper, at 25 mm/s and, where the signal fits, 10 mm/mV."""
    signals = strip.signals - np.array([[middle_of(signal)] for signal in strip.signals])
    gain, caption = paper_gain(strip.signals[1:], strip.is_calibrated)
    reach = np.nanmax(np.abs(signals), initial=0) * gain
    row = 10 * math.ceil(min(max(2 * reach + 4, 24), 60) / 10)
    width, height = _WIDTH + _MARGIN, 2 * row
    parts = [f'<rect width="{width}" height="{height}" fill="url(#paper)"/>']
    parts += [
        f'<rect x="{_MARGIN + SPEED * second}" width="{SPEED}" height="{height}" class="doubt"/>'
        for second in strip.flagged
    ]
    for index, (label, colour) in enumerate((("before", "#555"), ("after", "#0b4f9c"))):
        level = (index + 0.5) * row
        heights = np.clip(level - gain * signals[index], index * row, (index + 1) * row)
        path = _path(_MARGIN + SPEED * strip.times, heights)
        if strip.is_calibrated:
            path += f"M1 {level}h2v{-gain}h5v{gain}h1"
        parts.append(f'<path d="{path}" class="trace" stroke="{colour}"/>')
        parts.append(f'<text x="1" y="{(index + 1) * row - 1.5}">{label}</text>')
    parts += [
        f'<text x="{_MARGIN + SPEED * time:.1f}" y="3.5">{as_text(text, 24)}</text>'
        for time, text in strip.annotations
    ]
    svg = f'<svg viewBox="0 0 {width} {height}" width="{width}mm">{"".join(parts)}</svg>'
    return (
        f"{svg}<p class='small'>{SPEED:g} mm/s, {caption}. Seconds not graded good are shaded.</p>"
    )


PAPER_SVG = (
    '<svg width="0" height="0" style="position:absolute"><pattern id="paper" width="5" height="5" '
    'patternUnits="userSpaceOnUse"><path d="M1 0v5M2 0v5M3 0v5M4 0v5M0 1h5M0 2h5M0 3h5M0 4h5" '
    'stroke="#fbe4e4" stroke-width=".12"/><path d="M0 0h5v5H0z" fill="none" stroke="#f1b5b5" '
    'stroke-width=".2"/></pattern></svg>'
)


def as_text(text: str, longest: int = 300) -> str:
    """Whatever a file says, as text and never as markup."""
    short = text if len(text) <= longest else f"{text[: longest // 2]}…{text[-longest // 2 :]}"
    return html.escape(short.encode(errors="replace").decode())


def _path(x: Array, y: Array) -> str:
    return "".join(
        "M"
        + " ".join(f"{a:.1f} {b:.1f}" for a, b in zip(x[start:stop], y[start:stop], strict=True))
        for start, stop in runs(np.isfinite(y))
    )

"""What the report shows of one file: little enough to keep for many, and to send from a worker."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skecg._core import Array, Estimate
from skecg._learned.quality import DOUBTFUL, grade_seconds
from skecg._tools.batch.denoising import Denoised
from skecg._tools.paper.sheet import Sheet, draw_sheet, lead_between
from skecg._tools.paper.svg import clock
from skecg._tools.paper.timeline import draw_timeline
from skecg.io import Channel
from skecg.plot._style import has_twelve_leads, shades_of

_STRIP = 10  # seconds
_MOST_LISTED = 40  # channels


class Digest(NamedTuple):
    """`timeline` and each of the titled `strips` are SVG.

    A method that cannot tell its own error has no timeline, and takes all it removed for noise.
    """

    format: str
    seconds: float
    channels: list[str]
    snr_before: float
    timeline: str
    strips: list[tuple[str, str]]


def describe_channel(channel: Channel) -> str:
    verdict = "ECG" if channel.is_ecg else "not ECG"
    unit = channel.unit or "no unit"
    return f"{channel.name} ({channel.fs:g} Hz, {unit}): {verdict}; {channel._origin.reason}"


def digest_of(result: Denoised) -> Digest:
    seconds = max(len(raw.samples) / raw.fs for raw, _ in result.leads())
    measures = _measures(result)
    snrs = -np.concatenate(next(iter(measures.values())))
    snr_before = float(np.median(snrs[np.isfinite(snrs)])) if np.isfinite(snrs).any() else math.nan
    shades = [shades_of(quality) for quality in result.qualities or ()]
    timeline = draw_timeline(result.before.leads, shades, seconds) if shades else ""
    channels = [describe_channel(channel) for channel in result.before.channels[:_MOST_LISTED]]
    strips = list(_strips(result, measures))
    return Digest(result.before._origin.format, seconds, channels, snr_before, timeline, strips)


def _strips(result: Denoised, measures: dict[str, list[Array]]) -> Iterator[tuple[str, str]]:
    """The worst by each measure, but none that another already shows."""
    shown: list[tuple[set[int], int]] = []
    for title, badness in measures.items():
        row, second = _worst_strip(badness)
        is_twelve = has_twelve_leads(result.before.leads)
        rows = list(range(len(badness))) if is_twelve else [row]
        if not any(row in leads and abs(second - other) < _STRIP for leads, other in shown):
            shown.append((set(rows), second))
            place = f"from {clock(second)}, worst in {result.before.leads[row]}"
            yield f"{title}, {place}", draw_sheet(_sheet(result, rows, second))


def _measures(result: Denoised) -> dict[str, list[Array]]:
    """How bad each second of each lead is. The first measure is minus the SNR before."""
    if qualities := result.qualities:
        measures = {"The noisiest strip": [-quality.snr_before for quality in qualities]}
        if any((quality.grade == DOUBTFUL).any() for quality in qualities):
            doubts = [100.0 * (q.grade == DOUBTFUL) - q.snr_after for q in qualities]
            measures["The most doubtful strip"] = doubts
        return measures
    no_error = [np.broadcast_to(0.0, len(raw.samples)) for raw, _ in result.leads()]
    removed = [
        -grade_seconds(raw.samples, Estimate(denoised.samples, std), raw.fs).snr_before
        for (raw, denoised), std in zip(result.leads(), no_error, strict=True)
    ]
    return {"The strip that changed most": removed}


def _worst_strip(badness: Sequence[Array]) -> tuple[int, int]:
    """The lead and the first second. A stretch with no signal has nothing to show."""
    finite = [np.clip(np.nan_to_num(lead, nan=-40), -140, 140) for lead in badness]
    sums = [np.convolve(lead, np.ones(min(_STRIP, len(lead))), "valid") for lead in finite]
    row = int(np.argmax([lead.max() for lead in sums]))
    return row, int(sums[row].argmax())


def _sheet(result: Denoised, rows: list[int], second: int) -> Sheet:
    pairs = result.leads()
    qualities = result.qualities
    leads = [
        lead_between(
            pairs[row][0],
            Estimate(pairs[row][1].samples),
            second,
            second + _STRIP,
            qualities[row] if qualities else None,
        )
        for row in rows
    ]
    events = [event for event in result.before.annotations if 0 <= event.onset - second < _STRIP]
    view = "overlaid" if len(rows) > 1 else "stacked"
    return Sheet(leads, second, _STRIP, events, view=view)

"""What the report shows of one file: little enough to keep for many, and to send from a worker."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skecg._batch.denoising import Denoised
from skecg._core import Array
from skecg._learned import DOUBTFUL, GRADES, Quality, grade_seconds
from skecg.io import Annotation, Channel, volts_per

_MOST_BINS = 480  # across a timeline
_STRIP = 10  # seconds
_MOST_POINTS = 2500  # of a strip
_MOST_LISTED = 40  # channels, and annotations in a strip


class Timeline(NamedTuple):
    """For each bin of a lead: the share of its seconds with each grade, and its SNR before."""

    lead: str
    shares: Array
    snr_before: Array


class ShownStrip(NamedTuple):
    """`signals` are before and after, in mV if `is_calibrated`. Times are from its start."""

    title: str
    lead: str
    start: int
    times: Array
    signals: Array
    is_calibrated: bool
    flagged: list[int]
    annotations: list[tuple[float, str]]


class Digest(NamedTuple):
    format: str
    seconds: float
    channels: list[str]
    snr_before: float
    timelines: list[Timeline]
    strips: list[ShownStrip]


def describe_channel(channel: Channel) -> str:
    verdict = "ECG" if channel.is_ecg else "not ECG"
    unit = channel.unit or "no unit"
    return f"{channel.name} ({channel.fs:g} Hz, {unit}): {verdict}; {channel._origin.reason}"


def digest_of(result: Denoised) -> Digest:
    pairs = result.leads()
    # With no uncertainty, what was removed still tells how noisy each second was.
    qualities = result.qualities or [
        grade_seconds(raw.samples, [new.samples, np.broadcast_to(0.0, len(raw.samples))], raw.fs)
        for raw, new in pairs
    ]
    measures = {"The noisiest strip": [-quality.snr_before for quality in qualities]}
    if result.qualities:
        measures["The most doubtful strip"] = [
            100.0 * (quality.grade == DOUBTFUL) - quality.snr_after for quality in qualities
        ]
    strips = []
    for title, badness in measures.items():
        row, second = _worst_strip(badness)
        grade = qualities[row].grade if result.qualities else np.empty(0)
        strips.append(_cut(title, *pairs[row], second, grade, result.before.annotations))
    known = np.concatenate([q.snr_before[np.isfinite(q.snr_before)] for q in qualities])
    return Digest(
        result.before._origin.format,
        max(len(raw.samples) / raw.fs for raw, _ in pairs),
        [describe_channel(channel) for channel in result.before.channels[:_MOST_LISTED]],
        float(np.median(known)) if len(known) and result.qualities else math.nan,
        list(map(_timeline, result.before.leads[:_MOST_LISTED], qualities)),
        strips,
    )


def _timeline(lead: str, quality: Quality) -> Timeline:
    length = len(quality.grade)
    edges = np.linspace(0, length, min(length, _MOST_BINS) + 1).astype(int)
    columns = np.column_stack([np.eye(len(GRADES))[quality.grade], _finite(quality.snr_before)])
    means = (np.add.reduceat(columns, edges[:-1]) / np.diff(edges)[:, None]).astype(np.float32)
    return Timeline(lead, means[:, :-1], means[:, -1])


def _finite(decibels: Array, missing: float = -40) -> Array:
    return np.clip(np.nan_to_num(decibels, nan=missing), -140, 140)


def _worst_strip(badness: Sequence[Array]) -> tuple[int, int]:
    """The lead and the first second. A stretch with no signal has nothing to show."""
    sums = [np.convolve(_finite(own), np.ones(min(_STRIP, len(own))), "valid") for own in badness]
    row = int(np.argmax([own.max() for own in sums]))
    return row, int(sums[row].argmax())


def _cut(
    title: str, raw: Channel, new: Channel, second: int, grade: Array, events: Sequence[Annotation]
) -> ShownStrip:
    where = slice(round(second * raw.fs), round((second + _STRIP) * raw.fs))
    signals = np.array([raw.samples[where], new.samples[where]])
    signals *= 1000 * (volts := volts_per(raw.unit) or 0) or 1
    # Of each few samples the one furthest out, so that no spike goes missing.
    step = math.ceil(signals.shape[1] / _MOST_POINTS)
    groups = signals[:, : signals.shape[1] // step * step].reshape(2, -1, step)
    centres = np.median(np.nan_to_num(signals), axis=1)[:, None, None]
    points = np.take_along_axis(groups, np.abs(groups - centres).argmax(2)[..., None], 2)[..., 0]
    times = np.arange(points.shape[1], dtype=np.float32) * step / raw.fs
    flagged = np.flatnonzero(grade[second : second + _STRIP]).tolist()
    inside = [(e.onset - second, e.text) for e in events if 0 <= e.onset - second < _STRIP]
    shown = points.astype(np.float32)
    return ShownStrip(
        title, raw.name, second, times, shown, bool(volts), flagged, inside[:_MOST_LISTED]
    )

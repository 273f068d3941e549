"""Errors in what a reader measures on an ECG, at the places that experts labelled."""

from collections.abc import Callable, Iterator

import numpy as np

from skecg._core import Array
from skecg._tools.benchmark.strips import Cohort, Strip

_EDGE = 0.3  # seconds at each end of a strip in which a wave may be cut off
_R_REACH, _T_REACH = 0.05, 0.08  # seconds either side of a label in which its peak is sought
_BEFORE_R = (-0.09, -0.06)  # the PR segment, where only the beat is labelled
_BEFORE_QRS = (-0.02, 0.0)
_AFTER_J = (0.05, 0.07)


def errors_in(denoise: Callable, cohort: Cohort, snr: float, measure: Callable) -> Iterator[tuple]:
    """A row for each error that one of the measures below finds, in mixed noise."""
    for strip, denoised in zip(cohort.strips, denoise(cohort.noisy("mixed", snr)), strict=True):
        for what, error in measure(strip, denoised, cohort.fs):
            yield snr, what, strip.patient, error


def beat_errors(strip: Strip, denoised: Array, fs: float) -> Iterator[tuple[str, float]]:
    """Errors in the height and time of each labelled beat's main peak."""
    pair = np.array([strip.clean, denoised])
    for beat in _inner(strip.beats, strip, fs):
        heights, times = _peak(pair, beat, _R_REACH * fs, _level(pair, beat, _BEFORE_R, fs))
        yield "R amplitude (µV)", 1000 * (heights[1] - heights[0])
        yield "R time (ms)", 1000 * (times[1] - times[0]) / fs


def wave_errors(strip: Strip, denoised: Array, fs: float) -> Iterator[tuple[str, float]]:
    """Errors in the ST level, 60 ms after the J point, and in the time of the T wave's peak."""
    pair = np.array([strip.clean, denoised])
    for beat in _inner(strip.beats, strip, fs):
        index = int(np.searchsorted(strip.samples, beat))
        if index == 0 or list(strip.symbols[index - 1 : index + 2 : 2]) != ["(", ")"]:
            continue
        onset = strip.samples[index - 1]
        j_point = strip.samples[index + 1]
        isoelectric = _level(pair, onset, _BEFORE_QRS, fs)
        levels = _level(pair, j_point, _AFTER_J, fs) - isoelectric
        yield "ST level (µV)", 1000 * (levels[1] - levels[0])
        following = slice(index + 2, index + 4)
        for peak in _inner(strip.samples[following][strip.symbols[following] == "t"], strip, fs):
            _, times = _peak(pair, peak, _T_REACH * fs, isoelectric)
            yield "T time (ms)", 1000 * (times[1] - times[0]) / fs


def _inner(places: Array, strip: Strip, fs: float) -> Array:
    return places[(places > _EDGE * fs) & (places < len(strip.clean) - _EDGE * fs)]


def _level(pair: Array, place: int, seconds: tuple[float, float], fs: float) -> Array:
    first, last = (place + round(second * fs) for second in seconds)
    return pair[:, first : last + 1].mean(axis=1)


def _peak(pair: Array, place: int, reach: float, level: Array) -> tuple[Array, Array]:
    """Height above `level` and position of each signal's peak, on the side of the clean one's."""
    around = pair[:, place - round(reach) : place + round(reach) + 1] - level[:, None]
    around *= np.sign(around[0, np.abs(around[0]).argmax()])
    return around.max(axis=1), around.argmax(axis=1)

"""What a channel's samples say of it."""

from collections.abc import Iterator
from enum import Enum

import numpy as np
from scipy import signal

from skecg._core import GAUSSIAN_MAD, Array
from skecg._core.dsp import around, bridged, spread, zero_phase
from skecg.io._recording import Channel

_EXCERPT = 12.0  # seconds
SHORTEST_TO_JUDGE = 2.5  # seconds in which beats can be told
_QRS_BAND = (7.0, 35.0)  # Hz
_QRS_REACH = 0.08  # seconds
_SHARPNESS = 0.28  # the least height of a QRS in that band, over the whole beat's
_SMOOTH = 0.12  # the most size in that band, over the whole signal's, of a slow wave


class Shape(Enum):
    """From the most like an ECG to the least. Each value completes "it ..."."""

    QRS = "holds QRS complexes"
    UNCLEAR = "shows no clear QRS complexes"
    WAVE = "is a slow wave, as a pulse or breathing is"
    STEPS = "is a clock, a counter or a label"
    FLAT = "is flat or empty"


def shape_of(channel: Channel) -> Shape:
    """The most ECG-like of a few excerpts, since any one may be noisy."""
    shapes = set()
    for excerpt in _excerpts(channel):
        shapes.add(_shape_of_excerpt(excerpt, channel.fs))
        if Shape.QRS in shapes:
            break
    return next((shape for shape in Shape if shape in shapes), Shape.FLAT)


def moves_in_steps(channel: Channel) -> bool:
    live = [excerpt for excerpt in _excerpts(channel) if np.ptp(excerpt)]
    return bool(live) and all(_is_steps(excerpt) for excerpt in live)


def beats_with(channel: Channel, lead: Channel) -> bool:
    """Whether a noisy channel has a sharp wave at each of a clear lead's beats."""
    if (channel.fs, len(channel.samples)) != (lead.fs, len(lead.samples)):
        return False
    for excerpt, clear in zip(_excerpts(channel), _excerpts(lead), strict=False):
        beats = _sharp_peaks(_in_qrs_band(clear, lead.fs), lead.fs)
        if len(excerpt) == len(clear) and len(beats) >= 3:
            band = _in_qrs_band(excerpt, channel.fs)
            noise = np.median(np.abs(band)) / GAUSSIAN_MAD
            if np.median(around(band, beats, _QRS_REACH * lead.fs), axis=0).std() > noise:
                return True
    return False


def is_waveform(values: Array) -> bool:
    """Whether each value is near the last, as in a signal and not in a list of patients."""
    if len(values) < 8 or not np.ptp(values) or _is_steps(values):
        return False
    return bool(np.diff(values).var() < values.var())


def _excerpts(channel: Channel) -> Iterator[Array]:
    size = max(2, round(_EXCERPT * channel.fs))
    length = len(channel.samples)
    for start in spread(list(range(0, max(1, length - size + 1), size)), 5):
        excerpt = channel.samples[start : start + size]
        if np.isfinite(excerpt).sum() > 1:
            finite = bridged(np.where(np.isfinite(excerpt), excerpt, np.nan))
            yield finite / (np.abs(finite).max() or 1.0)


def _shape_of_excerpt(x: Array, fs: float) -> Shape:
    if not np.ptp(x):
        return Shape.FLAT
    if len(x) < SHORTEST_TO_JUDGE * fs:
        return Shape.UNCLEAR
    if _is_steps(x):
        return Shape.STEPS
    if fs < 4 * _QRS_BAND[0]:
        return Shape.WAVE
    band = _in_qrs_band(x, fs)
    whole = zero_phase(x - x.mean(), fs, 0.7, _QRS_BAND[1])
    beats = _sharp_peaks(band, fs)
    if len(beats) >= max(2, len(x) / fs / 2.5):
        complexes = around(band, beats, _QRS_REACH * fs)
        template = np.median(complexes, axis=0)
        misfit = np.median(np.square(complexes - template).sum(axis=1))
        is_alike = misfit < 0.6 * (template @ template)
        is_spiky = np.abs(template).max() > 3.5 * np.median(np.abs(band))
        height = np.ptp(np.median(around(whole, beats, 3 * _QRS_REACH * fs), axis=0))
        if is_alike and is_spiky:
            return Shape.QRS if np.ptp(template) > _SHARPNESS * height else Shape.WAVE
    return Shape.WAVE if band.std() < _SMOOTH * whole.std() else Shape.UNCLEAR


def _is_steps(x: Array) -> bool:
    steps = np.diff(x)
    if len(steps) < 32:
        return False
    is_usual = np.isclose(steps, np.median(steps), rtol=1e-3, atol=0)
    return bool(len(np.unique(x)) <= 6 or is_usual.mean() > 0.95 or (steps >= 0).mean() > 0.98)


def _in_qrs_band(x: Array, fs: float) -> Array:
    return zero_phase(x - x.mean(), fs, *_QRS_BAND)


def _sharp_peaks(band: Array, fs: float) -> Array:
    """The tall peaks of whichever polarity is taller, one to a beat."""
    upright = band if np.quantile(band, 0.995) >= -np.quantile(band, 0.005) else -band
    peaks = signal.find_peaks(upright, distance=max(1, 0.22 * fs))[0]
    if not len(peaks):
        return peaks
    return peaks[upright[peaks] > 0.5 * np.quantile(upright[peaks], 0.85)]

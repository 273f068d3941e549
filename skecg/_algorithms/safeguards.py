"""Giving back what does not repeat and yet is no noise: lone beats, and disordered rhythms.

With ``noise="coloured"``, every non-local method takes whatever fails to repeat for noise.
"""

import numpy as np
from scipy import fft, ndimage

from skecg._core import Array, filter_mirrored, moving_mean, moving_median, reusable, standardise

_QRS_BAND = (5.0, 20.0)  # Hz
_QRS_SPAN = 0.1  # seconds

_LONE_BEAT_BAND = (4.5, 14.0)  # Hz: a wide QRS, above most motion and below most muscle noise
_LONE_BEAT = (13.0, 26.0)  # power over the running median, between which more and more is kept
_LONE_BEAT_SPAN = 2.2  # seconds for that median
_BEFORE, _AFTER = 0.12, 0.38  # seconds that are kept around a lone beat, to hold its T wave

_SHARP_BEATS = (10.5, 17.0)  # `_crest_factor`s between which less and less is kept
_LONGEST_INTERVAL = 1.4  # seconds between beats
_RHYTHM_SPAN = 4.0  # seconds
_FASTEST_RHYTHM = 15.0  # Hz; fibrillation holds little above this
_ATRIAL_BAND = (3.5, 10.0)  # Hz, of flutter and fibrillatory waves
_ATRIAL_FRAME = 8.0  # seconds
_ATRIAL_PEAK = 4.5  # power of a spectral peak, over that around it, from which it is kept
_COARSE_RATE = 30.0  # Hz at which slow envelopes are followed


def restore_rhythms(x: Array, estimate: Array, fs: float) -> Array:
    """The `estimate` of `x`, with any ventricular or atrial fibrillation that it lost."""
    scale = x.std() or 1.0
    removed = (x - estimate) / scale
    slow = filter_mirrored(removed, fs, lambda f: 1 / (1 + (f / _FASTEST_RHYTHM) ** 4))
    removed -= slow * _lacks_sharp_beats(x, fs)
    return x - scale * (removed - _atrial_waves(removed, fs))


def lone_beats(removed: Array, fs: float) -> Array:
    """From 0 to 1 at each sample; 1 around a sharp wave that stands far out of the noise."""
    band = _band(standardise(removed), fs, *_LONE_BEAT_BAND)
    power = moving_mean(band**2, _QRS_SPAN * fs)
    share = _ramp(power / _coarse_median(power, _LONE_BEAT_SPAN, fs), *_LONE_BEAT)
    width = round((_BEFORE + _AFTER) * fs) + 1
    delay = int((_AFTER - _BEFORE) / 2 * fs)
    return moving_mean(ndimage.maximum_filter1d(share, width, origin=delay), _QRS_SPAN * fs)


@reusable
def _lacks_sharp_beats(x: Array, fs: float) -> Array:
    """From 0 to 1 at each sample; 1 in ventricular tachycardia, flutter and fibrillation."""
    share = 1 - _ramp(_crest_factor(x, fs), *_SHARP_BEATS)
    return moving_mean(ndimage.maximum_filter1d(share, round(fs) + 1), fs / 2)


def _crest_factor(x: Array, fs: float) -> Array:
    """The usual peak of the power in the QRS's band, over its median."""
    power = moving_mean(_band(standardise(x), fs, *_QRS_BAND) ** 2, _QRS_SPAN * fs)
    peaks = ndimage.maximum_filter1d(power, round(_LONGEST_INTERVAL * fs) + 1)
    return _coarse_median(peaks, _RHYTHM_SPAN, fs) / _coarse_median(power, _RHYTHM_SPAN, fs)


def _atrial_waves(removed: Array, fs: float) -> Array:
    """Narrow peaks of the short-time spectrum, which motion and muscle noise do not have."""
    hop = min(max(round(_ATRIAL_FRAME / 2 * fs), 1), len(removed))
    window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))
    padded = np.pad(removed, (hop, hop + -len(removed) % hop)).reshape(-1, hop)
    spectra = fft.rfft(np.hstack([padded[:-1], padded[1:]]) * window)
    frequencies = fft.rfftfreq(2 * hop, 1 / fs)
    low, high = np.searchsorted(frequencies, [_ATRIAL_BAND[0] / 2, 1.3 * _ATRIAL_BAND[1]])
    if high - low < 16:
        return np.zeros(len(removed))
    power = ndimage.uniform_filter(np.abs(spectra[:, low:high]) ** 2, 3)
    floor = _ATRIAL_PEAK * ndimage.median_filter(power, (1, (high - low) // 8 * 2 + 1))
    gains = np.zeros(spectra.shape)
    gains[:, low:high] = ndimage.maximum_filter1d(_ramp(power / (floor + 1e-30), 1, 2), 3)
    gains *= (frequencies >= _ATRIAL_BAND[0]) & (frequencies <= _ATRIAL_BAND[1])
    frames = fft.irfft(gains * spectra) * window
    return (frames[:-1, hop:] + frames[1:, :hop]).ravel()[: len(removed)]


def _band(x: Array, fs: float, low: float, high: float) -> Array:
    return filter_mirrored(x, fs, lambda f: (1 - 1 / (1 + (f / low) ** 6)) / (1 + (f / high) ** 6))


def _coarse_median(power: Array, seconds: float, fs: float) -> Array:
    """A running median that is never zero, taken on few samples since `power` is smooth."""
    step = max(1, int(fs / _COARSE_RATE))
    medians = moving_median(power[::step], seconds * fs / step)
    return np.interp(np.arange(len(power)), np.arange(0, len(power), step), medians) + 1e-20


def _ramp(ratio: Array, low: float, high: float) -> Array:
    return np.log(np.clip(ratio, low, high) / low) / np.log(high / low)

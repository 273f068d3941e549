"""Sparing what does not repeat and yet may be no noise.

For real noise, every non-local method takes whatever fails to repeat for noise. The safeguards
judge the signal and not the method's result, so no choice of P, M or λ/σ weakens them.

Powers are shares of the ECG's own. Each threshold is where half is spared. They were fitted
together on DS1, and on the training parts of the QT Database, vfdb, Chapman and the noises.
"""

import numpy as np
from scipy import fft, ndimage

from skecg._core import Array
from skecg._core.dsp import moving_median, ramp
from skecg._core.memo import reusable
from skecg._methods.bands import CENTRES, periods
from skecg._methods.repetition import Repetition

_ECG_SPAN = 20.0  # seconds over which the ECG's power is taken
_STEEPNESS = 4  # A power of twice its threshold spares 94%, and one of half, 6%.
_BEAT_VARIATION = np.where(CENTRES < 12, 0.009, 0.004)  # power by which a clean band varies
_LIGHT_NOISE = 0.044  # power under 12 Hz, through which a reader still sees a P wave
_LONE_WAVE = 3.3  # power of a wave, over that of the noise around it
_CHANCE_PEAK = 3.0  # power that steady noise reaches by chance, over its lower quartile
_VENTRICULAR = 0.55  # power that lasts, from 3 to 12 Hz, over the root of the sharp beats'
_SPIKE = 16.0  # power above 24 Hz, over its running median

_ATRIAL_BAND = (3.5, 10.0)  # Hz, of flutter and fibrillatory waves
_ATRIAL_FRAME = 8.0  # seconds
_ATRIAL_PEAK = 2.5  # power of a spectral peak, over that around it, from which it is kept


def safely_removable(removed: Array, found: Repetition) -> Array:
    """The part that is surely noise, of what a method `removed` from each octave band."""
    noise = np.einsum("bt,bt->t", found.frames.at_samples(_removable_shares(found)), removed)
    return noise - _atrial_waves(noise, found.frames.fs)


@reusable
def _removable_shares(found: Repetition) -> Array:
    """(bands, frames), from 0 to 1."""
    frames, noise = found.frames, found.residual_bands
    repeating = found.bands - noise
    ecg_power = frames.power(repeating.sum(axis=0), _ECG_SPAN)

    def power(bands: Array, low: float, high: float, span: float) -> Array:
        return frames.power(bands[(low < CENTRES) & (high > CENTRES)].sum(axis=0), span) / ecg_power

    in_each_band = frames.power(noise, 2 * periods(CENTRES, 0.25)) / ecg_power
    shares = _exceeds(in_each_band, _BEAT_VARIATION[:, None])

    # In light noise there is little to win, and a small wave cannot be told from the noise.
    slow = power(noise, 0, 12, 0.15)
    level = np.sqrt(frames.quantile(slow, 1.6) * frames.quantile(slow, 8.0))
    shares[CENTRES < 12] *= _exceeds(level, _LIGHT_NOISE, 6)

    # A lone wave stands out of the quiet moments near it. So does a jolt, but it is slower.
    sharp = power(noise, 3, 24, 0.1)
    wave = frames.peak(sharp, 0.12, 0.4)  # long enough for its T wave
    motion = np.sqrt(frames.quantile(slow, 3.0, 0.25) * power(noise, 0, 3, 1.0))
    around = np.maximum(motion, _CHANCE_PEAK * frames.quantile(sharp, 3.0, 0.25))
    shares[CENTRES < 24] *= 1 - _exceeds(wave / around, _LONE_WAVE)

    # Ventricular tachycardia, flutter and fibrillation never rest, and have no sharp beats.
    lasting = frames.peak(frames.quantile(power(found.bands, 3, 12, 0.1), 1.2), 0.4, 0.4)
    beats = frames.quantile(frames.peak(power(repeating, 12, 48, 0.1), 0.7, 0.7), 4.0)
    shares[CENTRES < 24] *= 1 - _exceeds(lasting / np.sqrt(beats), _VENTRICULAR, 6)

    # A pacing spike, or the edges of a narrow QRS that has no match.
    fast = power(noise, 24, np.inf, 0.04)
    spike = frames.peak(fast, 0.04, 0.04) / frames.quantile(fast, 0.8)
    shares[CENTRES > 12] *= 1 - _exceeds(spike, _SPIKE)
    return shares


def _exceeds(power: Array, threshold: Array | float, steepness: int = _STEEPNESS) -> Array:
    """From 0 well under the threshold to 1 well over it, with no jump."""
    return 1 / (1 + np.clip(threshold / power, 1e-3, 1e3) ** steepness)


def _atrial_waves(removed: Array, fs: float) -> Array:
    """Narrow peaks of the short-time spectrum, which motion and muscle noise do not have."""
    hop = min(max(round(_ATRIAL_FRAME / 2 * fs), 1), len(removed))
    window = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)
    padded = np.pad(removed, (hop, hop + -len(removed) % hop)).reshape(-1, hop)
    spectra = fft.rfft(np.hstack([padded[:-1], padded[1:]]) * window)
    frequencies = fft.rfftfreq(2 * hop, 1 / fs)
    low, high = np.searchsorted(frequencies, [_ATRIAL_BAND[0] / 2, 1.3 * _ATRIAL_BAND[1]])
    if high - low < 16:
        return np.zeros(len(removed))
    power = ndimage.uniform_filter(np.abs(spectra[:, low:high]) ** 2, 3)
    floor = _ATRIAL_PEAK * moving_median(power, (high - low) / 4)
    gains = np.zeros(spectra.shape, np.float32)
    gains[:, low:high] = ndimage.maximum_filter1d(ramp(power / (np.abs(floor) + 1e-20), 1, 2), 3)
    gains *= (frequencies >= _ATRIAL_BAND[0]) & (frequencies <= _ATRIAL_BAND[1])
    frames = fft.irfft(gains * spectra) * window
    return (frames[:-1, hop:] + frames[1:, :hop]).ravel()[: len(removed)]

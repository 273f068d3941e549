"""Powerline interference, or mains hum: finding it, and following its amplitude and phase."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage, signal

from skecg._core import BASELINE, Array
from skecg._core.dsp import filter_mirrored, highpass, median
from skecg._kernels.envelope import follow_line
from skecg._runner.blocks import Plan, in_blocks

MAINS = (50.0, 60.0)  # Hz
_LOWEST_ALIAS = 35.0  # Hz; a slower line is too much like the ECG itself
_SHORTEST = 0.5  # seconds in which a line can be told from a wave
_DRIFT = 0.02  # how far a line may lie from its nominal frequency, relatively
_WIDEST_DRIFT = 3.0  # Hz
_NEIGHBOURHOOD = 10.0  # Hz either side of a line
_PROMINENCE = 12.0  # a line's power over the upper quartile of its neighbourhood's
_FAINTEST = 0.01  # amplitude of a line, in standard deviations of its band
_STRONG = 3e-3  # share of the ECG's power from which ECGDenoiser subtracts hum
_SCREENED = 10.0  # seconds in each spectrum of the first look
_BIN = 0.1  # seconds between estimates of the envelope
_SMOOTHING_WIDTHS = np.array([0.8, 1.5, 3, 6, 12, 24])  # in bins, to choose from

_hann_window = lru_cache(maxsize=4)(np.hanning)
_tukey_window = lru_cache(maxsize=4)(signal.windows.tukey)


def plan_without_hum(fs: float, mains: Sequence[float] = MAINS, n_harmonics: int = 10) -> Plan:
    """Look for hum in each half minute, and subtract it."""
    lines = _nominal_lines(fs, mains, n_harmonics)
    second = round(fs)
    return Plan(
        lambda x: x - _find_hum(x, fs, lines), margin=second, block=30 * second, fade=second // 2
    )


def without_strong_hum(leads: Array, fs: float) -> Array:
    """Leads less their hum. What is 25 dB or more under the ECG is left, for the network."""
    result = leads.copy()
    for row in np.flatnonzero(_may_hum(leads, fs)):
        rest = in_blocks(leads[row], plan_without_hum(fs))
        if (leads[row] - rest).var() > _STRONG * highpass(rest, fs, BASELINE).var():
            result[row] = rest
    return result


def _nominal_lines(fs: float, mains: Sequence[float], n_harmonics: int) -> list[float]:
    harmonics = {k * f for f in mains for k in range(1, n_harmonics + 1) if k * f <= fs / 2}
    return sorted(harmonics | {fs - f for f in mains if _LOWEST_ALIAS <= fs - f < f})


def _may_hum(leads: Array, fs: float) -> Array:
    """One spectrum of all leads, which spares most of them the search for hum."""
    n_times = leads.shape[1]
    size = min(n_times, round(_SCREENED * fs))
    length = fft.next_fast_len(size, real=True)
    n_segments = math.ceil(n_times / size)
    segments = np.zeros((len(leads), n_segments, length), np.float32)
    for index in range(n_segments):
        start = index * (n_times - size) // max(n_segments - 1, 1)
        segments[:, index, :size] = leads[:, start : start + size] * _hann_window(size)
    spectra = fft.rfft(segments)
    power = spectra.real**2 + spectra.imag**2
    first_fast, bands = _screened_bands(fs, length)
    # Slow noise can be huge, and the strongest bin holds only part of a line.
    least = 0.2 * _STRONG * power[..., first_fast:].sum(axis=-1)
    found = np.zeros(power.shape[:2], bool)
    for line, neighbourhood in bands:
        peak = power[..., line].max(-1, initial=0)
        if (peak > least).any():
            nearby = np.sort(power[..., neighbourhood])
            found |= (peak > least) & (peak > 9 * nearby[..., 3 * nearby.shape[-1] // 4])
    return np.logical_or(found.any(axis=1), size < 2 * fs)


@lru_cache(maxsize=4)
def _screened_bands(fs: float, length: int) -> tuple[int, list[tuple[slice, slice]]]:
    """The first bin above slow noise, and for each line its bins and those around it."""
    frequencies = fft.rfftfreq(length, 1 / fs)
    bands = [
        (_around(frequencies, line, _drift_of(line)), _around(frequencies, line, _NEIGHBOURHOOD))
        for line in _nominal_lines(fs, MAINS, 10)
    ]
    return int(frequencies.searchsorted(4 * BASELINE, "right")), bands


def _drift_of(nominal: float) -> float:
    return min(_DRIFT * nominal, _WIDEST_DRIFT)


def _around(frequencies: Array, centre: float, reach: float) -> slice:
    reach = max(reach, frequencies[min(1, len(frequencies) - 1)])
    return slice(frequencies.searchsorted(centre - reach), frequencies.searchsorted(centre + reach))


def _find_hum(x: Array, fs: float, nominals: Sequence[float]) -> Array:
    """The sum of those lines near the `nominals`, in Hz, that stand out of the spectrum."""
    hum = np.zeros(len(x))
    if len(x) < _SHORTEST * fs or not nominals or np.ptp(x) == 0:
        return hum
    corner = 0.6 * min(nominals)
    fast = filter_mirrored(x - x.mean(), fs, lambda f: 1 - 1 / (1 + (f / corner) ** 16))
    scale = fast.std() or 1.0
    fast /= scale
    edges = np.linspace(0, len(x), round(len(x) / (_BIN * fs)) + 1).astype(int)
    # Strong hum hides the QRS complexes, so the second round sees them better.
    for _ in range(2):
        weights = _quietness(fast - hum, fs)
        lines = _find_lines(weights * fast, fs, nominals)
        if not lines:
            return np.zeros(len(x))
        hum = np.zeros(len(x))
        for frequency in lines:
            turn = np.exp(2j * np.pi * frequency / fs)
            hum += follow_line(fast - hum, weights, turn, edges, _SMOOTHING_WIDTHS).real
        if median(np.abs(hum)) < 0.5 * median(np.abs(fast - hum)):
            break
    return hum * scale


def _quietness(x: Array, fs: float) -> Array:
    """Weights near one, that fall to zero over a QRS, so that it cannot make the fit ring."""
    power = ndimage.uniform_filter1d(x * x, max(3, round(0.06 * fs)))
    live = power[power > 1e-12]
    median_power = median(live) if len(live) else 1.0
    return 1 / (1 + (power / (3 * median_power)) ** 2)


def _find_lines(x: Array, fs: float, nominals: Sequence[float]) -> list[float]:
    """Frequencies of the prominent lines, strongest first."""
    length = fft.next_fast_len(2 * len(x), real=True)
    power = np.abs(fft.rfft(x * _tukey_window(len(x), 0.25), length)) ** 2
    frequencies = fft.rfftfreq(length, 1 / fs)

    peaks = set()
    for nominal in nominals:
        near = _around(frequencies, nominal, _drift_of(nominal))
        peak = near.start + int(power[near].argmax())
        nearby = np.sort(power[_around(frequencies, nominal, _NEIGHBOURHOOD)])
        if power[peak] > _PROMINENCE * nearby[3 * len(nearby) // 4] + (_FAINTEST * len(x) / 2) ** 2:
            peaks.add(peak)
    return [frequencies[peak] for peak in sorted(peaks, key=lambda peak: -power[peak])]

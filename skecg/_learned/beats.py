"""From the network's probability of a beat at each sample to a list of R peaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from skecg._core import Array, Estimate, moving_mean

_REFRACTORY = 0.18  # seconds between beats
_PLATEAU = 0.05  # seconds over which the probability is averaged; it is high for about 0.08
_PEAK_REACH = 0.04  # seconds from the plateau's centre in which the R peak lies
_OTHER_POLARITY = 1.5  # how many times larger a wave of the unusual sign must be, to be the peak
_SIGNAL_SPAN, _ERROR_SPAN = 4.0, 0.5  # seconds over which a lead's clarity is taken
_CLEAR = 100.0  # ratio of those powers, past which a lead counts for no more
_SECONDS_AT_A_TIME = 300
_MARGIN = 4


class Beats(NamedTuple):
    samples: Array
    probabilities: Array


def pick_beats(leads: Sequence[Estimate], fs: float, threshold: float = 0.5) -> Beats:
    """The beats of leads together, from their estimates, which may be files."""
    n_times = len(leads[0].signal)
    size = round(_SECONDS_AT_A_TIME * fs)
    margin = round(_MARGIN * fs)
    parts = []
    for start in range(0, n_times, size):
        where = slice(max(start - margin, 0), min(start + size + margin, n_times))
        parts_of_leads = [(e.signal[where], e.std[where], e.beats[where]) for e in leads]
        ecg, std, chance = np.nan_to_num(parts_of_leads).swapaxes(0, 1)
        samples, probabilities = _pick(ecg.astype(float), std.astype(float), chance, fs, threshold)
        samples += where.start
        is_inside = (samples >= start) & (samples < start + size)
        parts.append((samples[is_inside], probabilities[is_inside]))
    return Beats(*map(np.concatenate, zip(*parts, strict=True)))


def _pick(ecg: Array, std: Array, chance: Array, fs: float, threshold: float) -> Beats:
    """Each lead votes by its local signal-to-noise ratio, so one that is off has no say."""
    power = moving_mean(ecg**2, _SIGNAL_SPAN * fs)
    error = moving_mean(std**2, _ERROR_SPAN * fs)
    weights = (std > 0) * power / (error + power / _CLEAR + np.finfo(float).tiny)
    pooled = (weights * chance).sum(axis=0) / (weights.sum(axis=0) + np.finfo(float).tiny)
    pooled = moving_mean(pooled, _PLATEAU * fs)
    # A plateau may saturate, so its centre is found on a broader mean.
    broad = np.pad(ndimage.gaussian_filter1d(pooled, 0.4 * _PLATEAU * fs), 1)
    centres = signal.find_peaks(broad, height=threshold / 3, distance=_REFRACTORY * fs)[0] - 1
    centres = centres[pooled[centres] >= threshold]
    if not len(centres):
        return Beats(centres, np.zeros(0))

    # One lead gives the times wherever it can, since each lead peaks at its own.
    clarity = weights[:, centres]
    clarity[np.argmax(clarity.mean(axis=1))] *= 4
    rows = clarity.argmax(axis=0)
    reach = round(_PEAK_REACH * fs)
    around = np.clip(centres[:, None] + np.arange(-reach, reach + 1), 0, ecg.shape[1] - 1)
    complexes = ecg[rows[:, None], around]
    up, down = complexes.max(axis=1), -complexes.min(axis=1)
    bias = _OTHER_POLARITY if np.median(up - down) >= 0 else 1 / _OTHER_POLARITY
    peaks = np.where(bias * up >= down, complexes.argmax(axis=1), complexes.argmin(axis=1))
    return Beats(around[np.arange(len(centres)), peaks], np.minimum(pooled[centres], 1))

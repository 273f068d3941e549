"""From each sample's expected error to a grade for each second."""

from typing import NamedTuple

import numpy as np

from skecg._core import Array, Source, is_stuck, moving_mean, moving_median

GRADES = ("good", "doubtful", "unusable")
GOOD, DOUBTFUL, UNUSABLE = range(3)

# Estimated signal-to-noise ratios in dB, chosen on validation records.
_GOOD_FROM = 16.0  # after denoising
_USABLE_FROM = 5.0  # after denoising
_DROWNED = -20.0  # before: what comes out of so much noise is a guess, unless it is good
_NEIGHBOURHOOD = 11  # seconds over which the ECG's power is taken
_STUCK = 0.5  # seconds of one value that mean a lead is off, or at its rail
_SECONDS_AT_A_TIME = 600


class Quality(NamedTuple):
    """For each second, two SNRs in dB, which are NaN with no signal, and an index of GRADES."""

    snr_before: Array
    snr_after: Array
    grade: Array


def grade_seconds(noisy: Source, denoised: Source, std: Source, fs: float) -> Quality:
    """Grade one lead, which may be too long for memory. The last second may be short."""
    edges = np.append(np.round(np.arange(0, len(noisy) - 0.5, fs)).astype(int), len(noisy))
    parts = []
    for first in range(0, len(edges) - 1, _SECONDS_AT_A_TIME):
        own = edges[first : first + _SECONDS_AT_A_TIME + 1]
        where = slice(own[0], own[-1])
        samples = (np.asarray(part[where], np.float64) for part in (noisy, denoised, std))
        parts.append(_measure_seconds(own - own[0], fs, *samples))
    power, removed, error, off = np.concatenate(parts, axis=1)

    is_off = off > 0.5
    usual = np.full(len(power), np.nan)
    if not is_off.all():
        # A slow heart leaves some seconds without a beat, and a jolt may be left in others.
        usual[~is_off] = moving_median(moving_mean(power[~is_off], 3), _NEIGHBOURHOOD)
    with np.errstate(divide="ignore", invalid="ignore"):
        before, after = 10 * np.log10(usual / [removed + error, error])
    grade = np.where((after >= _GOOD_FROM) & (off == 0), GOOD, DOUBTFUL)
    is_usable = after >= np.where(before >= _DROWNED, _USABLE_FROM, _GOOD_FROM)
    return Quality(before, after, np.where(is_usable, grade, UNUSABLE).astype(np.int8))


def _measure_seconds(edges: Array, fs: float, noisy: Array, denoised: Array, std: Array) -> Array:
    """The power of the ECG, of what was removed and of the error, and the share that is off."""
    missing = np.isnan(noisy)
    counts = np.maximum(np.add.reduceat(~missing, edges[:-1]), 1)

    def mean(values: Array) -> Array:
        return np.add.reduceat(np.where(missing, 0, values), edges[:-1]) / counts

    removed = noisy - denoised
    removed -= np.repeat(mean(removed), np.diff(edges))  # An offset is no noise.
    off = missing | is_stuck(noisy, min(round(_STUCK * fs), len(noisy) - 1))
    share_off = np.add.reduceat(off, edges[:-1]) / np.diff(edges)
    return np.array([mean(denoised**2), mean(removed**2), mean(std**2), share_off])

"""What is measured of each second of a lead, for its grade: powers, faults and beats."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from skecg._core import GAUSSIAN_MAD, Array, Estimate, Source
from skecg._core.dsp import bridged, detect_beats, is_stuck, median
from skecg._kernels.grading import is_peak_over, means_between, powers_between, third_differences
from skecg._learned.recorder_faults import are_dropouts, is_clipped, is_filled
from skecg._methods.hum import without_strong_hum

UNTOUCHED = 0.02  # power removed, over the ECG's, under which noise is not the cause of doubt
_STUCK = 0.5  # seconds of one value that mean a lead is off, or at its rail
_UNSURE_BEAT = (0.15, 0.85)  # probabilities between which a beat may be lost or invented
_SAME_BEAT = 0.15  # seconds between two detectors' marks
_SHORTEST_DETECTED = 3.0  # seconds, on which the second detector can be trusted
_SECONDS_AT_A_TIME = 300


class Seconds(NamedTuple):
    """Powers, and shares of the samples, in each second."""

    ecg: Array
    noise: Array
    error: Array
    removed: Array  # less any drift and hum
    missing: Array
    off: Array
    filled: Array  # by a straight line
    clipped: Array
    glitch: Array
    has_beat: Array
    has_unsure_beat: Array
    has_disputed_beat: Array
    lethal: Array


def measure_in_parts(noisy: Source, estimate: Estimate, fs: float) -> Iterator[Array]:
    """For each five minutes, an array with a row for each field of `Seconds`."""
    edges = np.append(np.round(np.arange(0, len(noisy) - 0.5, fs)).astype(int), len(noisy))
    for first in range(0, len(edges) - 1, _SECONDS_AT_A_TIME):
        part_edges = edges[first : first + _SECONDS_AT_A_TIME + 1]
        samples = (
            np.ascontiguousarray(part[part_edges[0] : part_edges[-1]], np.float64)
            for part in (noisy, *estimate)
            if part is not None
        )
        yield np.array(_measure_seconds(part_edges - part_edges[0], fs, *samples))


def _measure_seconds(
    edges: Array, fs: float, noisy: Array, ecg: Array, std: Array, *events: Array
) -> Seconds:
    starts = edges[:-1]
    missing = np.isnan(noisy)
    share = partial(means_between, edges)  # of each second, in which a mask is True
    ecg_power, error, removed, drift = powers_between(edges, ~missing, noisy, ecg, std)
    # The network lets light noise through, so what it removed is only a lower bound.
    noise = np.fmax(removed + error, _white_noise_power(noisy, starts, fs))
    if (removed - drift > ecg_power).mean() > 0.5:  # Hum, however strong, hides no beat.
        (rest,) = without_strong_hum(bridged(noisy)[None], fs)
        removed, drift = powers_between(edges, ~missing, rest, ecg, std)[2:]
    off = is_stuck(noisy, min(round(_STUCK * fs), len(noisy) - 1))
    (dropout,) = are_dropouts(noisy[None], fs)
    clipped = is_clipped(np.where(dropout, np.nan, noisy), fs)
    shares = [share(mask) for mask in (missing, off, is_filled(noisy, fs) & ~off, clipped, dropout)]
    measures = [ecg_power, noise, error, removed - drift, *shares]
    always, never = np.ones(len(starts)), np.zeros(len(starts))
    if not events:  # Where no beats were sought, each second counts as having a sure one.
        return Seconds._make([*measures, always, never, never, never])
    if missing.any():
        ecg, events = np.nan_to_num(ecg), tuple(np.nan_to_num(events))
    beat, lethal = events
    is_peak = is_peak_over(_UNSURE_BEAT[0], beat, round(0.3 * fs))
    is_unsure = is_peak & (beat < _UNSURE_BEAT[1])
    is_unsure[: round(0.1 * fs)] = is_unsure[-round(0.1 * fs) :] = False  # A beat may be cut off.
    is_beat = beat > 0.5
    had_noise = (np.maximum(removed - drift, error) > UNTOUCHED * ecg_power).any()
    disputed = share(_is_disputed(is_peak & is_beat, ecg, fs)) if had_noise else never
    mean_lethal = means_between(edges, lethal) / np.maximum(1 - shares[0], 1 / fs)
    return Seconds._make([*measures, share(is_beat), share(is_unsure), disputed, mean_lethal])


def _is_disputed(is_beat: Array, ecg: Array, fs: float) -> Array:
    """True at each beat that only the network, or only Pan-Tompkins, finds: the bSQI's test."""
    is_disputed = np.zeros(len(ecg), bool)
    if len(ecg) >= _SHORTEST_DETECTED * fs:
        reach = round(_SAME_BEAT * fs)
        ours, theirs = np.flatnonzero(is_beat), detect_beats(ecg, fs)
        is_near = np.abs(ours[:, None] - theirs) <= reach
        is_disputed[ours[~is_near.any(axis=1)]] = is_disputed[theirs[~is_near.any(axis=0)]] = True
        is_disputed[:reach] = is_disputed[-reach:] = False
    return is_disputed


def _white_noise_power(x: Array, starts: Array, fs: float) -> Array:
    """From the median third difference in each second, which P and T waves hardly have."""
    differences = third_differences(x, starts, 64, (fs - 4) / 63)
    return np.square(median(differences, axis=1) / GAUSSIAN_MAD) / 20

"""From the network's outputs and the recorder's faults to a grade, and its reason, each second."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skecg._core import (
    GAUSSIAN_MAD,
    Array,
    Source,
    detect_beats,
    in_long_runs,
    is_stuck,
    median,
    moving_mean,
    moving_median,
)
from skecg._kernels import powers_between
from skecg._learned.recorder_faults import is_clipped, is_dropout

GRADES = ("good", "doubtful", "unusable")
GOOD, DOUBTFUL, UNUSABLE = range(3)
# Why a second is not good. Where several hold, the last is given.
REASONS = (
    "",
    "noise",
    "unusual shape",
    "no beats",
    "ventricular rhythm",
    "glitch",
    "clipped",
    "lead off",
    "gap",
)

# Estimated signal-to-noise ratios in dB, chosen on validation records.
_GOOD_FROM = 15.0  # after denoising
_USABLE_FROM = 5.0  # after denoising
_DROWNED = -20.0  # before: what comes out of so much noise is a guess, unless it is good
_NEIGHBOURHOOD = 11  # seconds over which the ECG's power is taken
_STUCK = 0.5  # seconds of one value that mean a lead is off, or at its rail
_NO_BEATS = 4  # whole seconds in a row: asystole, a lead that is off, or no ECG
_UNTOUCHED = 0.02  # power removed, over the ECG's, under which noise is not the cause of doubt
_SWAMPED = 1.0  # the same ratio, over which a beat may be hidden however sure the network is
_UNSURE_BEAT = (0.15, 0.85)  # probabilities between which a beat may be lost or invented
_SAME_BEAT = 0.15  # seconds between two detectors' marks
_NOISE_SPAN = 5  # seconds centred on noise, in which it may mislead
_SHORTEST_DETECTED = 3.0  # seconds, on which the second detector can be trusted
_SECONDS_AT_A_TIME = 300


class Quality(NamedTuple):
    """For each second, two SNRs in dB (NaN with no signal), and indices of GRADES and REASONS."""

    snr_before: Array
    snr_after: Array
    grade: Array
    reason: Array


class _Seconds(NamedTuple):
    """Powers, and shares of the samples, in each second."""

    ecg: Array
    noise: Array
    error: Array
    removed: Array  # less any drift
    missing: Array
    off: Array
    clipped: Array
    glitch: Array
    has_beat: Array
    has_unsure_beat: Array
    has_disputed_beat: Array
    lethal: Array


def grade_seconds(noisy: Source, outputs: Sequence[Source], fs: float) -> Quality:
    """Grade one lead from the network's `outputs` for it. They may be too long for memory."""
    return _judge(np.concatenate(list(_measure_in_parts(noisy, outputs, fs)), axis=1))


def grade_in_parts(noisy: Source, outputs: Sequence[Source], fs: float) -> Iterator[Quality]:
    """Yield the grades so far after each five minutes. The last are those of `grade_seconds`."""
    parts = []
    for part in _measure_in_parts(noisy, outputs, fs):
        parts.append(part)
        yield _judge(np.concatenate(parts, axis=1))


def _measure_in_parts(noisy: Source, outputs: Sequence[Source], fs: float) -> Iterator[Array]:
    edges = np.append(np.round(np.arange(0, len(noisy) - 0.5, fs)).astype(int), len(noisy))
    for first in range(0, len(edges) - 1, _SECONDS_AT_A_TIME):
        part_edges = edges[first : first + _SECONDS_AT_A_TIME + 1]
        samples = (
            np.ascontiguousarray(part[part_edges[0] : part_edges[-1]], np.float64)
            for part in (noisy, *outputs)
        )
        yield np.array(_measure_seconds(part_edges - part_edges[0], fs, *samples))


def _judge(measures: Array) -> Quality:
    seconds = _Seconds(*measures)
    is_off = seconds.missing + seconds.off > 0.5
    power = np.full(len(is_off), np.nan)
    if not is_off.all():
        # A slow heart leaves some seconds without a beat, and a jolt may be left in others.
        power[~is_off] = moving_median(moving_mean(seconds.ecg[~is_off], 3), _NEIGHBOURHOOD)
    with np.errstate(divide="ignore", invalid="ignore"):
        before, after = 10 * np.log10(power / [seconds.noise, seconds.error])
    is_usable = (after >= _GOOD_FROM) | ((after >= _USABLE_FROM) & (before >= _DROWNED))
    is_swamped = seconds.removed > _SWAMPED * power
    reason = _reasons(seconds, is_noisy=~(after >= _GOOD_FROM) | is_swamped)
    grade = np.where(is_usable, np.where(reason == 0, GOOD, DOUBTFUL), UNUSABLE)
    return Quality(before, after, grade.astype(np.int8), reason)


def _reasons(seconds: _Seconds, is_noisy: Array) -> Array:
    is_lethal = seconds.lethal > 0.4
    is_silent = (seconds.has_beat == 0) & ~is_lethal & (seconds.missing == 0)
    has_no_beats = in_long_runs(is_silent, _NO_BEATS)
    is_untouched = seconds.removed < _UNTOUCHED * seconds.ecg
    near_noisy, near_touched = ndimage.maximum_filter1d([is_noisy, ~is_untouched], _NOISE_SPAN)
    # Far from any noise, a dispute would only show the second detector's own failings.
    is_disputed = (near_noisy | near_touched) & (seconds.has_disputed_beat > 0)
    is_unsure = is_noisy | is_disputed | (seconds.has_unsure_beat > 0)
    holds = {
        "noise": is_unsure & ~is_lethal,
        "unusual shape": is_unsure & ~is_lethal & is_untouched,
        "no beats": has_no_beats,
        "ventricular rhythm": near_noisy & is_lethal,  # Artefact may pass for one.
        "glitch": seconds.glitch > 0,
        "clipped": seconds.clipped > 0,
        "lead off": seconds.off > 0,
        "gap": seconds.missing > 0,
    }
    reason = np.zeros(len(is_noisy), np.int8)
    for name, mask in holds.items():
        reason[mask] = REASONS.index(name)
    return reason


def _measure_seconds(
    edges: Array, fs: float, noisy: Array, ecg: Array, std: Array, *events: Array
) -> _Seconds:
    starts = edges[:-1]
    lengths = edges[1:] - starts
    missing = np.isnan(noisy)

    def share(mask: Array) -> Array:
        counts = np.flatnonzero(mask).searchsorted(edges)
        return (counts[1:] - counts[:-1]) / lengths

    ecg_power, error, removed, drift = powers_between(edges, ~missing, noisy, ecg, std)
    # The network lets light noise through, so what it removed is only a lower bound.
    noise = np.fmax(removed + error, _white_noise_power(noisy, starts, fs))
    off = is_stuck(noisy, min(round(_STUCK * fs), len(noisy) - 1))
    dropout = is_dropout(noisy, fs)
    clipped = is_clipped(np.where(dropout, np.nan, noisy), fs)
    shares = [share(mask) for mask in (missing, off, clipped, dropout)]
    measures = [ecg_power, noise, error, removed - drift, *shares]
    always, never = np.ones(len(starts)), np.zeros(len(starts))
    if not events:  # Weights of format 2 find no beats, so each second counts as having a sure one.
        return _Seconds._make([*measures, always, never, never, never])
    if missing.any():
        ecg, events = np.nan_to_num(ecg), tuple(np.nan_to_num(events))
    beat, lethal = events
    is_peak = beat == ndimage.maximum_filter1d(beat, round(0.3 * fs))
    is_unsure = is_peak & (beat > _UNSURE_BEAT[0]) & (beat < _UNSURE_BEAT[1])
    is_unsure[: round(0.1 * fs)] = is_unsure[-round(0.1 * fs) :] = False  # A beat may be cut off.
    is_beat = beat > 0.5
    had_noise = (np.maximum(removed - drift, error) > _UNTOUCHED * ecg_power).any()
    disputed = share(_is_disputed(is_peak & is_beat, ecg, fs)) if had_noise else never
    mean_lethal = np.add.reduceat(lethal, starts) / np.maximum(lengths * (1 - shares[0]), 1)
    return _Seconds._make([*measures, share(is_beat), share(is_unsure), disputed, mean_lethal])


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
    places = starts[:, None] + (np.arange(64) * ((fs - 4) / 63)).astype(int)
    first, second, third, fourth = x.take(np.add.outer(range(4), places), mode="clip")
    differences = first - fourth + 3 * (third - second)
    return np.square(median(np.abs(differences), axis=1) / GAUSSIAN_MAD) / 20

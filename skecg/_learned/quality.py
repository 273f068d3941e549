"""From what was measured of each second to its grade, and the reason for that."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skecg._core import Array, Estimate, Source
from skecg._core.dsp import in_long_runs, moving_mean, moving_median
from skecg._learned.seconds import UNTOUCHED, Seconds, measure_in_parts

GRADES = ("good", "doubtful", "unusable")
GOOD, DOUBTFUL, UNUSABLE = range(3)
# Why a second is not good. Where several hold, the last is given.
REASONS = (
    "",
    "noise",
    "unusual shape",
    "no beats",
    "glitch",
    "clipped",
    "lead off",
    "gap",
    "ventricular rhythm",
)
VENTRICULAR = REASONS.index("ventricular rhythm")

# Estimated signal-to-noise ratios in dB, chosen on validation records.
_GOOD_FROM = 15.0  # after denoising
_USABLE_FROM = 5.0  # after denoising
_DROWNED = -20.0  # before: what comes out of so much noise is a guess, unless it is good
_NEIGHBOURHOOD = 11  # seconds over which the ECG's power is taken
_NO_BEATS = 4  # whole seconds in a row: asystole, a lead that is off, or no ECG
_PAUSE = 2  # such seconds, from which a wrong pause would pass for a finding
_SWAMPED = 1.0  # power removed, over the ECG's, from which a beat may be hidden
_UNREADABLE = 0.3  # likewise, for the power of the expected error
_LETHAL = 0.4  # mean probability over a second, from which a ventricular rhythm is named
_HIDES_A_QRS = 0.05  # of a second, missing
_NOISE_SPAN = 5  # seconds centred on noise, in which it may mislead


class Quality(NamedTuple):
    """For each second, two SNRs in dB (NaN with no signal), and indices of GRADES and REASONS.

    Where it `is_blind`, the lead could have shown no beat.
    """

    snr_before: Array
    snr_after: Array
    grade: Array
    reason: Array
    is_blind: Array


def grade_seconds(noisy: Source, estimate: Estimate, fs: float) -> Quality:
    """Grade one lead, which may be too long for memory."""
    return grade_leads([noisy], [estimate], fs)[0]


def grade_leads(
    noisy: Iterable[Source], estimates: Iterable[Estimate], fs: float, map_: Callable = map
) -> list[Quality]:
    """`grade_seconds` for each of some leads of one length, which is faster on short ones."""

    def measure(lead: Source, estimate: Estimate) -> Array:
        return np.concatenate(list(measure_in_parts(lead, estimate, fs)), axis=1)

    return _judge(np.stack(list(map_(measure, noisy, estimates)), axis=1))


def grade_in_parts(noisy: Source, estimate: Estimate, fs: float) -> Iterator[Quality]:
    """Yield the grades so far after each five minutes. The last are those of `grade_seconds`."""
    parts = []
    for part in measure_in_parts(noisy, estimate, fs):
        parts.append(part)
        yield _judge(np.concatenate(parts, axis=1)[:, None])[0]


def _judge(measures: Array) -> list[Quality]:
    """From (fields of `Seconds`, leads, seconds)."""
    seconds = Seconds(*measures)
    power = _usual_power(seconds.ecg, is_off=seconds.missing + seconds.off > 0.5)
    with np.errstate(divide="ignore", invalid="ignore"):
        before, after = 10 * np.log10(power / [seconds.noise, seconds.error])
    is_usable = (after >= _GOOD_FROM) | ((after >= _USABLE_FROM) & (before >= _DROWNED))
    is_swamped = seconds.removed > _SWAMPED * power
    reason, is_hidden = _reasons(seconds, is_noisy=~(after >= _GOOD_FROM) | is_swamped)
    grade = np.where(is_usable, np.where(reason == 0, GOOD, DOUBTFUL), UNUSABLE)
    is_blind = (seconds.missing + seconds.off + seconds.filled > _HIDES_A_QRS) | (
        (reason == REASONS.index("noise")) & (~is_usable | (is_swamped & (seconds.has_beat == 0)))
    )
    return list(map(Quality, before, after, grade.astype(np.int8), reason, is_blind | is_hidden))


def _usual_power(powers: Array, is_off: Array) -> Array:
    """A slow heart leaves some seconds without a beat, and a jolt may be left in others."""

    def smoothed(live: Array) -> Array:
        return moving_median(moving_mean(live, 3), _NEIGHBOURHOOD)

    if not is_off.any():
        return smoothed(powers)
    usual = np.full(powers.shape, np.nan)
    for lead in np.flatnonzero(~is_off.all(axis=1)):
        usual[lead, ~is_off[lead]] = smoothed(powers[lead, ~is_off[lead]])
    return usual


def _reasons(seconds: Seconds, is_noisy: Array) -> tuple[Array, Array]:
    """Indices of REASONS, and whether what looks like a pause may hide beats."""
    is_lethal = (seconds.lethal > _LETHAL) & (seconds.missing + seconds.off < 0.5)
    is_silent = (seconds.has_beat == 0) & ~is_lethal & (seconds.missing == 0)
    has_no_beats, is_pause = (
        np.array([in_long_runs(lead, n) for lead in is_silent]) for n in (_NO_BEATS, _PAUSE)
    )
    is_hidden = is_pause & _could_hide_beats(seconds, is_beating=(seconds.has_beat > 0) | is_lethal)
    is_untouched = seconds.removed < UNTOUCHED * seconds.ecg
    near_noisy, near_touched = ndimage.maximum_filter1d([is_noisy, ~is_untouched], _NOISE_SPAN)
    # Far from any noise, a dispute would only show the second detector's own failings.
    is_disputed = (near_noisy | near_touched) & (seconds.has_disputed_beat > 0)
    is_unsure = is_noisy | is_disputed | (seconds.has_unsure_beat > 0)
    holds = {
        "noise": is_unsure | is_hidden,
        "unusual shape": is_unsure & is_untouched,
        "no beats": has_no_beats & ~is_hidden,
        "glitch": seconds.glitch > 0,
        "clipped": seconds.clipped > 0,
        "lead off": seconds.off > 0,
        "gap": seconds.missing + seconds.filled > 0,
        "ventricular rhythm": is_lethal,
    }
    reason = np.zeros(is_noisy.shape, np.int8)
    for name, mask in holds.items():
        reason[mask] = REASONS.index(name)
    return reason, is_hidden


def _could_hide_beats(seconds: Seconds, is_beating: Array) -> Array:
    """Noise as large as this lead's beats could, and so could large waves that cannot be read."""
    n_beating = is_beating.sum(axis=1, keepdims=True)
    power = (seconds.ecg * is_beating).sum(axis=1, keepdims=True) / np.maximum(n_beating, 1)
    # With no beat to go by, waves that were kept give the scale, and noise alone gives none.
    power = np.select([n_beating > 0, seconds.ecg > seconds.removed], [power, seconds.ecg], np.inf)
    return (seconds.removed > _SWAMPED * power) | (seconds.error > _UNREADABLE * power)

"""Turning recordings into training targets: their beats are labelled, and slow noise is reduced."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skecg._core import BASELINE, Array
from skecg._core.dsp import filter_mirrored, highpass, moving_mean, vote_on_beats
from skecg._learned.network.architecture import RATE

_SAME_BEAT = round(0.1 * RATE)  # samples between two leads' marks of one beat
_AGREED = 0.7  # share of the leads from which a mark is a beat
_STRAY = 0.25  # share of the leads up to which it is a false one
_DOUBT = round(0.3 * RATE)  # samples either side of a disputed mark that get no label
_MISSED_BEAT = 1.7  # an interval, over the usual one, that may hide a beat
_QRS = round(0.06 * RATE)  # samples either side of an R peak
_ODD = 0.3  # squared distance from the median QRS, over its energy, of an ectopic beat

_SLOW = 3.0  # Hz; two thirds of the error that the network leaves lies under this
_DECIMATION = 24
_LAGS = np.arange(-6, 10)  # decimated samples from an R peak: from its P wave to its T wave
_STEADY = 20 * RATE  # samples over which a patient's beat keeps its shape
_ALLOWED = 10 ** (-24 / 10)  # slow power that does not follow the beats, over the ECG's


class Target(NamedTuple):
    """A clean recording at the network's rate, and what is known of its rhythm."""

    signals: Array  # (leads, times)
    beats: Array  # the sample of each R peak
    is_odd: Array  # for each beat, whether its QRS is unlike the usual one
    is_labelled: Array  # for each sample, whether `beats` can be trusted there
    is_lethal: Array  # for each sample: ventricular tachycardia, flutter or fibrillation


def make_target(
    signals: Array, expert_beats: Array | None = None, lethal: Sequence[Sequence[int]] = ()
) -> Target:
    """Label (leads, times). Before the experts' first beat and after their last, leads vote."""
    waves = highpass(signals, RATE, BASELINE)
    beats, is_labelled = _agreed_beats(waves)
    if expert_beats is not None and len(expert_beats):
        first, last = max(expert_beats[0] - _SAME_BEAT, 0), expert_beats[-1] + _SAME_BEAT
        beats = np.concatenate([beats[beats < first], expert_beats, beats[beats > last]])
        is_labelled[first:last] = True
    is_odd = _are_odd(waves, beats)
    if expert_beats is None and len(signals) == 1:  # An odd mark may be a T wave or a jolt.
        is_labelled &= ~_around(beats[is_odd], _DOUBT, _DOUBT, len(is_labelled))
    is_lethal = np.zeros(len(is_labelled), bool)
    for start, stop in lethal:
        is_lethal[start:stop] = True
    return Target(signals.astype(np.float32), beats, is_odd, is_labelled, is_lethal)


def without_slow_noise(target: Target) -> Target:
    """Turn down what is slow and does not follow the beats, wherever there is much of it.

    A target that holds noise teaches the network to keep noise. The slow band is regressed on
    the train of usual beats, and the residual is limited to `_ALLOWED`. Odd beats are left alone.
    """
    n_times = target.signals.shape[1]
    is_spared = _around(target.beats[target.is_odd], _DOUBT, 2 * _DOUBT, n_times)
    is_spared |= ~target.is_labelled | target.is_lethal
    impulses = np.zeros(n_times)
    impulses[target.beats[~target.is_odd].clip(0, n_times - 1)] = 1
    waves = highpass(target.signals.astype(float), RATE, BASELINE)
    slow = _slow_band(waves)
    train = _slow_band(highpass(impulses, RATE, BASELINE))
    padded = np.pad(train, (_LAGS[-1] * _DECIMATION, -_LAGS[0] * _DECIMATION))
    lagged = sliding_window_view(padded, len(padded) - n_times + 1)[:, ::_DECIMATION]

    residual = np.zeros(slow.shape)
    power = np.zeros(slow.shape)
    for start, stop in pairwise(np.linspace(0, n_times, int(n_times / _STEADY) + 2).astype(int)):
        rows = start + np.flatnonzero(~is_spared[start:stop])[:: _DECIMATION // 2]
        if len(rows) >= 8 * len(_LAGS):
            response = np.linalg.lstsq(lagged[rows], slow[:, rows].T, rcond=1e-2)[0]
            residual[:, start:stop] = slow[:, start:stop] - (lagged[start:stop] @ response).T
        power[:, start:stop] = (waves - residual)[:, start:stop].var(axis=1, keepdims=True)
    residual *= np.clip(1 - 2 * moving_mean(is_spared * 1.0, _DOUBT), 0, 1)
    level = moving_mean(residual**2, 3 * RATE) + np.finfo(float).tiny
    excess = residual * (1 - np.sqrt(np.minimum(_ALLOWED * power, level) / level))
    return target._replace(signals=(target.signals - _slow_band(excess, 2 * _SLOW)).astype("f"))


def _slow_band(x: Array, cutoff: float = _SLOW) -> Array:
    return filter_mirrored(x, RATE, lambda frequencies: 1 / (1 + (frequencies / cutoff) ** 8))


def _agreed_beats(leads: Array) -> tuple[Array, Array]:
    """The beats that a detector finds in most leads, and the samples where none is in doubt."""
    n_times = leads.shape[1]
    places, votes = vote_on_beats(leads, RATE)
    beats = places[votes >= _AGREED]
    if len(beats) < 3:
        return beats, np.zeros(n_times, bool)
    is_labelled = ~_around(places[(votes > _STRAY) & (votes < _AGREED)], _DOUBT, _DOUBT, n_times)
    intervals = np.diff(beats)
    is_labelled[: max(beats[0] - _DOUBT, _SAME_BEAT)] = False
    is_labelled[min(beats[-1] + _DOUBT, n_times - _SAME_BEAT) :] = False
    for index in np.flatnonzero(intervals > _MISSED_BEAT * np.median(intervals)):
        is_labelled[beats[index] + _SAME_BEAT : beats[index + 1] - _SAME_BEAT] = False
    return beats, is_labelled


def _are_odd(leads: Array, beats: Array) -> Array:
    """Compared on the lead's slow outline, which a mark that is a little off hardly changes."""
    if not len(beats):
        return np.zeros(0, bool)
    outline = _slow_band(leads, cutoff=12)
    complexes = outline.take(beats[:, None] + np.arange(-_QRS, 2 * _QRS), axis=1, mode="clip")
    complexes -= complexes.mean(axis=2, keepdims=True)
    template = np.median(complexes, axis=1, keepdims=True)
    return np.square(complexes - template).sum(axis=(0, 2)) > _ODD * np.square(template).sum()


def _around(places: Array, before: int, after: int, n_times: int) -> Array:
    is_near = np.zeros(n_times, bool)
    for place in places:
        is_near[max(place - before, 0) : place + after] = True
    return is_near

"""From the network's probability of a beat at each sample to a list of R peaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from skecg._core import Array, Estimate
from skecg._core.dsp import around, in_long_runs, median, moving_mean, runs
from skecg._learned.quality import VENTRICULAR, Quality
from skecg._learned.ventricular import regular_waves

_REFRACTORY = 0.16  # seconds between beats
_PLATEAU = 0.05  # seconds over which the probability is averaged; it is high for about 0.08
_PEAK_REACH = 0.04  # seconds from the plateau's centre in which the R peak lies
_OTHER_POLARITY = 1.5  # how many times larger a wave of the unusual sign must be, to be the peak
_SIGNAL_SPAN, _ERROR_SPAN = 4.0, 0.5  # seconds over which a lead's clarity is taken
_CLEAR = 100.0  # ratio of those powers, past which a lead counts for no more
_QRS_REACH = 0.07  # seconds either side of a peak, over which two beats are compared
_SAME_SHAPE = 0.8  # correlation of two such stretches
_SAME_PEAK = 0.008  # seconds by which a peak's place in the QRS may vary
_ONE_HEART = 0.3  # the least correlation of two leads' probabilities of a beat
_MISCOUNT = 0.1  # the share of a tachycardia's waves by which the network's count may differ
_SUSTAINED = 3  # seconds of disorder, in which what looks like a beat means nothing
_SECONDS_AT_A_TIME = 300
_MARGIN = 4


class Beats(NamedTuple):
    """`uncounted` has for each second an index of REASONS, or zero if beats can be counted."""

    samples: Array
    probabilities: Array
    uncounted: Array

    def intervals(self, fs: float) -> Array:
        """Seconds since the beat before; NaN for the first, and across an uncounted second."""
        seconds = np.minimum(self.samples / fs, len(self.uncounted) - 1).astype(int)
        so_far = np.append(0, np.cumsum(self.uncounted > 0))
        is_known = so_far[seconds[1:] + 1] == so_far[seconds[:-1]]
        intervals = np.where(is_known, np.diff(self.samples) / fs, np.nan)
        return np.append(np.nan, intervals)[: len(self.samples)]


def count_beats(
    leads: Sequence[Estimate], qualities: Sequence[Quality], fs: float, threshold: float = 0.5
) -> Beats:
    """The beats of leads together, from their grades and estimates, which may be files."""
    parts = []
    for start in range(0, len(qualities[0].grade), _SECONDS_AT_A_TIME):
        first, stop = max(start - _MARGIN, 0), start + _SECONDS_AT_A_TIME
        where = slice(round(first * fs), round((stop + _MARGIN) * fs))
        planes = np.nan_to_num([[part[where] for part in lead] for lead in leads]).swapaxes(0, 1)
        grades = Quality(
            *(np.array(of)[:, first : stop + _MARGIN] for of in zip(*qualities, strict=True))
        )
        samples, probabilities, uncounted = _count(Estimate(*planes), grades, fs, threshold)
        samples = samples + where.start
        is_inside = (samples >= round(start * fs)) & (samples < round(stop * fs))
        parts.append(
            (samples[is_inside], probabilities[is_inside], uncounted[start - first : stop - first])
        )
    return Beats(*map(np.concatenate, zip(*parts, strict=True)))


def _count(leads: Estimate, grades: Quality, fs: float, threshold: float) -> Beats:
    """Each array has a row for each lead."""
    samples, probabilities = pick_beats(leads, fs, threshold)
    uncounted = np.where(grades.is_blind.all(axis=0), grades.reason.max(axis=0), 0)
    is_named = grades.reason == VENTRICULAR
    n_named, n_seeing = is_named.sum(axis=0), (~grades.is_blind).sum(axis=0)
    for start, stop in runs((n_named > 0) & (2 * n_named >= n_seeing)):
        first = round(start * fs)
        showing = leads.signal[is_named[:, start:stop].any(axis=1), first : round(stop * fs)]
        waves = max((regular_waves(ecg, fs) for ecg in showing), key=lambda w: w.is_regular.sum())
        for left, right in runs(waves.is_regular):
            # Waves as round as a sine have no QRS for the network to mark.
            peaks = first + waves.peaks[(waves.peaks >= left) & (waves.peaks < right)]
            is_outside = (samples < first + left) | (samples >= first + right)
            if abs((~is_outside).sum() - len(peaks)) > max(1, _MISCOUNT * len(peaks)):
                samples = np.append(samples[is_outside], peaks)
                probabilities = np.append(probabilities[is_outside], np.full(len(peaks), threshold))
        middles = np.round((np.arange(stop - start) + 0.5) * fs).astype(int)
        is_disordered = ~waves.is_regular.take(middles, mode="clip")
        has_a_beat = np.isin(np.arange(start, stop), samples // fs)
        is_uncounted = in_long_runs(is_disordered, _SUSTAINED) | ~has_a_beat
        uncounted[start:stop][is_uncounted] = VENTRICULAR
    order = np.argsort(samples)
    order = order[np.diff(samples[order], prepend=-fs) > _REFRACTORY * fs / 2]
    return Beats(samples[order], probabilities[order], uncounted)


def pick_beats(leads: Estimate, fs: float, threshold: float) -> tuple[Array, Array]:
    """Samples and probabilities. Each row votes by its local SNR, so one that is off has no say."""
    ecg, std, chance = (np.asarray(part, float) for part in leads[:3])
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
        return centres, np.zeros(0)

    # One lead gives the times wherever it can, since each lead peaks at its own.
    clarity = weights[:, centres]
    clarity[np.argmax(clarity.mean(axis=1))] *= 4
    rows = clarity.argmax(axis=0)
    reach = round(_PEAK_REACH * fs)
    near = np.clip(centres[:, None] + np.arange(-reach, reach + 1), 0, ecg.shape[1] - 1)
    complexes = ecg[rows[:, None], near]
    up, down = complexes.max(axis=1), -complexes.min(axis=1)
    bias = _OTHER_POLARITY if np.median(up - down) >= 0 else 1 / _OTHER_POLARITY
    peaks = np.where(bias * up >= down, complexes.argmax(axis=1), complexes.argmin(axis=1))
    peaks = near[np.arange(len(centres)), peaks]
    for row in np.unique(rows):
        peaks[rows == row] = _at_one_point(ecg[row], peaks[rows == row], fs)
    return peaks, np.minimum(pooled[centres], 1)


def _at_one_point(ecg: Array, peaks: Array, fs: float) -> Array:
    """Two peaks of a QRS may take turns to be the taller. Beats of one shape get the same one."""
    reach, farthest = round(_QRS_REACH * fs), round(2 * _PEAK_REACH * fs)
    shifts = np.arange(-farthest, farthest + 1)
    shifted = sliding_window_view(around(ecg, peaks, reach + farthest), 2 * reach + 1, axis=1)
    sizes = shifted.std(axis=2) * np.sqrt(2 * reach + 1) + np.finfo(float).tiny
    complexes = shifted[:, len(shifts) // 2]
    moved = peaks.copy()
    rest = np.arange(len(peaks))
    for _ in range(3):  # shapes
        if len(rest) < 2:
            break
        distances = np.square(complexes[rest] - median(complexes[rest])).sum(axis=1)
        model = complexes[rest[distances.argmin()]]
        model = model - model.mean()
        likeness = shifted[rest] @ model / (sizes[rest] * (np.linalg.norm(model) or 1))
        shift, is_alike = shifts[likeness.argmax(axis=1)], likeness.max(axis=1) > _SAME_SHAPE
        moved[rest] += np.where(is_alike & (np.abs(shift) > _SAME_PEAK * fs), shift, 0)
        rest = rest[~is_alike]
    return moved.clip(0, len(ecg) - 1)


def are_of_one_heart(leads: Sequence[Estimate], fs: float) -> bool:
    """False if most leads that show sure beats show them at different times."""
    chances = np.nan_to_num([lead.beats[: round(_SECONDS_AT_A_TIME * fs)] for lead in leads])
    is_sure = (chances > 0.9).sum(axis=1) > np.maximum(0.5 * (chances > 0.2).sum(axis=1), 0.2 * fs)
    if is_sure.sum() < 2:
        return True
    likeness = np.corrcoef(moving_mean(chances[is_sure], 2 * _PLATEAU * fs))
    return bool(np.median(likeness[np.triu_indices_from(likeness, 1)]) > _ONE_HEART)

"""Features of a beat's rhythm and shape, for classifiers."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, signal
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from skecg._core import Array
from skecg._core.checks import check_given_rate
from skecg._core.dsp import median, rate_ratio, resample, zero_phase
from skecg._core.pipelines import check_same_rate
from skecg._core.signals import has_std
from skecg.features._statistics import correlation

_RATE = 120.0  # Hz at which features are taken; the sizes below are samples at this rate
_SHORTEST = 3.0  # seconds in a window
_BEAT = np.arange(-36, 54)  # around the QRS
_P, _QRS, _T = slice(4, 27), slice(26, 50), slice(50, 86)  # within _BEAT
_SHIFTS = np.arange(-5, 6)
_REFRACTORY = 26  # the least time between beats
_T_WAVE = 46  # within which a lower peak after a beat is its T wave
_ROWS_AT_A_TIME = 256

_NAMES = (
    "rr_over_mean", "rr_over_longest", "rr_over_rested", "unsteadiness",
    "qrs_likeness", "qrs_distance", "neighbour_likeness", "share_alike", "relative_height",
    "relative_steepness", "relative_width", "polarity_change",
    "t_likeness", "t_distance", "relative_t_size",
    "p_likeness", "p_distance", "p_surprise",
)  # fmt: skip


@dataclass(eq=False, repr=False)
class BeatFeatures(TransformerMixin, BaseEstimator):
    """Describe the beat at the centre of each window by its RR intervals and its shape.

    The window's other beats are detected from the signal, so no labels are needed. Every
    feature compares the beat with those others, which carries over to new patients far
    better than raw samples do. None depends on the signal's unit or offset.

    In a run of premature beats the usual beat is premature too. So the RR interval and
    the P wave are also compared with those of *rested* beats, which follow the window's
    longest intervals between two beats of the usual shape.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, which must be given.

    Examples
    --------
    >>> from skecg.datasets import make_ecg
    >>> from skecg.features import BeatFeatures
    >>> ecg, peaks, _ = make_ecg(30, heart_rate=60, random_state=0, return_beats=True)
    >>> X = [ecg[peak - 1800 : peak + 1800] for peak in peaks[10:13]]
    >>> table = BeatFeatures(fs=360).set_output(transform="pandas").fit_transform(X)
    >>> table["qrs_likeness"].round(1).tolist()
    [1.0, 1.0, 1.0]
    """

    fs: Any = None

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check `X`. Nothing is learned."""
        self._validate(X, reset=True)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Features of each window. No `fit` is needed.

        Parameters
        ----------
        X : array-like of shape (n_beats, n_times)
            Windows of 3 s or more, with no gaps, and a QRS at ``n_times // 2``.

        Returns
        -------
        ndarray of shape (n_beats, 18)
            Named by `get_feature_names_out`. A likeness is a correlation; ratios and
            distances are logarithms.
        """
        windows = self._validate(X, reset=False)
        ratio = rate_ratio(self.fs, _RATE, 0.005)
        centre = round(windows.shape[1] // 2 * ratio)
        rows = []
        for first in range(0, len(windows), _ROWS_AT_A_TIME):
            batch = resample(windows[first : first + _ROWS_AT_A_TIME].astype(np.float64), ratio)
            slopes = np.abs(np.gradient(zero_phase(batch, _RATE, 4, 22), axis=1))
            for ecg, envelope in zip(batch, ndimage.uniform_filter1d(slopes, 11), strict=True):
                rows.append(_describe(ecg, _find_beats(envelope, centre), centre))
        return np.array(rows)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The name of each column of the output."""
        return np.array(_NAMES, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def _validate(self, X: ArrayLike, reset: bool) -> Array:
        check_given_rate(self, 50)
        check_same_rate(X, self.fs, self)
        if isinstance(X, list | np.ndarray) and has_std(np.asarray(X[:1])):
            X = np.asarray(X)["signal"]
        windows = validate_data(self, X, reset=reset)
        if windows.shape[1] < _SHORTEST * self.fs:
            raise ValueError(
                f"Windows of {windows.shape[1]} samples at fs={self.fs:g} are too short for RR "
                f"intervals. Cut at least {_SHORTEST:g} s, and better 20 s, around each beat."
            )
        return windows


def _find_beats(envelope: Array, centre: int) -> Array:
    """Where the beats are, in order, with `centre` among them."""
    centre_peak = centre - 6 + int(envelope[centre - 6 : centre + 7].argmax())
    peaks = signal.find_peaks(envelope, distance=_REFRACTORY)[0]
    peaks = np.sort(np.append(peaks[np.abs(peaks - centre_peak) >= _REFRACTORY], centre_peak))
    heights = envelope[peaks]
    # Even a slow heart beats every 2.5 s, so that many of the highest peaks are beats.
    typical_height = np.sort(heights)[-min(len(peaks), round(len(envelope) / (2.5 * _RATE)))]
    peaks = peaks[(heights > 0.33 * typical_height) | (peaks == centre_peak)]
    is_t_wave = (np.diff(peaks) < _T_WAVE) & (envelope[peaks[1:]] < 0.55 * envelope[peaks[:-1]])
    return peaks[np.append(True, ~is_t_wave) | (peaks == centre_peak)] + centre - centre_peak


def _describe(ecg: Array, places: Array, centre: int) -> list[float]:
    centre_index = int(np.searchsorted(places, centre))
    whole = (places + _BEAT[0] + _SHIFTS[0] >= 0) & (places + _BEAT[-1] + _SHIFTS[-1] < len(ecg))
    others = np.flatnonzero(whole & (places != centre))
    # The beat itself comes first. If it has no others, it stands in for them.
    chosen = np.append(centre_index, others if len(others) else centre_index)
    beats = _aligned(ecg, places[chosen])
    template = median(beats[1:])
    neighbour = 1 + np.abs(chosen[1:] - centre_index).argmin()

    # The RR interval before each beat. The first has none, and gets zero.
    intervals = np.diff(places, prepend=places[0])
    # With no beat before it, the interval lasts at least from the window's start.
    interval = intervals[centre_index] or centre
    every_interval = intervals[1:] if centre_index else np.append(intervals[1:], interval)

    # A rest is an interval between two usual beats, so no pause after an ectopic one.
    is_usual = np.zeros(len(places), bool)
    is_usual[chosen] = correlation(beats[:, _QRS], template[_QRS]) > 0.85
    rests = np.where(is_usual & np.roll(is_usual, 1), intervals, 0)[chosen]
    ninetieth_percentile = np.sort(rests)[-1 - len(rests) // 10]
    long_rest = ninetieth_percentile or intervals.max() or interval
    rested = beats[(rests >= 0.85 * long_rest) | (rests == rests.max())]
    return [
        *_rhythm(interval, every_interval, long_rest),
        *_qrs_and_t(beats, template, neighbour),
        *_p_wave(beats[0], rested, np.ptp(template[_QRS]) + 1e-3),
    ]


def _aligned(ecg: Array, places: Array) -> Array:
    """Beats on one level and scale, lined up with the first; a detector's marks vary with shape."""
    qrs = ecg[places[0] + _BEAT[_QRS]]
    fits = ecg[places[1:, None, None] + _SHIFTS[:, None] + _BEAT[_QRS]] @ (qrs - qrs.mean())
    beats = ecg[(places + np.append(0, _SHIFTS[fits.argmax(axis=1)]))[:, None] + _BEAT]
    beats -= median(beats[:, : _QRS.start + 4].T)[:, None]
    return beats / (np.ptp(beats[:, _QRS], axis=1).mean() or 1.0)


def _rhythm(interval: float, intervals: Array, rest: float) -> Array:
    changes = np.sort(np.abs(np.diff(np.log(intervals), prepend=np.log(interval))))
    unsteadiness = changes[len(changes) // 4] + 0.01  # low if even a few intervals repeat
    return np.log([*(interval / np.array([intervals.mean(), intervals.max(), rest])), unsteadiness])


def _qrs_and_t(beats: Array, template: Array, neighbour: int) -> list[float]:
    beat = beats[0]
    pair = np.array([beats[0, _QRS], template[_QRS]])
    heights = np.ptp(pair, axis=1) + 1e-3
    slopes = np.abs(np.diff(pair)) + 1e-6
    widths = slopes.sum(axis=1) ** 2 / np.square(slopes).sum(axis=1)
    polarities = (pair.max(axis=1) + pair.min(axis=1)) / heights
    alike = correlation(beats[:, _QRS], beat[_QRS])
    return [
        *_compare(beat[_QRS], template[_QRS], heights[1]),
        alike[neighbour],
        np.mean(alike[1:] > 0.9),
        *(np.log(sizes[0] / sizes[1]) for sizes in (heights, slopes.max(axis=1), widths)),
        polarities[0] - polarities[1],
        *_compare(beat[_T], template[_T], heights[1]),
        np.log((np.abs(beat[_T]).mean() + 0.02) / (np.abs(template[_T]).mean() + 0.02)),
    ]


def _p_wave(beat: Array, rested: Array, height: float) -> list[float]:
    mean = rested[:, _P].mean(axis=0)
    scatter = (rested[:, _P] - mean).std(axis=1).mean()
    log_deviation = np.log(((beat[_P] - mean).std() + 0.005) / (scatter + 0.005))
    return [*_compare(beat[_P], mean, height), log_deviation]


def _compare(wave: Array, other: Array, height: float) -> list[float]:
    return [correlation(wave, other), np.log((wave - other).std() / height + 0.01)]

"""A recording's beats, cut out and lined up, and how far each can be trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skecg._core import Array
from skecg._core.dsp import around, median, moving_mean, moving_median
from skecg.features._statistics import correlation

BEAT_RATE = 150.0  # Hz at which shapes are measured
BEAT_TIMES = np.arange(-54, 72) / BEAT_RATE  # seconds from the R peak
_PEAK_REACH = 0.04  # seconds in which a detector's mark is moved to the peak
_DOUBTFUL = 0.06  # expected error power, over the ECG's, at which a sample counts for half
_FEWEST = 5


def between(start: float, stop: float) -> slice:
    """The samples of a beat between two times."""
    return slice(*np.searchsorted(BEAT_TIMES, [start, stop]))


QRS = between(-0.07, 0.09)


@dataclass(frozen=True)
class Heartbeats:
    """Shapes are upright, on the isoelectric line, and in heights of the `template` QRS.

    `trust` is from 0 to 1 for each beat, and `interval_trust` for each interval between two.
    """

    times: Array
    shapes: Array
    template: Array
    height: float
    polarity: int
    trust: Array
    interval_trust: Array

    @cached_property
    def likeness(self) -> Array:
        return correlation(self.shapes[:, QRS], self.template[QRS])

    @cached_property
    def prematurity(self) -> Array:
        """Each interval over the median of its neighbours: below 1 before a premature beat."""
        intervals = np.diff(self.times)
        return intervals / moving_median(intervals, 9)


def trust_in_samples(ecg: Array, std: Array | None, fs: float) -> Array:
    """From 1 down to 0, which a gap has."""
    if std is None:
        return np.isfinite(ecg) * 1.0
    error = moving_mean(np.nan_to_num(std) ** 2, 0.3 * fs) / np.nanvar(ecg)
    return np.isfinite(ecg) / (1 + (error / _DOUBTFUL) ** 2)


def measure_heartbeats(
    ecg: Array, marks: Array, trust: Array, is_uncounted: Array, fs: float
) -> Heartbeats | None:
    """None if there are too few `marks`. `ecg` has no gaps and no baseline.

    An interval that holds an uncounted sample is none. It is cut out, with the beat that ends it.
    """
    if len(marks) < _FEWEST:
        return None
    complexes = around(ecg, marks, reach := round(_PEAK_REACH * fs))
    typical = median(complexes)
    polarity = 1 if typical.max() >= -typical.min() else -1
    peaks = np.unique(
        np.clip(marks - reach + (polarity * complexes).argmax(axis=1), 0, len(ecg) - 1)
    )
    # A beat may have been lost or invented anywhere within an interval.
    least_trust = np.minimum.reduceat(trust, peaks)[:-1]
    is_counted = ~np.maximum.reduceat(is_uncounted, peaks)[:-1]
    times = np.cumsum(np.append(peaks[0], np.diff(peaks)[is_counted])) / fs
    peaks = peaks[np.append(True, is_counted)]
    if len(peaks) < _FEWEST:
        return None

    shapes = polarity * np.interp(peaks[:, None] + fs * BEAT_TIMES, np.arange(len(ecg)), ecg)
    shapes -= median(shapes[:, between(-0.3, -0.05)].T)[:, None]
    own_trust = trust[peaks] + 1e-3
    template = median(shapes[own_trust >= 0.5 * np.median(own_trust)])
    height = float(np.ptp(template[QRS])) or 1.0
    interval_trust = np.minimum(least_trust[is_counted] + 1e-3, own_trust[1:])
    return Heartbeats(
        times, shapes / height, template / height, height, polarity, own_trust, interval_trust
    )

"""The noise in a real recording: what is left when its beats are taken away."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import BASELINE, Array
from skecg._core.checks import check_number
from skecg._core.dsp import highpass, is_stuck, runs
from skecg._core.signals import as_real, check_time_is_last
from skecg.datasets._beat_model import (
    detect_whole_beats,
    fit_median_beat,
    follow_regular_beats,
    qrs_band,
)

SHORTEST = 8.0  # seconds with enough beats for a median
_PIECE = 40.0  # seconds over which the beat's shape and the heart rate are taken as steady
_JUDGED_OVER = 10.0  # seconds in which the noise must be larger than the ECG
_BEAT_REACH = 0.6  # seconds either side of a beat that it can spoil


def extract_noise(x: ArrayLike, fs: float) -> Array:
    """The noise in a real recording, for `add_noise` to put on clean signals.

    The beats are followed through the noise, and the median beat is subtracted from each.
    That needs a regular rhythm. Leads share their beats, so a clean lead finds them for a
    noisy one.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times)
        One recording of 8 s or more, with NaN for missing samples.
    fs : float
        Sampling rate in Hz, from 90 up.

    Returns
    -------
    ndarray of the shape of `x`
        The noise, in the unit of `x`. It is NaN wherever leftovers of the ECG could
        matter: where the noise is smaller than the ECG, or the rhythm is not regular.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg.datasets import add_noise, extract_noise, make_ecg
    >>> clean = make_ecg(30, random_state=0)
    >>> noisy = add_noise(clean, 360, "em", snr=-5, random_state=0)
    >>> noise = extract_noise(noisy, 360)
    >>> print(np.nanstd(noise - (noisy - clean)) < 0.25 * np.nanstd(noise))
    True
    """
    check_number("fs", fs, 90)
    given = as_real("x", x)
    check_time_is_last(given.shape, "Pass x.T")
    if given.ndim > 2 or np.isinf(given).any():
        raise ValueError(
            f"x must be one recording, as (n_times,) or (n_leads, n_times), with NaN and not "
            f"infinity for its gaps; got shape {given.shape}."
        )
    leads = np.atleast_2d(given).astype(np.float64)
    noise = np.full(leads.shape, np.nan)
    for start, stop in runs(np.isfinite(leads).sum(axis=0) > 0):
        count = max(1, round((stop - start) / (_PIECE * fs)))
        for first, last in pairwise(np.linspace(start, stop, count + 1).astype(int)):
            live = np.ptp(leads[:, first:last], axis=1) > 0  # A lead with a gap is not.
            if last - first >= SHORTEST * fs and live.any():
                noise[live, first:last] = _noise_of_piece(leads[live, first:last], fs)
    return noise.reshape(given.shape)


def _noise_of_piece(leads: Array, fs: float) -> Array:
    noise = np.full(leads.shape, np.nan)
    leads = leads - leads.mean(axis=1, keepdims=True)
    bands = qrs_band(leads, fs)
    if (beats := follow_regular_beats(bands, fs)) is None:
        return noise
    # Beyond the first and last beat that were followed, there may be others.
    reach = round(np.median(np.diff(beats)) * 1.1)
    followed = np.zeros(leads.shape[1], bool)
    followed[max(0, beats[0] - reach) : beats[-1] + reach] = True
    for row, (lead, band) in enumerate(zip(leads, bands, strict=True)):
        ecg, odd = fit_median_beat(highpass(lead, fs, BASELINE), band, beats, fs)
        trusted = followed & ~is_stuck(lead, round(0.5 * fs))
        for beat in beats[odd]:
            trusted[max(0, beat - round(_BEAT_REACH * fs)) : beat + round(_BEAT_REACH * fs)] = False
        for start, stop in runs(trusted):
            if stop - start >= SHORTEST * fs:
                noise[row, start:stop] = _where_larger((lead - ecg)[start:stop], ecg.var(), fs)
    return noise


def _where_larger(rest: Array, ecg_power: float, fs: float) -> Array:
    """`rest` within every window whose variance is over the ECG's, and NaN elsewhere."""
    size = min(round(_JUDGED_OVER * fs), len(rest))
    sums = np.cumsum(np.pad([rest, rest * rest], ((0, 0), (1, 0))), axis=1)
    mean, square = (sums[:, size:] - sums[:, :-size]) / size
    kept = np.full(len(rest), np.nan)
    for start, stop in runs(square - mean**2 > ecg_power):
        kept[start : stop - 1 + size] = rest[start : stop - 1 + size]
    return kept


def unexplained_share(lead: Array, fs: float) -> float:
    """The share of a lead's variance that its median beat leaves: small if it is clean."""
    lead = highpass(lead, fs, BASELINE)
    (band,) = qrs_band(lead[None], fs)
    beats = detect_whole_beats(band, fs)
    if len(beats) < 5:
        return 1.0
    return float((lead - fit_median_beat(lead, band, beats, fs)[0]).var() / lead.var())

"""The noise in a real recording: what is left when its median beat is taken from each beat.

The helpers take leads as rows, with no gaps.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from skecg._core import BASELINE, Array
from skecg._core.checks import check_number
from skecg._core.dsp import (
    around,
    detect_beats,
    highpass,
    is_stuck,
    moving_median,
    runs,
    zero_phase,
)
from skecg._core.signals import as_real, check_time_is_last

SHORTEST = 8.0  # seconds with enough beats for a median
_PIECE = 40.0  # seconds over which the beat's shape and the heart rate are taken as steady
_JUDGED_OVER = 10.0  # seconds in which the noise must be larger than the ECG
_BEAT_REACH = 0.6  # seconds either side of a beat that it can spoil

_QRS_BAND = (6.0, 40.0)  # Hz; motion is mostly slower, and muscle faster
_QRS_REACH = 0.08  # seconds either side of the R peak
_BEFORE, _AFTER = 0.3, 0.5  # seconds: from before the P wave to after the T wave
_FEWEST_BEATS = 5
_RHYTHM_PENALTY = 8.0  # on the squared log ratio of an interval to the usual one
_IRREGULAR = 0.2  # a log ratio of successive intervals that breathing does not explain
_ALIKE = 0.8  # the least median correlation of a lead's QRS complexes with their median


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
    bands = _qrs_band(leads, fs)
    if (beats := _follow_regular_beats(bands, fs)) is None:
        return noise
    # Beyond the first and last beat that were followed, there may be others.
    reach = round(np.median(np.diff(beats)) * 1.1)
    followed = np.zeros(leads.shape[1], bool)
    followed[max(0, beats[0] - reach) : beats[-1] + reach] = True
    for row, (lead, band) in enumerate(zip(leads, bands, strict=True)):
        ecg, odd = _fit_median_beat(highpass(lead, fs, BASELINE), band, beats, fs)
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
    (band,) = _qrs_band(lead[None], fs)
    beats = _detect_whole_beats(band, fs)
    if len(beats) < 5:
        return 1.0
    return float((lead - _fit_median_beat(lead, band, beats, fs)[0]).var() / lead.var())


def _qrs_band(leads: Array, fs: float) -> Array:
    return zero_phase(leads, fs, *_QRS_BAND)


def _detect_whole_beats(band: Array, fs: float) -> Array:
    """The beats of one lead whose QRS lies wholly inside it."""
    beats = detect_beats(band, fs)
    reach = round(_QRS_REACH * fs)
    return beats[(beats >= reach) & (beats < len(band) - reach)]


def _follow_regular_beats(bands: Array, fs: float) -> Array | None:
    """The beats, as the clearest leads show them; None if no lead shows a regular rhythm."""
    views = []
    for band in bands:
        beats = _detect_whole_beats(band, fs)
        if len(beats) >= _FEWEST_BEATS:
            likeness = _likeness(band, np.median(around(band, beats, _QRS_REACH * fs), axis=0))
            quality = np.median(around(likeness, beats, _QRS_REACH * fs).max(axis=1))
            views.append((quality, likeness, float(np.median(np.diff(beats)))))
    if not views:
        return None
    _, likeness, interval = max(views, key=lambda view: view[0])
    beats = _steadiest_path(likeness, interval)
    if len(beats) < _FEWEST_BEATS or np.median(likeness[beats]) < _ALIKE:
        return None
    return beats if np.mean(_is_irregular(beats)) <= 0.1 else None


def _fit_median_beat(lead: Array, band: Array, beats: Array, fs: float) -> tuple[Array, Array]:
    """The modelled ECG of one lead, and which of the beats it does not describe.

    Each QRS gets its own size and sub-sample shift, as far as its noise lets them be told.
    """
    complexes = around(band, beats, _QRS_REACH * fs)
    median_qrs = np.median(complexes, axis=0)
    basis = np.array([median_qrs, np.gradient(median_qrs)])  # Adding a slope is shifting a little.
    energies = np.square(basis).sum(axis=1) + np.finfo(float).tiny
    changes = (complexes - median_qrs) @ basis.T / energies
    misfit = np.square(complexes - median_qrs - changes @ basis).sum(axis=1) / energies[0]
    changes = np.clip(changes / (1 + 10 * misfit[:, None]), [-0.3, -1.5], [0.3, 1.5])

    interval = np.median(np.diff(beats))
    before = round(min(_BEFORE * fs, 0.38 * interval))
    offsets = np.arange(-before, round(min(_AFTER * fs, interval - before)))
    padded = np.pad(lead, len(offsets), "symmetric")
    template = np.median(padded[beats[:, None] + offsets + len(offsets)], axis=0)
    level = np.median(template)
    template = (template - level) * signal.windows.tukey(len(offsets), 0.1)
    qrs = template * np.exp(-((offsets / (_QRS_REACH * fs)) ** 4))
    shapes = template + changes @ [qrs, np.gradient(qrs)]
    model = np.full(len(padded), level)
    for beat, shape in zip(beats, shapes, strict=True):
        model[beat + offsets + len(offsets)] += shape

    # A QRS that is unlike the rest, with no noise about it to blame, is an ectopic beat.
    model = model[len(offsets) : -len(offsets)]
    usual_noise = moving_median(np.square(band), fs)[beats] * len(median_qrs) / energies[0]
    unlike = np.square(complexes - median_qrs).sum(axis=1) / energies[0] > 0.5 + 60 * usual_noise
    return model, unlike | _is_irregular(beats)


def _likeness(band: Array, qrs: Array) -> Array:
    """At each time: 1 for a copy of `qrs`, and less for another shape or size."""
    energy = np.convolve(band * band, np.ones(len(qrs)), "same")
    return 2 * np.correlate(band, qrs, "same") / (energy + qrs @ qrs + np.finfo(float).tiny)


def _steadiest_path(likeness: Array, interval: float) -> Array:
    """Peaks of `likeness` at steady intervals, by dynamic programming. A jolt is out of step."""
    peaks = signal.find_peaks(likeness, height=0, distance=max(1, interval // 16))[0]
    if not len(peaks):
        return peaks
    scores = likeness[peaks]
    previous = np.full(len(peaks), -1)
    earliest, latest = np.searchsorted(peaks, [peaks - 2 * interval, peaks - interval / 2])
    for index, peak in enumerate(peaks):
        options = slice(earliest[index], latest[index])
        if options.start < options.stop:
            unsteadiness = np.log((peak - peaks[options]) / interval) ** 2
            totals = scores[options] - _RHYTHM_PENALTY * unsteadiness
            if totals.max() > 0:
                previous[index] = options.start + totals.argmax()
                scores[index] += totals.max()
    path = [scores.argmax()]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return peaks[path[::-1]]


def _is_irregular(beats: Array) -> Array:
    return np.pad(np.abs(np.diff(np.log(np.diff(beats)))) > _IRREGULAR, 1)

"""The ECG of a recording as its median beat, repeated at each heartbeat.

Everything here takes leads as rows, with no gaps and no baseline.
"""

import numpy as np
from scipy import signal

from skecg._core import Array
from skecg._core.dsp import around, detect_beats, moving_median, zero_phase

_QRS_BAND = (6.0, 40.0)  # Hz; motion is mostly slower, and muscle faster
_QRS_REACH = 0.08  # seconds either side of the R peak
_BEFORE, _AFTER = 0.3, 0.5  # seconds: from before the P wave to after the T wave
_FEWEST_BEATS = 5
_RHYTHM_PENALTY = 8.0  # on the squared log ratio of an interval to the usual one
_IRREGULAR = 0.2  # a log ratio of successive intervals that breathing does not explain
_ALIKE = 0.8  # the least median correlation of a lead's QRS complexes with their median


def qrs_band(leads: Array, fs: float) -> Array:
    return zero_phase(leads, fs, *_QRS_BAND)


def detect_whole_beats(band: Array, fs: float) -> Array:
    """The beats of one lead whose QRS lies wholly inside it."""
    beats = detect_beats(band, fs)
    reach = round(_QRS_REACH * fs)
    return beats[(beats >= reach) & (beats < len(band) - reach)]


def follow_regular_beats(bands: Array, fs: float) -> Array | None:
    """The beats, as the clearest leads show them; None if no lead shows a regular rhythm."""
    views = []
    for band in bands:
        beats = detect_whole_beats(band, fs)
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


def fit_median_beat(lead: Array, band: Array, beats: Array, fs: float) -> tuple[Array, Array]:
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

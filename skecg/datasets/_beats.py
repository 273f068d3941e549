"""Labelled beats to classify."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skecg._calls.denoise import denoise
from skecg._core import Array, Seed, as_generator, check_number, spread
from skecg.datasets._noise import add_noise
from skecg.datasets._physionet import LabelledRecord, Names, fetch_mitdb, mitdb_names

_AAMI = {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "/fQ?"}
_CLASS_OF = {symbol: name for name, symbols in _AAMI.items() for symbol in symbols}


class Beats(NamedTuple):
    """What `fetch_beats` returns.

    Attributes
    ----------
    X : ndarray of shape (n, n_times)
        A window around each beat.
    y : ndarray of shape (n,)
        The class of each.
    groups : ndarray of shape (n,)
        The patient of each, for `GroupKFold`.

    Examples
    --------
    >>> from skecg.datasets import fetch_beats
    >>> fetch_beats("100", per_record=3).y.tolist()
    ['N', 'N', 'N']
    """

    X: Array
    y: Array
    groups: Array


def fetch_beats(
    records: Names = "DS1",
    *,
    window: float = 20.0,
    per_record: int | None = None,
    duration: float | None = None,
    noise: str | None = None,
    snr: float = 10.0,
    source: str = "simulated",
    denoiser: Any = None,
    random_state: Seed = None,
) -> Beats:
    """Load windows of MIT-BIH's first lead, each centred on a labelled beat.

    Parameters
    ----------
    records : "DS1", "DS2", names or None, default="DS1"
        Train on DS1 and test on DS2, de Chazal's split by patient.
    window : float, default=20.0
        Seconds in a window: enough for a non-local denoiser to find matches, and for
        RR features. Beats nearer than half of that to a record's end are left out.
    per_record : int or None, default=None
        Take at most this many beats of each record, evenly spaced. All 50,000 of DS1
        take 1.4 GB.
    duration : float or None, default=None
        Use only this many seconds from the start of each record.
    noise : str or None, default=None
        A kind of `add_noise`, added to each whole record at `snr` dB from `source`.
    snr : float, default=10.0
        Signal-to-noise ratio of the added noise, in dB.
    source : {"simulated", "train", "validation", "test"}, default="simulated"
        Whether noise is simulated, or which part of the recorded noise is used.
    denoiser : denoiser, Pipeline or None, default=None
        Run once on each whole record, before it is cut. Windows overlap, so this is
        over twenty times cheaper than a denoiser in the classifier's Pipeline.
    random_state : int, Generator or None, default=None
        Seed of the noise.

    Returns
    -------
    X : float32 ndarray of shape (n_beats, n_times)
        In mV at 360 Hz, with the beat at ``n_times // 2``.
    y : ndarray of shape (n_beats,)
        AAMI classes: ``"N"`` normal or bundle branch block, ``"S"`` supraventricular,
        ``"V"`` ventricular, ``"F"`` fusion, ``"Q"`` paced or unknown.
    groups : ndarray of shape (n_beats,)
        The patient of each beat, for `GroupKFold`.

    Examples
    --------
    >>> from skecg.datasets import fetch_beats
    >>> X, y, groups = fetch_beats("100", window=2, per_record=50)
    >>> X.shape
    (50, 720)
    """
    check_number("window", window, 1, 120)
    check_number("per_record", per_record, 1, integer=True, also=[None])
    check_number("duration", duration, window, above=True, also=[None])
    rng = as_generator(random_state)
    cuts = []
    classes = []
    patients = []
    for name in mitdb_names(records):
        (record,) = fetch_mitdb(name, duration=duration)
        lead = record.signals[0]
        if noise is not None:
            lead = add_noise(lead, record.fs, noise, snr, source=source, random_state=rng)
        if denoiser is not None:
            lead = denoise(lead, record.fs, denoiser)
        windows, rows, labels = _find_windows(record, lead, window)
        chosen = spread(list(range(len(rows))), per_record or len(rows))
        cuts.append((windows, rows[chosen]))
        classes += labels[chosen].tolist()
        patients += [record.patient] * len(chosen)
    # Filled in place, since joining the records' arrays would double the memory.
    X = np.empty((len(classes), windows.shape[1]), np.float32)
    done = 0
    for windows, rows in cuts:
        X[done : done + len(rows)] = windows[rows]
        done += len(rows)
    return Beats(X, np.array(classes), np.array(patients))


def aami_classes(symbols: Array) -> Array:
    return np.array([_CLASS_OF[symbol] for symbol in symbols], "U1")


def _find_windows(
    record: LabelledRecord, lead: Array, seconds: float
) -> tuple[Array, Array, Array]:
    """A view of every window of `lead`, the rows centred on beats, and their classes."""
    windows = sliding_window_view(lead.astype(np.float32), round(seconds * record.fs))
    beats, symbols = record.beats
    rows = beats - windows.shape[1] // 2
    inside = (rows >= 0) & (rows < len(windows))
    return windows, rows[inside], aami_classes(symbols[inside])

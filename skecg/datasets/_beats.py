"""Labelled beats to classify."""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skecg._calls.denoise import denoise
from skecg._calls.find_beats import find_beats
from skecg._core import Array, Seed
from skecg._core.checks import as_generator, check_number
from skecg._core.dsp import rate_ratio, resample_across_gaps, spread
from skecg._core.leads import standard_name
from skecg.datasets._noise import add_noise
from skecg.datasets._physionet import (
    BEAT_SYMBOLS,
    LabelledRecord,
    Names,
    fetch_mitdb,
    mitdb_names,
    symbol_of,
)
from skecg.io import Recording, read
from skecg.io._identity import patient_of
from skecg.io._vocabulary import to_millivolts

_AAMI = {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "/fQ?"}
_CLASS_OF = {symbol: name for name, symbols in _AAMI.items() for symbol in symbols}
_SAME_BEAT = 0.1  # seconds


class Beats(NamedTuple):
    """What `cut_beats` and `fetch_beats` return.

    Attributes
    ----------
    X : float32 ndarray of shape (n, n_times)
        A window in mV for each beat, with the beat at ``n_times // 2``.
    y : ndarray of shape (n,)
        AAMI classes: ``"N"`` normal or bundle branch block, ``"S"`` supraventricular,
        ``"V"`` ventricular, ``"F"`` fusion, ``"Q"`` paced or unknown.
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


class _Lead(NamedTuple):
    signal: Array
    fs: float
    beats: Array
    symbols: Array
    patient: Any


def cut_beats(
    recording: Any,
    *,
    window: float = 20.0,
    lead: str | None = None,
    fs: float | None = None,
    per_record: int | None = None,
    denoiser: Any = None,
    groups: Any = None,
) -> Beats:
    """Cut a window around each beat of your own recordings.

    The beats and their classes come from a recording's annotations, if those are WFDB's symbols.
    Otherwise `skecg.find_beats` finds them, and their class is empty.

    Parameters
    ----------
    recording : path, `skecg.io.Recording`, `LabelledRecord`, or a list of them
        The recordings to cut.
    window : float, default=20.0
        Seconds in a window. A beat whose window holds a gap or an end is left out.
    lead : str or None, default=None
        The lead to cut. None is MLII or II, or else the first.
    fs : float or None, default=None
        Resample to this rate in Hz. None keeps the recordings' own, which must then agree.
    per_record : int or None, default=None
        Take at most this many beats of each recording, evenly spaced.
    denoiser : denoiser, Pipeline, str or None, default=None
        Run once on each whole lead, before it is cut.
    groups : list or None, default=None
        The patient of each recording. None numbers those of the headers, and takes a recording
        that names none for a patient of its own.

    Returns
    -------
    Beats
        The windows, and the class and patient of each.

    Examples
    --------
    >>> from skecg.datasets import cut_beats, make_ecg
    >>> from skecg.io import Recording
    >>> recording = Recording.from_array(make_ecg(30, 250, random_state=0), 250)
    >>> cut_beats(recording, window=2, per_record=5).X.shape
    (5, 500)
    """
    check_number("fs", fs, 0, above=True, also=[None])
    given = list(recording) if isinstance(recording, list | tuple) else [recording]
    if groups is not None and np.size(groups) != len(given):
        raise ValueError(f"groups must name the patient of each of the {len(given)} recordings.")
    numbers: dict[Any, int] = {}

    def load(index: int) -> _Lead:
        record = read(given[index]) if isinstance(given[index], str | os.PathLike) else given[index]
        if isinstance(record, LabelledRecord):
            signal = record.signals[_row_of(lead, record.leads)]
            found = _Lead(signal, record.fs, *record.beats, record.patient)
        elif isinstance(record, Recording):
            patient = numbers.setdefault(patient_of(record) or index, len(numbers))
            found = _lead_of(record, lead, patient)
        else:
            raise ValueError("Pass paths or recordings. For an array, use Recording.from_array.")
        if not len(found.beats):
            beats = find_beats(record.signals, record.fs)["sample"].to_numpy()
            found = found._replace(beats=beats, symbols=np.full(len(beats), ""))
        return found if groups is None else found._replace(patient=np.ravel(groups)[index])

    return _cut(map(load, range(len(given))), window, fs, per_record, denoiser)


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
    """Load windows of MIT-BIH's lead MLII, each centred on a labelled beat.

    Parameters
    ----------
    records : "DS1", "DS2", names or None, default="DS1"
        Train on DS1 and test on DS2, de Chazal's split by patient. `ECGDenoiser` has met most
        of DS1, and none of DS2.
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
    Beats
        At 360 Hz.

    Examples
    --------
    >>> from skecg.datasets import fetch_beats
    >>> X, y, groups = fetch_beats("100", window=2, per_record=50)
    >>> X.shape
    (50, 720)
    """
    check_number("window", window, 1, 120)
    check_number("duration", duration, window, above=True, also=[None])
    rng = as_generator(random_state)

    def load(name: str) -> _Lead:
        (record,) = fetch_mitdb(name, duration=duration)
        lead = record.main_lead
        if noise is not None:
            lead = add_noise(lead, record.fs, noise, snr, source=source, random_state=rng)
        return _Lead(lead, record.fs, *record.beats, record.patient)

    return _cut(map(load, mitdb_names(records)), window, None, per_record, denoiser)


def aami_classes(symbols: Array) -> Array:
    return np.array([_CLASS_OF.get(symbol, "") for symbol in symbols], "U1")


def _row_of(lead: str | None, leads: list[str]) -> int:
    names = [standard_name(name) or name for name in leads]
    for wanted in ["MLII", "II", names[0]] if lead is None else [standard_name(lead) or lead]:
        if wanted in names:
            return names.index(wanted)
    raise ValueError(f"A recording has no lead {lead!r}. Choose from {leads}.")


def _lead_of(recording: Recording, lead: str | None, patient: int) -> _Lead:
    channel = recording._ecg[_row_of(lead, recording.leads)]
    labels = sorted(a[:2] for a in recording.annotations if symbol_of(a.text) in BEAT_SYMBOLS)
    onsets = np.array([onset for onset, _ in labels])
    if len(onsets) > 1 and np.quantile(np.diff(onsets), 0.25) < _SAME_BEAT:
        raise ValueError("A recording's beats are annotated twice. Keep one annotator's file.")
    signal = channel.samples[:] * to_millivolts(channel.unit)
    symbols = np.array([text[0] for _, text in labels])
    return _Lead(signal, channel.fs, np.round(onsets * channel.fs), symbols, patient)


def _cut(
    leads: Iterable[_Lead], window: float, fs: float | None, per_record: int | None, denoiser: Any
) -> Beats:
    check_number("window", window, 0.1, 120)
    check_number("per_record", per_record, 1, integer=True, also=[None])
    cuts: list[tuple[Array, Array]] = []
    classes: list[str] = []
    patients = []
    for signal, own_fs, beats, symbols, patient in leads:
        ratio, width = rate_ratio(own_fs, fs or own_fs), round(window * (fs or own_fs))
        if cuts and width != cuts[0][0].shape[1]:
            raise ValueError("The recordings differ in their rate. Pass fs, to bring them to one.")
        signal = signal if denoiser is None else denoise(signal, own_fs, denoiser)
        signal = resample_across_gaps(signal, ratio).astype(np.float32)
        padded = np.pad(signal, width, constant_values=np.nan)
        centres = np.round(beats * float(ratio)).astype(int).clip(0, len(signal))
        rows = centres + width - width // 2
        n_missing = np.append(0, np.cumsum(np.isnan(padded)))
        whole = np.flatnonzero(n_missing[rows + width] == n_missing[rows]).tolist()
        chosen = spread(whole, per_record or len(whole))
        cuts.append((sliding_window_view(padded, width), rows[chosen]))
        classes += aami_classes(symbols[chosen]).tolist()
        patients += [patient] * len(chosen)
    if not classes:
        raise ValueError(
            f"No beat has {window / 2:g} s of signal on either side. Pass a shorter window."
        )
    # Filled in place, since joining the records' arrays would double the memory.
    X = np.empty((len(classes), width), np.float32)
    done = 0
    for windows, rows in cuts:
        X[done : done + len(rows)] = windows[rows]
        done += len(rows)
    return Beats(X, np.array(classes), np.array(patients))

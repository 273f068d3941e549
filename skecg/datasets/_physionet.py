"""Loaders of PhysioNet's labelled databases."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import PurePosixPath
from typing import TypeAlias, cast

import numpy as np

from skecg._core import Array
from skecg._core.checks import check_choice, check_number
from skecg.datasets._archive import diagnoses_of
from skecg.datasets._download import local_copy, locate
from skecg.datasets._splits import (
    DS1,
    DS2,
    NSTDB_HALVES,
    PACED,
    SAME_PATIENT,
    VFDB,
    met_in_training,
)
from skecg.io._formats import parts_of
from skecg.io._read import open_any
from skecg.io._reading import ReadOptions, naming
from skecg.io._recording import Grid
from skecg.io._wfdb.annotations import read_annotations, whole_annotation_file

Names: TypeAlias = str | int | Iterable[str | int] | None

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_LETHAL_RHYTHMS = ("VT", "VFL", "VF", "VFIB")  # ventricular tachycardia, flutter, fibrillation
NOISE_RATE = 360.0


@dataclass(frozen=True, eq=False)
class LabelledRecord:
    """A record of a PhysioNet database, with its experts' labels.

    Attributes
    ----------
    name : str
        The record's name in its database.
    patient : str
        Equal for records of one patient.
    signals : ndarray of shape (n_leads, n_times)
        The ECG in mV.
    fs : float
        Sampling rate in Hz.
    leads : list of str
        The name of each lead.
    samples, symbols : ndarray of shape (n_labels,)
        Position and WFDB symbol of each label.
    episodes : sequence of (start, stop, rhythm)
        Stretches of samples, and the experts' name for their rhythm, such as ``"VT"``.
    label : str
        What experts said of the whole record, where a database has that.
    in_training : bool
        Whether `ECGDenoiser` was trained on it, so that a test on it would flatter the network.

    Examples
    --------
    >>> from skecg.datasets import fetch_mitdb
    >>> (record,) = fetch_mitdb("100", duration=3)
    >>> samples, symbols = record.beats
    >>> samples.tolist()
    [77, 370, 662, 946]
    """

    name: str
    patient: str
    signals: Array = field(repr=False)
    fs: float
    leads: list[str]
    samples: Array = field(repr=False)
    symbols: Array = field(repr=False)
    episodes: Sequence[tuple[int, int, str]] = field(default=(), repr=False)
    label: str = ""
    in_training: bool = False

    @property
    def main_lead(self) -> Array:
        """MLII where it has one, and otherwise the first. Record 114 of MIT-BIH has it second."""
        return self.signals[self.leads.index("MLII") if "MLII" in self.leads else 0]

    @property
    def beats(self) -> tuple[Array, Array]:
        """The `samples` and `symbols` of the labels that mark a beat."""
        is_beat = np.isin(self.symbols, BEAT_SYMBOLS)
        return self.samples[is_beat], self.symbols[is_beat]


def fetch_mitdb(records: Names = None, *, duration: float | None = None) -> list[LabelledRecord]:
    """Load the MIT-BIH Arrhythmia Database (Moody and Mark 2001), with beat labels.

    Files come from the folder ``$SKECG_DATA/mitdb`` if there is one. Otherwise they
    are downloaded from PhysioNet, once, into a cache.

    Parameters
    ----------
    records : name, list of names, "DS1", "DS2" or None, default=None
        Which records; None is all 48.
    duration : float or None, default=None
        Load only this many seconds from the start of each.

    Returns
    -------
    list of LabelledRecord
        Two leads each, at 360 Hz.

    Examples
    --------
    >>> from skecg.datasets import fetch_mitdb
    >>> (record,) = fetch_mitdb("100", duration=10)
    >>> record.signals.shape, record.leads
    ((2, 3600), ['MLII', 'V5'])
    """
    return [load_record("mitdb", name, "atr", duration) for name in mitdb_names(records)]


def fetch_qtdb(records: Names = None, *, duration: float | None = None) -> list[LabelledRecord]:
    """Load the QT Database (Laguna et al. 1997), with experts' wave limits.

    Parameters
    ----------
    records : name, list of names or None, default=None
        None is all but the excerpts of MIT-BIH, so that a model trained here can be
        tested there.
    duration : float or None, default=None
        Load only this many seconds from the start of each.

    Returns
    -------
    list of LabelledRecord
        Two leads each, at 250 Hz.

    Examples
    --------
    >>> from skecg.datasets import fetch_qtdb
    >>> (record,) = fetch_qtdb("sel16265", duration=10)
    >>> record.signals.shape, record.fs
    ((2, 2500), 250.0)
    """
    excerpts = {f"sel{name}" for name in mitdb_names(None)}
    names = _as_names(records) or [name for name in _listing("qtdb") if name not in excerpts]
    return [load_record("qtdb", name, "q1c", duration) for name in names]


def fetch_ludb(records: Names = None, *, duration: float | None = None) -> list[LabelledRecord]:
    """Load LUDB (Kalyakulina et al. 2020), with cardiologists' wave limits of lead II.

    Parameters
    ----------
    records : name, list of names or None, default=None
        Which records; None is all.
    duration : float or None, default=None
        Load only this many seconds from the start of each.

    Returns
    -------
    list of LabelledRecord
        Twelve leads each, of 10 s at 500 Hz.

    Examples
    --------
    >>> from skecg.datasets import fetch_ludb
    >>> (record,) = fetch_ludb("1")
    >>> record.signals.shape, record.fs
    ((12, 5000), 500.0)
    """
    names = _as_names(records) or _listing("ludb")
    return [load_record("ludb", f"data/{name}", "ii", duration) for name in names]


def fetch_vfdb(records: Names = "test", *, duration: float | None = None) -> list[LabelledRecord]:
    """Load the MIT-BIH Malignant Ventricular Ectopy Database (Greenwald 1986).

    Parameters
    ----------
    records : "train", "test", names or None, default="test"
        None is both splits. `ECGDenoiser` has met most of ``"train"``.
    duration : float or None, default=None
        Load only this many seconds from the start of each.

    Returns
    -------
    list of LabelledRecord
        Two leads each at 250 Hz, with their rhythms as `episodes`.

    Examples
    --------
    >>> from skecg.datasets import fetch_vfdb
    >>> (record,) = fetch_vfdb("418", duration=10)
    >>> record.signals.shape, record.fs
    ((2, 2500), 250.0)
    """
    return [load_record("vfdb", name, "atr", duration) for name in names_in(VFDB, records)]


def lethal_episodes(record: LabelledRecord) -> list[tuple[int, int]]:
    """The (start, stop) of each ventricular tachycardia, flutter or fibrillation."""
    return [(start, stop) for start, stop, rhythm in record.episodes if rhythm in _LETHAL_RHYTHMS]


def fetch_nstdb(kind: str, *, half: str = "all") -> Array:
    """Load noise from the MIT-BIH Noise Stress Test Database (Moody et al. 1984).

    Parameters
    ----------
    kind : {"bw", "ma", "em"}
        Baseline wander, muscle artefact or electrode motion.
    half : {"all", "train", "test"}, default="all"
        The first 325,000 samples are for developing, and the rest for testing.

    Returns
    -------
    ndarray of shape (2, n_times)
        Two uncalibrated channels at 360 Hz.

    Examples
    --------
    >>> from skecg.datasets import fetch_nstdb
    >>> fetch_nstdb("em", half="train").shape
    (2, 325000)
    """
    check_choice("kind", kind, ("bw", "ma", "em"))
    check_choice("half", half, NSTDB_HALVES)
    return load_record("nstdb", kind).signals[:, NSTDB_HALVES[half]]


def mitdb_names(records: Names) -> list[str]:
    """Resolve a choice of MIT-BIH records."""
    every = [str(name) for name in sorted(DS1 + DS2 + PACED)]
    if isinstance(records, str) and records.upper() in ("DS1", "DS2"):
        records = DS1 if records.upper() == "DS1" else DS2
    names = _as_names(records) or every
    for name in names:
        if name not in every:
            raise ValueError(
                f"MIT-BIH has no record {name!r}. Choose 'DS1', 'DS2', or from {' '.join(every)}."
            )
    return names


def names_in(splits: Mapping[str, list[str]], records: Names) -> list[str]:
    """Resolve a split's name, records' names, or None for every split."""
    if isinstance(records, str) and records in splits:
        return splits[records]
    return _as_names(records) or sorted(name for names in splits.values() for name in names)


def _as_names(records: Names) -> list[str]:
    if records is None:
        return []
    if isinstance(records, str) or not isinstance(records, Iterable):
        return [str(records)]
    if names := [str(name) for name in records]:
        return names
    raise ValueError("records is empty. Name at least one, or pass None for all.")


def _listing(database: str) -> list[str]:
    if folder := local_copy(database):
        names = [header.stem for header in folder.rglob("*.hea")]
    else:
        names = [line.split("/")[-1] for line in locate(database, "RECORDS").read_text().split()]
    return sorted(names, key=lambda name: (len(name), name))


def load_record(
    database: str, name: str, annotator: str | None = None, duration: float | None = None
) -> LabelledRecord:
    check_number("duration", duration, 0, above=True, also=[None])
    header = locate(database, f"{name}.hea")
    for part in parts_of(header):
        locate(database, str(PurePosixPath(name).with_name(part.name)))
    with naming(header):
        recording = open_any(header, ReadOptions(with_annotation_files=False))
    channels, fs = recording.channels, recording.channels[0].fs
    signals = np.array([c.samples[: duration and round(duration * fs)] for c in channels])
    if database == "ludb":  # Its headers scale every lead to 1 mV, but its counts are µV.
        signals *= [[cast(Grid, channel._origin.grid).gain / 1000] for channel in channels]
    files = [whole_annotation_file(locate(database, f"{name}.{annotator}"))] if annotator else []
    labels = [(round(onset * fs), text) for onset, text, _ in read_annotations(files, fs)]
    labels = [(sample, text) for sample, text in labels if sample < signals.shape[1]]
    # A label such as "+ (VT" starts a rhythm, which lasts until the next.
    rhythms = [(sample, text[3:]) for sample, text in labels if text[1:3] == " ("]
    edges = [*(sample for sample, _ in rhythms), signals.shape[1]]
    name = name.split("/")[-1]
    return LabelledRecord(
        name,
        SAME_PATIENT.get(f"{database}/{name}", f"{database}/{name}"),
        signals,
        fs,
        [channel.name for channel in channels],
        np.array([sample for sample, _ in labels], int),
        np.array([symbol_of(text) for _, text in labels], str),
        [(*span, rhythm) for span, (_, rhythm) in zip(pairwise(edges), rhythms, strict=True)],
        ",".join(diagnoses_of(recording)),
        name in met_in_training(database),
    )


def symbol_of(text: str) -> str:
    """Of an annotation, whose text is a WFDB symbol and perhaps a note, or else only a comment."""
    return text[0] if len(text[:2].strip()) == 1 else '"'

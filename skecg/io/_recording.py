"""A recording, whatever file it came from, and what only a writer needs to know of that file."""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import Array, Source
from skecg._core.checks import check_rate
from skecg._core.signals import as_real, check_time_is_last
from skecg.io._identity import anonymised


class Grid(NamedTuple):
    """The source's digital values are ``gain * sample + baseline``."""

    gain: float
    baseline: float


class Ranges(NamedTuple):
    """EDF's physical range, and the digital range that it maps to."""

    low: float
    high: float
    bottom: int
    top: int


@dataclass(frozen=True)
class ChannelOrigin:
    """`reason` says why it is or is not ECG, and `changed` that its samples were replaced."""

    grid: Grid | None = None
    ranges: Ranges | None = None
    transducer: str = ""
    prefiltering: str = ""
    reason: str = ""
    changed: bool = False


@dataclass(frozen=True)
class RecordingOrigin:
    format: str = ""
    files: Sequence[Path] = ()
    # Of WFDB: its annotation files by suffix, which are copied while they still hold `events`.
    frame_rate: float | None = None
    annotation_files: Mapping[str, bytes] = field(default_factory=dict)
    events: Sequence[Any] | None = None
    # Of EDF: its two free fields, which may name people.
    patient: str = ""
    details: str = ""
    # Of a hospital's format. It only tells patients apart, and is never written.
    patient_id: str = field(default="", repr=False)
    # Of a table: the words in its columns that say who the patient is.
    identities: Collection[str] = ()


class Annotation(NamedTuple):
    """An event in a recording, such as a beat or a change of rhythm.

    Attributes
    ----------
    onset : float
        Seconds from the recording's start.
    text : str
        The label.
    duration : float or None
        Seconds that it lasts, if the file says.

    Examples
    --------
    >>> from skecg.io import Annotation
    >>> Annotation(12.5, "palpitations", duration=30).onset
    12.5
    """

    onset: float
    text: str
    duration: float | None = None


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal of a recording.

    Attributes
    ----------
    name, unit : str
        As the file gives them. The unit is empty if it does not say.
    fs : float
        Sampling rate in Hz.
    samples : ndarray of shape (n_times,)
        In `unit`, with NaN for missing samples.
    is_ecg : bool
        Whether it is one of the recording's ECG leads.

    Examples
    --------
    >>> from skecg.datasets import make_ecg
    >>> from skecg.io import Recording
    >>> recording = Recording.from_array(make_ecg(10), 360, leads=["II"])
    >>> recording.channels[0]
    Channel(name='II', unit='mV', fs=360.0, is_ecg=True)
    """

    name: str
    unit: str
    fs: float
    samples: Source = field(repr=False)
    is_ecg: bool = False
    _origin: ChannelOrigin = field(default=ChannelOrigin(), repr=False)


@dataclass(frozen=True, eq=False)
class Recording:
    """Every channel of a file. `signals`, `fs`, `leads` and `units` are of the ECG leads.

    Attributes
    ----------
    channels : list of Channel
        ECG or not, each at its own rate.
    start : datetime, time or None
        When it began, as far as the file says.
    annotations : list of Annotation
        Beat labels and events.
    comments : list of str
        Free text of the header.
    provenance : dict or None
        For a file from ``skecg denoise``: the version, methods and parameters.
    notes : list of str
        What the reader decided that the file did not state.

    Examples
    --------
    >>> from skecg.datasets import make_ecg
    >>> from skecg.io import Recording
    >>> recording = Recording.from_array(make_ecg(10), 360, leads=["II"])
    >>> recording.signals.shape, recording.units
    ((1, 3600), ['mV'])
    """

    channels: Sequence[Channel]
    start: datetime.datetime | datetime.time | None = None
    annotations: Sequence[Annotation] = field(default=(), repr=False)
    comments: Sequence[str] = field(default=(), repr=False)
    provenance: Mapping[str, Any] | None = field(default=None, repr=False)
    notes: Sequence[str] = field(default=(), repr=False)
    _origin: RecordingOrigin = field(default=RecordingOrigin(), repr=False)

    @classmethod
    def from_array(
        cls, signals: ArrayLike, fs: float, leads: Sequence[str] | None = None, unit: str = "mV"
    ) -> Self:
        """A recording of ECG `signals`, shaped (n_leads, n_times) or (n_times,)."""
        check_rate(fs)
        rows = _as_rows(signals)
        names = [f"ECG{n + 1}" for n in range(len(rows))] if leads is None else list(leads)
        if len(names) != len(rows):
            raise ValueError(f"leads must name each of the {len(rows)} signals; got {leads!r}.")
        pairs = zip(names, rows, strict=True)
        return cls([Channel(name, unit, float(fs), row, True) for name, row in pairs])

    @property
    def signals(self) -> Array:
        """The ECG leads, of shape (n_leads, n_times)."""
        return np.array([channel.samples[:] for channel in self._ecg_at_one_rate()])

    @property
    def fs(self) -> float:
        """The sampling rate of the ECG leads, in Hz."""
        return self._ecg_at_one_rate()[0].fs

    @property
    def leads(self) -> list[str]:
        """The name of each ECG lead."""
        return [channel.name for channel in self._ecg]

    @property
    def units(self) -> list[str]:
        """The unit of each ECG lead."""
        return [channel.unit for channel in self._ecg]

    def with_signals(self, signals: ArrayLike) -> Self:
        """A copy with new samples for the ECG leads, and all else the same."""
        rows = _as_rows(signals)
        ecg = self._ecg_at_one_rate()
        shape = (len(ecg), len(ecg[0].samples))
        if rows.shape != shape:
            raise ValueError(f"signals must have the shape {shape}; got {rows.shape}.")
        return self._with_samples(list(rows))

    def anonymised(self) -> Self:
        """A copy without names, record numbers or dates, and without the header's free text.

        The time of day stays, and so do annotations that name nobody.
        """
        return anonymised(self)

    @property
    def _ecg(self) -> list[Channel]:
        return [channel for channel in self.channels if channel.is_ecg]

    def _with_samples(self, leads: Sequence[Source]) -> Self:
        new = iter(leads)
        channels = [
            replace(c, samples=next(new), _origin=replace(c._origin, changed=True))
            if c.is_ecg
            else c
            for c in self.channels
        ]
        return replace(self, channels=channels)

    def _ecg_at_one_rate(self) -> list[Channel]:
        ecg = self._ecg
        if len({channel.fs for channel in ecg}) != 1:
            rates = ", ".join(f"{channel.name} at {channel.fs:g} Hz" for channel in ecg)
            raise ValueError(
                f"This needs ECG leads at one rate; there are {rates or 'none'}. Choose some "
                "with --leads (leads= in Python), or use .channels."
            )
        return ecg


def _as_rows(signals: ArrayLike) -> Array:
    rows = np.atleast_2d(as_real("signals", signals)).astype(np.float64, copy=False)
    if rows.ndim != 2:
        raise ValueError(f"signals must be (n_leads, n_times); got shape {rows.shape}.")
    check_time_is_last(rows.shape, "Pass signals.T")
    return rows

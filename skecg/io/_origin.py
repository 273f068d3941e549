"""What a reader knows of a file that only a writer, or `skecg info`, needs."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple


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

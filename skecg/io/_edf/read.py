"""Reading EDF, EDF+ and BDF, a chunk at a time. edfio gets only the header: it loads BDF whole."""

import datetime
import io
import itertools
import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from skecg._core import Array
from skecg._migrations import first_gap_text
from skecg.io._fields import decoded, provenance_in
from skecg.io._lazy import chunk_size, in_chunks, read_bytes
from skecg.io._reading import (
    MOST_CELLS,
    MOST_CHANNELS,
    MOST_SAMPLES,
    ReadOptions,
    blaming,
    check_size,
    truncated,
)
from skecg.io._recording import (
    Annotation,
    Channel,
    ChannelOrigin,
    Grid,
    Ranges,
    Recording,
    RecordingOrigin,
)

# edfio hides the annotations' signal, and with it the time of each data record. It also fails on
# a text in Latin-1 or with a line break. Under this label, it lists that signal like any other.
_ANNOTATIONS = "Annotation lists"

# EDF has no missing samples, no free length and no comments, so annotations stand in.
PADDING = "Padding to the last data record"
LABELS = "skecg labels: "  # and JSON, with the full name of each label that is not one
COMMENT = "skecg comment: "
_FILL_CHECKED = 2**12  # samples
# A time-stamped annotation list: an onset, perhaps a duration, and texts.
_TAL = re.compile(rb"([+-]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")


class EdfHeader:
    """`limits` has each signal's physical and digital range."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with blaming("its header is truncated or corrupt, or it is not EDF"):
            n_signals = int(read_bytes(path, 252, 4).tobytes().strip(b"\0"))
            check_size(n_signals, MOST_CHANNELS, "signals")
            self._size = 256 * (n_signals + 1)
            content = read_bytes(path, 0, self._size).tobytes().replace(b"\0", b" ")
            content = re.sub(rb"[EB]DF Annotations ", _ANNOTATIONS.encode(), content)
            content = re.sub(rb"(?<=\d),(?=\d)", b".", content)  # Some writers follow their locale.
            self.claimed = int(content[236:244])
            self.width = 3 if content[0] == 0xFF else 2  # bytes in a sample
            read = edfio.read_bdf if self.width == 3 else edfio.read_edf
            with_no_records = io.BytesIO(content[:236] + b"0".ljust(8) + content[244:])
            self.edf: Any = read(with_no_records, header_encoding="latin-1")
            self.sizes = [signal.samples_per_data_record for signal in self.edf.signals]
            # edfio refuses a digital limit such as 2047.0.
            self.limits = np.frombuffer(content, "S8", 4 * n_signals, 256 + 104 * n_signals)
            if min(self.sizes) < 1 or int(content[184:192].strip() or 0) not in (0, self._size):
                raise ValueError("its sizes do not fit its signals")
        check_size(self.claimed * max(self.sizes), MOST_SAMPLES, "samples")
        self.record_size = self.width * sum(self.sizes)
        self.n_records = max(0, path.stat().st_size - self._size) // self.record_size
        if self.n_records < max(self.claimed, 1):
            raise truncated("it", self.n_records, self.claimed, "data records")

    def read_records(self, index: int, start: int, stop: int) -> Iterator[Array]:
        """One signal's bytes, as (data records, bytes), a few megabytes of the file at a time."""
        size = self.record_size
        offset = self.width * sum(self.sizes[:index])
        for first, last in itertools.pairwise([*range(start, stop, 2**22 // size + 1), stop]):
            content = read_bytes(self.path, self._size + first * size, (last - first) * size)
            yield content.reshape(-1, size)[:, offset : offset + self.width * self.sizes[index]]

    def start(self, notes: list[str]) -> datetime.datetime | datetime.time | None:
        try:
            time = self.edf.starttime
        except ValueError:
            time = datetime.time()
            notes.append("its start time cannot be read, and was left out")
        with suppress(ValueError):  # EDF+ has four digits to the year, or X for an anonymous date.
            is_plus = re.match(
                r"Startdate (X|\d+-\w+-\d+)", self.edf.local_recording_identification
            )
            date = self.edf.recording.startdate if is_plus else self.edf.startdate
            return datetime.datetime.combine(date, time)
        return None if time == datetime.time() else time


def gap_texts(labels: Sequence[str]) -> list[str]:
    """The annotation that marks a gap in each signal. Labels may repeat, but these do not."""
    return [
        f"No data in {label}" + (f" (signal {number})" if labels.count(label) > 1 else "")
        for number, label in enumerate(labels, 1)
    ]


def read_edf(path: Path, options: ReadOptions) -> Recording:
    header = EdfHeader(path)
    edf = header.edf
    signals = {at: signal for at, signal in enumerate(edf.signals) if signal.label != _ANNOTATIONS}
    if not signals or not edf.data_record_duration > 1e-7:
        raise ValueError("it holds no signals, only annotations.")
    notes = []
    if header.n_records > header.claimed > 0:
        notes.append(f"its header claims {header.claimed:,} data records; all were read")
    stamps, annotations = _read_annotations(header, options.encoding)
    first = 0.0 if np.isnan(stamps[0]) else float(stamps[0])
    annotations = sorted(
        (event._replace(onset=round(event.onset - first, 9)) for event in annotations),
        key=lambda event: event.onset,
    )
    onsets = _record_onsets(header, stamps)
    end = min((a.onset for a in annotations if a.text == PADDING and a.onset > 0), default=np.inf)

    provenance, ours = provenance_in(annotation.text for annotation in annotations)
    ours |= {a.text for a in annotations if a.text.startswith((LABELS, COMMENT))} | {PADDING}
    labels = [_text(signal.label) for signal in signals.values()]
    names = _full_names(annotations, [label or f"ch{n}" for n, label in enumerate(labels, 1)])
    channels = []
    fills: set[Annotation] = set()
    for index, label, name, mark in zip(signals, labels, names, gap_texts(labels), strict=True):
        signal = signals[index]
        fs = float(f"{signal.sampling_frequency:.12g}")
        length = round(min(onsets[-1] * fs + header.sizes[index], end * fs))
        check_size(round(onsets[-1] * fs), MOST_SAMPLES, "samples")
        ranges, grid = _calibration(header, index)
        if not ranges:
            notes.append(f"{label} has an empty range, so it was read as counts")
        load = partial(_load, header, index, grid, np.round(onsets * fs).astype(np.int64))
        gaps = _filled(annotations, (mark, first_gap_text(label)), fs, partial(load, []))
        fills |= gaps.keys()
        samples = in_chunks(length, partial(load, list(gaps.values())), chunk_size(len(signals)))
        origin = ChannelOrigin(
            grid, ranges, _text(signal.transducer_type), _text(signal.prefiltering)
        )
        unit = _text(signal.physical_dimension) if ranges else ""
        channels.append(Channel(name, unit, fs, samples, _origin=origin))

    start = header.start(notes)
    if 0 < first < 1:  # The header has whole seconds, and the first time stamp the rest.
        start = (start or datetime.time()).replace(microsecond=min(round(1e6 * first), 999_999))
    return Recording(
        channels,
        start,
        [a for a in annotations if a.text not in ours and a not in fills],
        [a.text.removeprefix(COMMENT) for a in annotations if a.text.startswith(COMMENT)],
        provenance,
        notes,
        RecordingOrigin(
            patient=_text(edf.local_patient_identification),
            details=_text(edf.local_recording_identification),
        ),
    )


def _text(field: str) -> str:
    """Headers should be ASCII, but µ and é come as UTF-8 and as Latin-1."""
    return decoded(field.encode("latin-1")).strip()


def _filled(
    annotations: Sequence[Annotation],
    marks: Sequence[str],
    fs: float,
    load: Callable[[int, int], Array],
) -> dict[Annotation, tuple[int, int]]:
    """The samples of each gap that skecg filled. Another program's like words cover real ones."""
    spans = {
        a: (round(a.onset * fs), round((a.onset + a.duration) * fs))
        for a in annotations
        if a.text in marks and a.duration and a.onset >= 0
    }
    return {
        annotation: (start, stop)
        for annotation, (start, stop) in spans.items()
        if start < stop and np.ptp(load(start, min(stop, start + _FILL_CHECKED))) == 0
    }


def _full_names(annotations: Sequence[Annotation], labels: list[str]) -> list[str]:
    for annotation in annotations:
        if annotation.text.startswith(LABELS):
            with suppress(ValueError, AttributeError):
                names = json.loads(annotation.text.removeprefix(LABELS))
                return [str(names.get(label, label)) for label in labels]
    return labels


def _read_annotations(header: EdfHeader, encoding: str | None) -> tuple[Array, list[Annotation]]:
    """Each data record's time stamp, or NaN, and every event."""
    stamps = np.full(header.n_records, np.nan)
    events = []
    for at in (at for at, label in enumerate(header.edf.labels) if label == _ANNOTATIONS):
        records = itertools.chain.from_iterable(header.read_records(at, 0, header.n_records))
        for index, record in enumerate(records):
            for onset, duration, texts in _TAL.findall(record.tobytes()):
                if np.isnan(stamps[index]):
                    stamps[index] = float(onset)
                for text in filter(None, texts.split(b"\x14")):
                    seconds = float(duration) if duration else None
                    events.append(Annotation(float(onset), decoded(text, encoding), seconds))
    return stamps, events


def _record_onsets(header: EdfHeader, stamps: Array) -> Array:
    """Seconds at which the data records start."""
    duration = header.edf.data_record_duration
    if header.edf.reserved[1:5] != "DF+D" or _ANNOTATIONS not in header.edf.labels:
        return duration * np.arange(header.n_records)
    if np.isnan(stamps).any():
        raise ValueError(f"data record {np.isnan(stamps).argmax() + 1} has no time stamp.")
    if (np.diff(stamps) < 0.999 * duration).any():
        raise ValueError("its data records overlap in time.")
    n_missing = np.ptp(stamps) / duration - header.n_records
    if n_missing > max(header.n_records, MOST_CELLS / sum(header.sizes)):
        raise ValueError(
            f"time jumps by {np.diff(stamps).max():.0f} s after data record "
            f"{np.diff(stamps).argmax() + 1}, too long a gap to fill. Split the file there."
        )
    return stamps - stamps[0]


def _calibration(header: EdfHeader, index: int) -> tuple[Ranges | None, Grid]:
    with blaming(f"the limits of its signal {index + 1} are corrupt"):
        low, high, bottom, top = map(float, header.limits.reshape(4, -1)[:, index])
        if not abs(low) + abs(high) < 1e30:
            raise ValueError(low, high)
        ranges = Ranges(low, high, int(bottom), int(top))
    if low == high or ranges.bottom == ranges.top:
        return None, Grid(1.0, 0.0)
    gain = (ranges.top - ranges.bottom) / (high - low)
    return ranges, Grid(gain, ranges.bottom - low * gain)


def _load(
    header: EdfHeader,
    index: int,
    grid: Grid,
    starts: Array,
    gaps: list[tuple[int, int]],
    start: int,
    stop: int,
) -> Array:
    size = header.sizes[index]
    low, high = np.searchsorted(starts, [start - size + 1, stop]).tolist()
    samples = np.full(stop - start, np.nan)
    if low < high:
        content = np.concatenate([part.flatten() for part in header.read_records(index, low, high)])
        widened = np.zeros((len(content) // header.width, 4), np.uint8)
        widened[:, -header.width :] = content.reshape(-1, header.width)
        digital = widened.view("<i4")[:, 0] >> 8 * (4 - header.width)
        places = (starts[low:high, None] + np.arange(size)).ravel() - start
        inside = (places >= 0) & (places < len(samples))
        samples[places[inside]] = (digital[inside] - grid.baseline) / grid.gain
    for first, last in gaps:
        samples[max(first - start, 0) : max(last - start, 0)] = np.nan
    return samples

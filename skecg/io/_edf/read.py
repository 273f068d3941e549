"""Reading EDF, EDF+ and BDF, a chunk at a time."""

import datetime
import itertools
import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from skecg._core import Array
from skecg._migrations import first_gap_text
from skecg.io._edf.header import ANNOTATIONS, EdfHeader
from skecg.io._failures import blaming
from skecg.io._fields import decoded, provenance_in
from skecg.io._lazy import chunk_size, in_chunks
from skecg.io._options import MOST_CELLS, MOST_SAMPLES, ReadOptions, check_size
from skecg.io._origin import ChannelOrigin, Grid, Ranges, RecordingOrigin
from skecg.io._recording import Annotation, Channel, Recording

# EDF has no missing samples, no free length and no comments, so annotations stand in.
PADDING = "Padding to the last data record"
LABELS = "skecg labels: "  # and JSON, with the full name of each label that is not one
COMMENT = "skecg comment: "
_FILL_CHECKED = 2**12  # samples
# A time-stamped annotation list: an onset, perhaps a duration, and texts.
_TAL = re.compile(rb"([+-]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")


def gap_texts(labels: Sequence[str]) -> list[str]:
    """The annotation that marks a gap in each signal. Labels may repeat, but these do not."""
    return [
        f"No data in {label}" + (f" (signal {number})" if labels.count(label) > 1 else "")
        for number, label in enumerate(labels, 1)
    ]


def read_edf(path: Path, options: ReadOptions) -> Recording:
    header = EdfHeader(path)
    edf = header.edf
    signals = {at: signal for at, signal in enumerate(edf.signals) if signal.label != ANNOTATIONS}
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
    for at in (at for at, label in enumerate(header.edf.labels) if label == ANNOTATIONS):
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
    if header.edf.reserved[1:5] != "DF+D" or ANNOTATIONS not in header.edf.labels:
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

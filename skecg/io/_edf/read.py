"""Reading EDF, EDF+ and BDF, a chunk at a time."""

import datetime
import itertools
import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skecg._core import Array
from skecg.io._digital import int24
from skecg.io._edf.header import EdfHeader, EdfSignal, read_edf_header
from skecg.io._fields import decode_label, provenance_in
from skecg.io._lazy import LazySamples
from skecg.io._options import MOST_SAMPLES, ReadOptions, check_size
from skecg.io._origin import ChannelOrigin, Grid, RecordingOrigin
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
    header = read_edf_header(path)
    signals = [signal for signal in header.signals if not signal.holds_annotations]
    if not signals or not header.duration > 1e-7:
        raise ValueError("it holds no signals, only annotations.")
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
    names = _full_names(annotations, [s.label or f"ch{n}" for n, s in enumerate(signals, 1)])
    channels = []
    fills: set[Annotation] = set()
    marks = gap_texts([signal.label for signal in signals])
    for signal, name, mark in zip(signals, names, marks, strict=True):
        fs = float(f"{signal.size / header.duration:.12g}")
        length = round(min(onsets[-1] * fs + signal.size, end * fs))
        check_size(round(onsets[-1] * fs), MOST_SAMPLES, "samples")
        load = partial(_load, header, signal, np.round(onsets * fs).astype(np.int64))
        # skecg 0.1.0 named a gap by its label alone, even where labels repeat.
        gaps = _filled(annotations, (mark, *gap_texts([signal.label])), fs, partial(load, []))
        fills |= gaps.keys()
        samples = LazySamples(length, partial(load, list(gaps.values())))
        origin = ChannelOrigin(_grid(signal), signal.ranges, signal.transducer, signal.prefiltering)
        channels.append(Channel(name, signal.unit, fs, samples, _origin=origin))

    return Recording(
        channels,
        _later_by(header.start, first),
        [a for a in annotations if a.text not in ours and a not in fills],
        [a.text.removeprefix(COMMENT) for a in annotations if a.text.startswith(COMMENT)],
        provenance,
        header.notes,
        RecordingOrigin(patient=header.patient, details=header.details),
    )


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
    for signal in (signal for signal in header.signals if signal.holds_annotations):
        records = itertools.chain.from_iterable(header.read_records(signal, 0, header.n_records))
        for index, record in enumerate(records):
            for onset, duration, texts in _TAL.findall(record.tobytes()):
                if np.isnan(stamps[index]):
                    stamps[index] = float(onset)
                for text in filter(None, texts.split(b"\x14")):
                    label = text.decode(encoding, "replace") if encoding else decode_label(text)
                    events.append(
                        Annotation(float(onset), label, float(duration) if duration else None)
                    )
    return stamps, events


def _record_onsets(header: EdfHeader, stamps: Array) -> Array:
    """Seconds at which the data records start."""
    if not (header.is_interrupted and any(s.holds_annotations for s in header.signals)):
        return header.duration * np.arange(header.n_records)
    if np.isnan(stamps).any():
        raise ValueError(f"data record {np.isnan(stamps).argmax() + 1} has no time stamp.")
    if (np.diff(stamps) < 0.999 * header.duration).any():
        raise ValueError("its data records overlap in time.")
    return stamps - stamps[0]


def _later_by(start: Any, seconds: float) -> datetime.datetime | datetime.time | None:
    """The header has whole seconds, and the first time stamp the rest."""
    if not 0 < seconds < 1:
        return start
    return (start or datetime.time()).replace(microsecond=min(round(1e6 * seconds), 999_999))


def _grid(signal: EdfSignal) -> Grid:
    if signal.ranges is None:
        return Grid(1.0, 0.0)
    low, high, bottom, top = signal.ranges
    gain = (top - bottom) / (high - low)
    return Grid(gain, bottom - low * gain)


def _load(
    header: EdfHeader,
    signal: EdfSignal,
    starts: Array,
    gaps: list[tuple[int, int]],
    start: int,
    stop: int,
) -> Array:
    low, high = np.searchsorted(starts, [start - signal.size + 1, stop]).tolist()
    samples = np.full(stop - start, np.nan)
    if low < high:
        content = np.concatenate([part.ravel() for part in header.read_records(signal, low, high)])
        digital = int24(content) if header.width == 3 else content.view("<i2")
        places = (starts[low:high, None] + np.arange(signal.size)).ravel() - start
        inside = (places >= 0) & (places < len(samples))
        gain, baseline = _grid(signal)
        samples[places[inside]] = (digital[inside] - baseline) / gain
    for first, last in gaps:
        samples[max(first - start, 0) : max(last - start, 0)] = np.nan
    return samples

"""Reading EDF, EDF+ and BDF, through edfio."""

import datetime
import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skecg._core import Array
from skecg.io._lazy import LazySamples
from skecg.io._options import MOST_CHANNELS, MOST_SAMPLES, check_size
from skecg.io._recording import Annotation, Channel, Recording
from skecg.io._sidecar import PROVENANCE

# EDF has no missing samples, no free length and no comments, so annotations stand in.
GAP, PADDING = "No data in ", "Padding to the last data record"
_FIELD_OF_SAMPLE_COUNTS = 216  # bytes per signal before it


class _Layout(NamedTuple):
    is_bdf: bool
    header_bytes: int
    n_records: int
    signal_bytes: list[int]  # in one data record
    labels: list[bytes]


def read_edf(path: Path) -> Recording:
    layout = _check_layout(path)
    try:
        edf = _open(path, layout)
        annotations = [Annotation(a.onset, a.text, a.duration) for a in edf.annotations]
        start, signals = _start(edf), edf.signals
        grids = [_grid(signal) for signal in signals]
    except Exception as error:  # edfio raises nearly every kind.
        raise ValueError(f"it is not valid EDF ({type(error).__name__}: {error}).") from error
    if not signals or not edf.data_record_duration > 0:
        raise ValueError("it holds no signals, only annotations.")

    onsets = _record_onsets(path, layout, edf.data_record_duration, edf.reserved.endswith("+D"))
    end = min((a.onset for a in annotations if a.text == PADDING), default=np.inf)
    # A memory map keeps whatever was read resident, so each chunk gets a new one.
    reopen = (lambda: edf) if layout.is_bdf else partial(_open, path, layout)
    channels = []
    for index, (signal, grid) in enumerate(zip(signals, grids, strict=True)):
        fs = float(f"{signal.sampling_frequency:.12g}")
        starts = np.round(onsets * fs).astype(np.int64)
        length = round(min(starts[-1] + signal.samples_per_data_record, end * fs))
        check_size(length, MOST_SAMPLES, "samples")
        gaps = [a for a in annotations if a.text == GAP + signal.label]
        spans = [(round(a.onset * fs), round((a.onset + (a.duration or 0)) * fs)) for a in gaps]
        samples = LazySamples(length, partial(_load, reopen, index, starts, spans))
        origin = {
            "grid": grid,
            "ranges": (*signal.physical_range, *signal.digital_range),
            "transducer": signal.transducer_type,
            "prefiltering": signal.prefiltering,
        }
        name, unit = _text(signal.label) or f"ch{index + 1}", _text(signal.physical_dimension)
        channels.append(Channel(name, unit, fs, samples, _origin=origin))

    ours = {PADDING, *(GAP + signal.label for signal in signals)}
    stamps = [a.text for a in annotations if a.text.startswith(PROVENANCE + "{")]
    return Recording(
        channels,
        start,
        [a for a in annotations if a.text not in ours and a.text not in stamps],
        provenance=json.loads(stamps[-1].removeprefix(PROVENANCE)) if stamps else None,
        _origin={
            "patient": edf.local_patient_identification,
            "recording": edf.local_recording_identification,
        },
    )


def _check_layout(path: Path) -> _Layout:
    """edfio only warns of a truncated file, and trusts a header's sizes."""
    with path.open("rb") as file:
        fixed = file.read(256)
        try:
            n_records, n_signals = int(fixed[236:244]), int(fixed[252:256])
            fields = file.read(256 * max(0, min(n_signals, MOST_CHANNELS)))
            counts = fields[_FIELD_OF_SAMPLE_COUNTS * n_signals :][: 8 * n_signals]
            sizes = [int(counts[at : at + 8]) for at in range(0, 8 * n_signals, 8)]
        except ValueError:
            sizes = []
    if not sizes or min(sizes) < 1:
        raise ValueError("its header is truncated or corrupt, or it is not EDF.")
    check_size(n_records * max(sizes), MOST_SAMPLES, "samples")
    is_bdf, header_bytes = fixed.startswith(b"\xff"), 256 * (n_signals + 1)
    signal_bytes = [(3 if is_bdf else 2) * size for size in sizes]
    held = max(0, path.stat().st_size - header_bytes) // sum(signal_bytes)
    if held < max(n_records, 1):
        raise ValueError(
            f"it is truncated: it holds {held:,} of the {n_records:,} data records that its "
            "header claims. Copy it again."
        )
    labels = [fields[at : at + 16].strip() for at in range(0, 16 * n_signals, 16)]
    return _Layout(is_bdf, header_bytes, held, signal_bytes, labels)


def _open(path: Path, layout: _Layout) -> Any:
    import edfio

    return (edfio.read_bdf if layout.is_bdf else edfio.read_edf)(path, header_encoding="latin-1")


def _text(field: str) -> str:
    """A header should be ASCII, but µ comes as Latin-1 and as UTF-8."""
    try:
        return field.encode("latin-1").decode()
    except UnicodeError:
        return field


def _grid(signal: Any) -> tuple[float, float]:
    (low, high), (bottom, top) = signal.physical_range, signal.digital_range
    if low == high or bottom == top:  # edfio then gives the digital values
        return 1.0, 0.0
    gain = (top - bottom) / (high - low)
    return gain, bottom - low * gain


def _start(edf: Any) -> datetime.datetime | datetime.time | None:
    try:
        return datetime.datetime.combine(edf.startdate, edf.starttime)
    except ValueError:  # The date was anonymised.
        return None if edf.starttime == datetime.time() else edf.starttime


def _record_onsets(path: Path, layout: _Layout, duration: float, interrupted: bool) -> Array:
    """Seconds at which data records start; edfio does not give those of an EDF+D file."""
    clocks = [i for i, label in enumerate(layout.labels) if label.endswith(b"DF Annotations")]
    if not (interrupted and clocks):
        return duration * np.arange(layout.n_records)
    onsets = np.empty(layout.n_records)
    first = layout.header_bytes + sum(layout.signal_bytes[: clocks[0]])
    with path.open("rb") as file:
        for record in range(layout.n_records):
            file.seek(first + record * sum(layout.signal_bytes))
            if not (stamp := re.match(rb"[+-]\d+\.?\d*", file.read(32))):
                raise ValueError(f"data record {record + 1} has no time stamp.")
            onsets[record] = float(stamp[0])
    if (np.diff(onsets) < 0.999 * duration).any():
        raise ValueError("its data records overlap in time.")
    return onsets - onsets[0]


def _load(
    reopen: Callable[[], Any],
    index: int,
    starts: Array,
    gaps: list[tuple[int, int]],
    start: int,
    stop: int,
) -> Array:
    signal = reopen().signals[index]
    size, fs = signal.samples_per_data_record, signal.sampling_frequency
    low, high = np.searchsorted(starts, [start - size + 1, stop])
    samples = np.full(stop - start, np.nan)
    if low < high:
        values = signal.get_data_slice(low * size / fs, high * size / fs)
        places = (starts[low:high, None] + np.arange(size)).ravel() - start
        inside = (places >= 0) & (places < len(samples))
        samples[places[inside]] = values[inside]
    for first, last in gaps:
        samples[max(first - start, 0) : max(last - start, 0)] = np.nan
    return samples

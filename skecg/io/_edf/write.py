"""Writing EDF+ and BDF+ a chunk at a time; edfio's writer holds the whole file twice over."""

import datetime
import json
import math
import re
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from pathlib import Path

import edfio
import numpy as np

from skecg._core import BASELINE, Array
from skecg._core.dsp import ceil_div, runs
from skecg.io._digital import Frames, ascii_unit, extent_of, frames_of, rows_of
from skecg.io._edf.read import COMMENT, LABELS, PADDING, gap_texts
from skecg.io._identity import EDF_PATIENT
from skecg.io._lazy import chunk_size, chunks
from skecg.io._recording import Annotation, Channel, Ranges, Recording
from skecg.io._sidecar import PROVENANCE

_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)  # of a signal
_LARGEST_RECORD = 61_440  # bytes, by the spec
_LONGEST_RECORD = 60  # seconds
_FEWEST_LEVELS = 100  # across a copied channel's ordinary samples
_STAMP_SIZE = 24  # bytes that hold any data record's own time stamp
_UNPRINTABLE = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f]")  # Tabs and line ends are allowed.

_YEARS = range(1985, 10_000)


def write_edf(path: Path, recording: Recording) -> None:
    kind, width = ("BDF", 3) if path.suffix.lower() == ".bdf" else ("EDF", 2)
    channels = recording.channels
    frames = frames_of(recording.channels)
    ranges = [_ranges(channel, 8 * width) for channel in channels]
    fraction = Decimal(recording.start.microsecond if recording.start else 0) / 10**6
    lists = [_annotation_list(event, fraction) for event in _events(recording)]
    per_record, duration = _choose_record(frames, width, lists)
    n_records = ceil_div(frames.length, per_record)
    if padding := -frames.length % per_record:
        rate = per_record / float(duration)
        lists.append(
            _annotation_list(Annotation(frames.length / rate, PADDING, padding / rate), fraction)
        )
    texts = _deal_out(lists, [fraction + n * Decimal(duration) for n in range(n_records)])
    text_size = ceil_div(max(map(len, texts)), width)

    sizes = [size * per_record for size in frames.sizes]
    limit = 2 ** (8 * width - 1)
    signals: list[tuple] = [
        (label, c._origin.transducer, c.unit, _short(r.low), _short(r.high), r.bottom, r.top,
         _prefiltering(c, recording), size, "")
        for c, label, r, size in zip(channels, _labels(channels), ranges, sizes, strict=True)
    ]  # fmt: skip
    signals.append((f"{kind} Annotations", "", "", -1, 1, -limit, limit - 1, "", text_size, ""))
    fixed = (
        *_identification(recording),
        256 * (len(signals) + 1),
        f"{kind}+C",
        n_records,
        duration,
    )
    with path.open("wb") as file:
        file.write(b"\xffBIOSEMI" if kind == "BDF" else _field(0, 8))
        file.write(b"".join(map(_field, (*fixed, len(signals)), (80, 80, 16, 8, 44, 8, 8, 4))))
        for values, field_width in zip(zip(*signals, strict=True), _FIELD_WIDTHS, strict=True):
            file.write(b"".join(_field(value, field_width) for value in values))
        step = max(1, chunk_size(len(sizes)) // max(sizes))
        for start in range(0, n_records, step):
            stop = min(start + step, n_records)
            parts = [
                _digitise(rows_of(channel, size, start, stop), scale, width)
                for channel, size, scale in zip(channels, sizes, ranges, strict=True)
            ]
            text = np.array(texts[start:stop], f"S{text_size * width}")
            file.write(np.hstack([*parts, text.view(np.uint8).reshape(stop - start, -1)]).tobytes())


def _choose_record(frames: Frames, width: int, lists: list[bytes]) -> tuple[int, str]:
    """Frames in a data record, and its duration: the right rate first, then a small file.

    Every data record has room for the longest annotation, so short records waste space.
    """
    frame_size = width * sum(frames.sizes)
    most = min(_LARGEST_RECORD // frame_size, _LONGEST_RECORD * frames.rate)
    counts = np.arange(1, max(2, int(most) + 1))
    seconds = counts / frames.rate
    n_records = ceil_div(frames.length, counts)
    room = _STAMP_SIZE + max([64, *map(len, lists)]) + sum(map(len, lists)) // n_records
    record_sizes = counts * frame_size + room
    # The duration has eight characters, so most fractions of a second get rounded.
    steps = 10.0 ** -(7 - np.floor(np.log10(np.maximum(seconds, 1)) + 1))
    errors = np.abs(np.round(seconds / steps) * steps / seconds - 1)
    wrong_rate = np.where(errors > (1e-12 if frames.rate.is_integer() else 1e-7), errors, 0)
    # Other readers show padding as samples, and the spec prefers whole seconds.
    dislike = 1 + 0.3 * (frames.length % counts > 0) + 0.05 * (seconds % 1 > 0)
    order = np.lexsort(
        [n_records * record_sizes * dislike, wrong_rate, record_sizes > _LARGEST_RECORD]
    )
    return int(counts[order[0]]), _short(seconds[order[0]])


def _short(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """A number in the eight characters that a header allows."""
    exact = Decimal(repr(float(value)))
    if abs(value) < 1e8:
        for decimals in range(6, -1, -1):
            text = f"{exact.quantize(Decimal(10) ** -decimals, rounding):f}"
            if len(text) <= 8:
                return text.rstrip("0").rstrip(".") if decimals else text
    raise ValueError(f"{value:g} is too large for an EDF header. Write another format.")


def _ranges(channel: Channel, bits: int) -> Ranges:
    """The source's own for an untouched channel, so that it is copied exactly."""
    top = 2 ** (bits - 1) - 1
    stored = channel._origin.ranges
    if stored and not channel._origin.changed:
        fits = -top - 1 <= stored.bottom < stored.top <= top
        if fits and all(float(_short(end)) == end for end in (stored.low, stored.high)):
            return stored
    low, high, spread, whole = extent_of(channel)
    if whole and high - low < 2 * top:
        return Ranges(low, max(high, low + 1), -top, -top + max(round(high - low), 1))
    reach = high - low
    low, high = float(_short(low, ROUND_FLOOR)), float(_short(high, ROUND_CEILING))
    ranges = Ranges(low, high if high > low else math.ceil(low + 1), -top - 1, top)
    step = (ranges.high - ranges.low) / (2 * top)
    if not channel.is_ecg and (
        step > 1 if whole else step * _FEWEST_LEVELS > (spread or reach) > 0
    ):
        raise ValueError(
            f"{bits} bits and a header's eight digits cannot hold the values of {channel.name}. "
            "Write WFDB (.hea) or .npz, which can."
        )
    return ranges


def _digitise(rows: Array, ranges: Ranges, width: int) -> Array:
    low, high, bottom, top = ranges
    rows = np.nan_to_num(rows, nan=0.0 if low * high <= 0 else (low + high) / 2)
    digital = np.round((rows - low) * (top - bottom) / (high - low) + bottom).astype("<i4")
    return digital.view(np.uint8).reshape(len(rows), -1, 4)[..., :width].reshape(len(rows), -1)


def _events(recording: Recording) -> list[Annotation]:
    events = list(recording.annotations)
    labels = _labels(recording.channels)
    marks = gap_texts(labels)
    pairs = zip(labels, recording.channels, strict=True)
    if names := {label: channel.name for label, channel in pairs if label != channel.name}:
        events.append(Annotation(0.0, LABELS + json.dumps(names)))
    events += [Annotation(0.0, COMMENT + comment) for comment in recording.comments]
    for channel, mark in zip(recording.channels, marks, strict=True):
        for offset, chunk in chunks(channel.samples):
            for start, stop in (offset + runs(np.isnan(chunk))) / channel.fs:
                events.append(Annotation(start, mark, stop - start))
    if recording.provenance:
        events.append(Annotation(0.0, PROVENANCE + json.dumps(recording.provenance)))
    return sorted(events, key=lambda event: event.onset)


def _annotation_list(event: Annotation, fraction: Decimal) -> bytes:
    stamp = np.format_float_positional(event.onset + float(fraction), 7, trim="-", sign=True)
    if event.duration is not None:
        stamp += "\x15" + np.format_float_positional(event.duration, 7, trim="-")
    return f"{stamp}\x14{_UNPRINTABLE.sub(' ', event.text)}\x14\0".encode()


def _deal_out(lists: list[bytes], onsets: list[Decimal]) -> list[bytes]:
    """Each data record's time stamp and events. Any may lie in any, so they are spread evenly."""
    texts = [f"+{onset:f}\x14\x14\0".encode() for onset in onsets]
    total = sum(map(len, lists))
    dealt = 0
    for one in lists:
        texts[dealt * len(texts) // total] += one
        dealt += len(one)
    return texts


def _labels(channels: Sequence[Channel]) -> list[str]:
    """Sixteen characters of ASCII each, which differ wherever the names do."""
    plain = {c.name: _field(c.name, 16).decode().strip() for c in channels}
    labels = {}
    for number, (name, label) in enumerate(plain.items(), 1):
        is_ambiguous = label != name and ("?" in label or list(plain.values()).count(label) > 1)
        stem = label.replace("?", "").strip() or "Signal"
        labels[name] = f"{stem[: 14 - len(str(number))]} #{number}" if is_ambiguous else label
    return [labels[channel.name] for channel in channels]


def _field(value: object, width: int) -> bytes:
    printable = re.sub(r"[^ -~]", " ", ascii_unit(str(value)))
    return " ".join(printable.split())[:width].ljust(width).encode()


def _identification(recording: Recording) -> tuple[str, str, str]:
    """The patient field, the recording field, and the start, each as EDF+ wants it."""
    start = recording.start or datetime.time()
    date = start if isinstance(start, datetime.datetime) and start.year in _YEARS else None
    stated = ["Startdate", edfio.Recording(startdate=date).get_subfield(1)]
    # After 2084 the spec asks for a literal "yy", but EDFlib then refuses the file.
    day = f"{date:%d.%m.%y}" if date else "01.01.85"
    patient = recording._origin.patient
    details = recording._origin.details.split()
    if not EDF_PATIENT.match(patient):
        patient = f"X X X X {patient}"
    if details[:1] == ["Startdate"]:
        details = details[2:] + ["X"] * (5 - len(details))
    else:
        details = [*"XXX", *details]
    return patient, " ".join(stated + details), f"{day}{start:%H.%M.%S}"


def _prefiltering(channel: Channel, recording: Recording) -> str:
    """What skecg did, and then what the source said, which is the first to be cut short."""
    if not (recording.provenance and channel._origin.changed):
        return channel._origin.prefiltering
    steps = recording.provenance.get("steps", ())
    corners = [BASELINE for step in steps if step["method"] == "ecg"] + [
        step["parameters"]["cutoff"]
        for step in steps
        if step["method"] == "baseline" and step["parameters"]["method"] == "highpass"
    ]
    methods = "+".join(step["method"] for step in steps)
    done = f"skecg {recording.provenance.get('skecg', '')} {methods}"
    highpass = f"HP:{max(corners):g}Hz" if corners else ""
    return f"{highpass} {done} {channel._origin.prefiltering}"

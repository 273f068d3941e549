"""Writing EDF+ and BDF+ a chunk at a time; edfio's writer holds the whole file twice over."""

import datetime
import json
import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skecg._core import Array, runs
from skecg.io._digital import Frames, ascii_unit, extent_of, frames_of, rows_of
from skecg.io._edf.read import GAP, PADDING
from skecg.io._lazy import CHUNK, chunks
from skecg.io._recording import Annotation, Channel, Recording
from skecg.io._sidecar import PROVENANCE

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)  # widths
_LONG = 300  # seconds, from which short data records would waste much space


class _Ranges(NamedTuple):
    low: float
    high: float
    bottom: int
    top: int


def write_edf(path: Path, recording: Recording) -> None:
    kind, width = ("BDF", 3) if path.suffix.lower() == ".bdf" else ("EDF", 2)
    channels, frames = recording.channels, frames_of(recording.channels)
    per_record, duration = _choose_record(frames)
    n_records = -(-frames.length // per_record)
    sizes = [size * per_record for size in frames.sizes]
    ranges = [_ranges(channel, 8 * width) for channel in channels]
    events = _events(recording, frames, per_record / float(duration), n_records * per_record)
    texts = _annotation_texts(recording, events, n_records, duration)
    text_size = -(-max(map(len, texts)) // width)

    signals: list[tuple] = [
        (_label(c), c._origin.get("transducer", ""), ascii_unit(c.unit), _short(r.low),
         _short(r.high), r.bottom, r.top, _prefiltering(c, recording), size, "")
        for c, r, size in zip(channels, ranges, sizes, strict=True)
    ]  # fmt: skip
    limit = 2 ** (8 * width - 1)
    signals.append((f"{kind} Annotations", "", "", -1, 1, -limit, limit - 1, "", text_size, ""))
    with path.open("wb") as file:
        file.write(b"\xffBIOSEMI" if kind == "BDF" else _field(0, 8))
        file.write(_identification(recording) + _field(256 * (len(signals) + 1), 8))
        file.write(_field(f"{kind}+C", 44) + _field(n_records, 8) + _field(duration, 8))
        file.write(_field(len(signals), 4))
        for values, field_width in zip(zip(*signals, strict=True), _SIGNAL_FIELDS, strict=True):
            file.write(b"".join(_field(value, field_width) for value in values))
        step = max(1, CHUNK // max(sizes))
        for start in range(0, n_records, step):
            stop = min(start + step, n_records)
            parts = [
                _digitise(rows_of(channel, size, start, stop), scale, width)
                for channel, size, scale in zip(channels, sizes, ranges, strict=True)
            ]
            text = np.array(texts[start:stop], f"S{text_size * width}")
            np.hstack([*parts, text.view(np.uint8).reshape(stop - start, -1)]).tofile(file)


def _choose_record(frames: Frames) -> tuple[int, str]:
    """Frames per data record and its duration: the right rate first, then the least padding."""

    def faults(count: int) -> tuple[bool, bool, int, float, float]:
        seconds = count / frames.rate
        error = abs(float(_short(seconds)) / seconds - 1)
        wrong_rate = error > (1e-12 if frames.rate.is_integer() else 1e-6)
        wasteful = seconds < 0.5 and frames.length > _LONG * frames.rate
        padding = -frames.length % count
        return wrong_rate, wasteful, padding, round(error, 12), abs(math.log(seconds))

    count = min(range(1, max(2, round(4 * frames.rate))), key=faults)
    return count, _short(count / frames.rate)


def _short(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """A number in the eight characters that a header allows."""
    exact = Decimal(repr(float(value)))
    for decimals in range(6, -1, -1) if abs(value) < 1e8 else ():
        text = f"{exact.quantize(Decimal(10) ** -decimals, rounding):f}"
        if len(text) <= 8:
            return text.rstrip("0").rstrip(".") if decimals else text
    raise ValueError(f"{value:g} is too large for an EDF header. Write another format.")


def _ranges(channel: Channel, bits: int) -> _Ranges:
    """The source's own for an untouched channel, so that it is copied exactly."""
    top = 2 ** (bits - 1) - 1
    if "ranges" in channel._origin and not channel._origin.get("changed"):
        own = _Ranges(*channel._origin["ranges"])
        fits = -top - 1 <= own.bottom < own.top <= top and own.low != own.high
        if fits and all(float(_short(end)) == end for end in (own.low, own.high)):
            return own
    low, high, _, whole = extent_of(channel)
    if whole and high - low < 2 * top:
        return _Ranges(low, max(high, low + 1), -top, -top + max(round(high - low), 1))
    low, high = float(_short(low, ROUND_FLOOR)), float(_short(high, ROUND_CEILING))
    return _Ranges(low, high if high > low else math.ceil(low + 1), -top - 1, top)


def _digitise(rows: Array, ranges: _Ranges, width: int) -> Array:
    low, high, bottom, top = ranges
    rows = np.nan_to_num(rows, nan=0.0 if low * high <= 0 else (low + high) / 2)
    digital = np.round((rows - low) * (top - bottom) / (high - low) + bottom).astype("<i4")
    return digital.view(np.uint8).reshape(len(rows), -1, 4)[..., :width].reshape(len(rows), -1)


def _events(recording: Recording, frames: Frames, rate: float, written: int) -> list[Annotation]:
    events = list(recording.annotations)
    for channel, size in zip(recording.channels, frames.sizes, strict=True):
        for offset, chunk in chunks(channel.samples):
            for start, stop in (offset + runs(np.isnan(chunk))) / (rate * size):
                events.append(Annotation(start, GAP + _label(channel), stop - start))
    if written > frames.length:
        events.append(Annotation(frames.length / rate, PADDING, (written - frames.length) / rate))
    if recording.provenance:
        events.append(Annotation(0.0, PROVENANCE + json.dumps(recording.provenance)))
    return events


def _annotation_texts(
    recording: Recording, events: list[Annotation], n_records: int, duration: str
) -> list[bytes]:
    """Each data record's time stamp, and the events that fall in it."""
    fraction = Decimal(recording.start.microsecond if recording.start else 0) / 10**6
    texts = [f"+{fraction + n * Decimal(duration):f}\x14\x14\0".encode() for n in range(n_records)]
    for onset, text, length in events:
        record = min(max(int(onset / float(duration)), 0), n_records - 1)
        stamp = np.format_float_positional(onset + float(fraction), 7, trim="-", sign=True)
        if length is not None:
            stamp += "\x15" + np.format_float_positional(length, 7, trim="-")
        printable = "".join(letter if letter >= " " else " " for letter in text)
        texts[record] += f"{stamp}\x14{printable}\x14\0".encode()
    return texts


def _identification(recording: Recording) -> bytes:
    start, date, day = recording.start or datetime.time(), "X", "01.01.85"
    if isinstance(start, datetime.datetime) and 1985 <= start.year <= 2084:
        date, day = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}", f"{start:%d.%m.%y}"
    patient = recording._origin.get("patient", "")
    if len(patient.split()) < 4:  # EDF+ wants four subfields first.
        patient = f"X X X X {patient}"
    details = recording._origin.get("recording", "")
    if details.startswith("Startdate "):
        details = " ".join(details.split()[2:])
    else:
        details = f"X X X {details}"
    names = _field(patient, 80) + _field(f"Startdate {date} {details}", 80)
    return names + _field(f"{day}{start:%H.%M.%S}", 16)


def _label(channel: Channel) -> str:
    return _field(channel.name, 16).decode().strip()


def _prefiltering(channel: Channel, recording: Recording) -> str:
    earlier = channel._origin.get("prefiltering", "")
    if not (recording.provenance and channel._origin.get("changed")):
        return earlier
    return f"{earlier} skecg {recording.provenance.get('skecg', '')}".strip()


def _field(value: object, width: int) -> bytes:
    return " ".join(ascii_unit(str(value)).split())[:width].ljust(width).encode()

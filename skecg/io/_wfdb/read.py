"""Reading WFDB records, through wfdb but around its traps.

Frames are never averaged, units come from the header's own bytes (wfdb drops the µ of
µV), and segments are joined here, since wfdb joins different units unscaled.
"""

import datetime
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skecg._core import Array
from skecg.io._lazy import CHUNK, LazySamples
from skecg.io._leads import volts_per
from skecg.io._options import MOST_CHANNELS, MOST_SAMPLES, check_size
from skecg.io._recording import Channel, Recording
from skecg.io._sidecar import PROVENANCE
from skecg.io._wfdb.annotations import read_annotations

_BITS = {"8": 8, "16": 16, "24": 24, "32": 32, "61": 16, "80": 8, "160": 16, "212": 12}
_BITS_IN_THREES = {"310": 32 / 3, "311": 32 / 3}
_FLAC = ("508", "516", "524")
_NOTHING = "~"


@dataclass(frozen=True)
class _Segment:
    header: Path
    record: Any
    first_frame: int
    n_frames: int
    names: list[str]
    units: list[str]


def read_wfdb(header: Path) -> Recording:
    record = _read_header(header)
    parts = segment_headers(header)
    if parts:
        check_size(sum(record.seg_len), MOST_SAMPLES, "samples")
        firsts = np.cumsum([0, *record.seg_len]).tolist()
        segments = [
            _open_segment(part, first, length)
            for part, first, length in zip(parts, firsts, record.seg_len, strict=False)
            if part.stem != _NOTHING
        ]
        n_frames = firsts[-1]
    else:
        segments = [_open_segment(header, 0, record.sig_len or None)]
        n_frames = segments[0].n_frames
    if not (n_frames and segments):
        raise ValueError("it holds no samples.")

    varies = bool(parts) and record.seg_len[0] == 0  # The first segment is then only a layout.
    channels = [
        _channel(segments, index, varies, n_frames) for index in range(len(segments[0].names))
    ]
    files = [header, *(segment.header for segment in segments)]
    files += [header.with_name(name) for s in segments for name in set(s.record.file_name)]
    stored, annotations = read_annotations(header, files, record.fs)
    comments = [line[1:].strip() for line in _lines(header) if line.startswith("#")]
    stamps = [line for line in comments if line.startswith(PROVENANCE + "{")]
    start = record.base_time
    if start is not None and record.base_date:
        start = datetime.datetime.combine(record.base_date, start)
    return Recording(
        channels,
        start,
        annotations,
        [line for line in comments if line not in stamps],
        json.loads(stamps[-1].removeprefix(PROVENANCE)) if stamps else None,
        _origin={
            "files": files + [header.with_suffix(suffix) for suffix in stored],
            "frame_rate": float(record.fs),
            "wfdb_annotations": (list(annotations), stored),
        },
    )


def segment_headers(header: Path) -> list[Path]:
    """The headers of a multi-segment record's parts; none for a plain record."""
    first, *rest = _fields(header) or [[""]]
    return [header.with_name(f"{Path(line[0]).name}.hea") for line in rest if "/" in first[0]]


def parts_of(header: Path) -> list[Path]:
    """The files that a header names: its segments' headers, or its signals."""
    return segment_headers(header) or [header.parent / line[0] for line in _fields(header)[1:]]


def _lines(header: Path) -> list[str]:
    content = header.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    return [line.strip() for line in text.splitlines() if line.strip()]


def _fields(header: Path) -> list[list[str]]:
    return [line.split(None, 8) for line in _lines(header) if not line.startswith("#")]


@contextmanager
def _blaming(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # wfdb and its FLAC decoder raise nearly every kind.
        raise ValueError(f"{what} ({type(error).__name__}: {error}).") from error


def _read_header(header: Path) -> Any:
    import wfdb

    with _blaming(f"{header.name} is not a valid WFDB header"):
        record = wfdb.rdheader(str(header.absolute().with_suffix("")))
    first, *rest = _fields(header)
    check_size(record.n_sig, MOST_CHANNELS, "signals")
    check_size(record.sig_len or 0, MOST_SAMPLES, "samples")
    expected = getattr(record, "n_seg", record.n_sig)
    if len(rest) != expected or not expected:
        raise ValueError(f"{header.name} announces {expected} lines but has {len(rest)} of them.")
    # wfdb takes a rate that is absent or garbled for 250 Hz.
    with _blaming(f"the first line of {header.name} has no valid sampling rate or length"):
        rate, length = float(first[2].split("/")[0]), int([*first, "0"][3])
        if not (rate > 0 and math.isclose(rate, record.fs) and length == (record.sig_len or 0)):
            raise ValueError(" ".join(first))
    return record


def _open_segment(header: Path, first_frame: int, n_frames: int | None) -> _Segment:
    if not header.is_file():
        raise ValueError(f"its segment {header.name} is missing. Put it beside the header.")
    record = _read_header(header)
    names, units = [], []
    for number, fields in enumerate(_fields(header)[1:], 1):
        gain, _, unit = [*fields, "0"][2].partition("/")
        with _blaming(f"signal {number} of {header.name} has no valid gain"):
            if (float(gain.split("(")[0]) or 200) != record.adc_gain[number - 1]:
                raise ValueError(gain)
        names.append(fields[8] if len(fields) > 8 else record.sig_name[number - 1] or f"ch{number}")
        units.append(unit or "mV")
    if n_frames != 0:
        held = {name: _frames_held(header, record, name) for name in set(record.file_name)}
        n_frames = n_frames or min(held.values())
        check_size(n_frames * max(record.samps_per_frame), MOST_SAMPLES, "samples")
        for name, frames in held.items():
            if frames < n_frames:
                raise ValueError(
                    f"{name} is truncated: it holds {frames:,} of the {n_frames:,} samples that "
                    f"{header.name} claims. Copy it again."
                )
    return _Segment(header, record, first_frame, n_frames, names, units)


def _frames_held(header: Path, record: Any, name: str) -> int:
    file = header.with_name(name)
    if not file.is_file():
        raise ValueError(f"its signal file {name} is missing. Put it beside the header.")
    signals = [index for index, other in enumerate(record.file_name) if other == name]
    fmt, offset = record.fmt[signals[0]], record.byte_offset[signals[0]] or 0
    if fmt in _FLAC:
        import soundfile

        with _blaming(f"{name} is not valid FLAC"):
            return (soundfile.info(file).frames - offset) // record.samps_per_frame[signals[0]]
    if (bits := (_BITS | _BITS_IN_THREES).get(fmt)) is None:
        raise ValueError(f"{name} is said to be in format {fmt}, which WFDB does not have.")
    per_frame = sum(record.samps_per_frame[index] for index in signals)
    return max(0, int(8 * (file.stat().st_size - offset) / (bits * per_frame) + 1e-6))


def _channel(segments: list[_Segment], index: int, by_name: bool, n_frames: int) -> Channel:
    layout = segments[0]
    name, per_frame = layout.names[index], layout.record.samps_per_frame[index]
    places = [
        (segment, segment.names.index(name) if by_name else index)
        for segment in segments
        if segment.n_frames and (name in segment.names or not by_name)
    ]
    unit = places[0][0].units[places[0][1]] if places else layout.units[index]
    for segment, place in places:
        shape = (segment.record.fs, segment.record.samps_per_frame[place : place + 1])
        if shape != (layout.record.fs, [per_frame]):
            raise ValueError(f"{name} is missing, or at another rate, in {segment.header.name}.")
    pieces = [(s, place, _conversion(name, s.units[place], unit)) for s, place in places]
    grids = {(s.record.adc_gain[at] / factor, s.record.baseline[at]) for s, at, factor in pieces}
    samples = LazySamples(
        n_frames * per_frame, partial(_load, pieces, per_frame), CHUNK // per_frame * per_frame
    )
    origin = {"grid": grids.pop()} if len(grids) == 1 else {}
    return Channel(name, unit, float(layout.record.fs) * per_frame, samples, _origin=origin)


def _conversion(name: str, unit: str, wanted: str) -> float:
    if unit == wanted:
        return 1.0
    given_volts, wanted_volts = volts_per(unit), volts_per(wanted)
    if not (given_volts and wanted_volts):
        raise ValueError(f"{name} is in {wanted} in one segment and {unit} in another.")
    return given_volts / wanted_volts


def _load(
    pieces: list[tuple[_Segment, int, float]], per_frame: int, start: int, stop: int
) -> Array:
    samples = np.full(stop - start, np.nan)
    for segment, index, factor in pieces:
        low = max(start // per_frame - segment.first_frame, 0)
        high = min(stop // per_frame - segment.first_frame, segment.n_frames)
        if low < high:
            at = (segment.first_frame + low) * per_frame - start
            part = _load_frames(segment, index, low, high)[: (high - low) * per_frame]
            samples[at : at + len(part)] = factor * part
    return samples


def _load_frames(segment: _Segment, index: int, low: int, high: int) -> Array:
    import wfdb

    record = segment.record
    first = 0 if record.fmt[index] == "8" else low  # Format 8 stores differences.
    with _blaming(f"{record.file_name[index]} is corrupt or truncated"):
        part = wfdb.rdrecord(
            str(segment.header.absolute().with_suffix("")),
            sampfrom=first,
            sampto=high if record.sig_len else None,  # wfdb allows no end without a length.
            channels=[index],
            smooth_frames=False,
        )
    return part.e_p_signal[0][(low - first) * record.samps_per_frame[index] :]

"""Writing WFDB records a chunk at a time, which wfdb's own writer cannot."""

import datetime
import json
import math
import re
from pathlib import Path

import numpy as np

from skecg.io._digital import Extent, ascii_unit, extent_of, frames_of, rows_of
from skecg.io._lazy import chunk_size
from skecg.io._recording import Channel, Grid, Recording
from skecg.io._sidecar import PROVENANCE
from skecg.io._wfdb.annotations import write_annotations

_ILLEGAL_IN_NAME = re.compile(r"[^A-Za-z0-9_-]")
_LONGEST_LINE = 252  # bytes; header(5) allows 255 with the line's end
_FEWEST_LEVELS = 1000  # across a channel's ordinary samples
_LARGEST_BASELINE = 2**30


def legal_name(stem: str) -> str:
    """Punycode, as in web addresses, keeps names in other scripts apart."""
    return _ILLEGAL_IN_NAME.sub("_", stem if stem.isascii() else stem.encode("punycode").decode())


def write_wfdb(header: Path, recording: Recording) -> None:
    channels = recording.channels
    frames = frames_of(channels, recording._origin.frame_rate)
    extents = [extent_of(channel) for channel in channels]
    pairs = list(zip(channels, extents, strict=True))
    bits = 16 if all(_is_fine_enough(*pair, _grid(*pair, 16)[0]) for pair in pairs) else 32
    grids = [_grid(*pair, bits) for pair in pairs]

    signal_file = header.with_suffix(".dat")
    step = max(1, chunk_size(len(channels)) // max(frames.sizes))
    firsts: list[int] = []
    sums = np.zeros(len(channels), np.int64)
    with signal_file.open("wb") as file:
        for start in range(0, frames.length, step):
            parts = []
            for channel, size, (gain, baseline) in zip(channels, frames.sizes, grids, strict=True):
                rows = rows_of(channel, size, start, min(start + step, frames.length))
                digital = np.nan_to_num(np.round(rows * gain) + baseline, nan=-(2 ** (bits - 1)))
                parts.append(digital.astype(f"<i{bits // 8}"))
            firsts = firsts or [int(part[0, 0]) for part in parts]
            sums += [part.sum(dtype=np.int64) for part in parts]
            file.write(np.hstack(parts).tobytes())

    lines = [f"{header.stem} {len(channels)} {_decimal(frames.rate)} {frames.length}"]
    lines[0] += _start(recording.start)
    for channel, size, (gain, baseline), first, checksum in zip(
        channels, frames.sizes, grids, firsts, sums.astype(np.int16), strict=True
    ):
        # With no unit at all, WFDB assumes mV.
        unit = re.sub(r"[^\w^?%/-]", "_", ascii_unit(channel.unit)) or "NU"
        lines.append(
            f"{signal_file.name} {bits}{f'x{size}' if size > 1 else ''} "
            f"{_decimal(gain)}({baseline})/{unit} {bits} 0 {first} {checksum} 0 "
            + " ".join(channel.name.split())
        )
    lines = [line.encode()[:_LONGEST_LINE].decode(errors="ignore") for line in lines]
    comments = [line for comment in recording.comments for line in comment.splitlines()]
    if recording.provenance:
        comments.append(PROVENANCE + json.dumps(recording.provenance))
    lines += map(_as_comment, comments)
    header.write_text("\n".join(lines) + "\n", encoding="utf-8")
    _write_annotations(header, recording, frames.rate)


def _as_comment(text: str) -> str:
    """A long one goes on over several lines, each ended by a backslash and followed by "#+"."""
    if len(text.encode()) <= _LONGEST_LINE - 2:
        return f"# {text}"
    step = (_LONGEST_LINE - 3) // (1 if text.isascii() else 4)
    return "# " + "\\\n#+".join(text[at : at + step] for at in range(0, len(text), step))


def _grid(channel: Channel, extent: Extent, bits: int) -> tuple[float, int]:
    """Gain and baseline: the source's own for an untouched channel, or else the finest."""
    top = 2 ** (bits - 1) - 1
    gain, baseline = channel._origin.grid or Grid(1.0, 0)
    exact = not channel._origin.changed if channel._origin.grid else extent.whole
    ends = np.array([extent.low, extent.high])
    if exact and float(baseline).is_integer() and np.abs(ends * gain + baseline).max() <= top:
        return gain, int(baseline)
    middle = ends.mean()
    reach = (extent.high - extent.low) / 2
    finest = min((top - 2) / (reach or 1.0), _LARGEST_BASELINE / (abs(middle) or 1e-300))
    gain = abs(gain) * 2.0 ** math.floor(math.log2(finest / abs(gain)))
    return gain, 0 if np.abs(ends).max() * gain < top - 1 else -round(middle * gain)


def _is_fine_enough(channel: Channel, extent: Extent, gain: float) -> bool:
    if channel._origin.grid:
        return abs(gain) >= abs(channel._origin.grid.gain)
    return gain >= 1 if extent.whole else not 0 < extent.spread * gain < _FEWEST_LEVELS


def _decimal(value: float) -> str:
    return np.format_float_positional(value, trim="-")


def _start(start: datetime.datetime | datetime.time | None) -> str:
    if start is None:
        return ""
    clock = f" {start:%H:%M:%S.%f}".removesuffix(".000000")
    return f"{clock} {start:%d/%m/%Y}" if isinstance(start, datetime.datetime) else clock


def _write_annotations(header: Path, recording: Recording, frame_rate: float) -> None:
    origin = recording._origin
    if origin.events == list(recording.annotations) and frame_rate == origin.frame_rate:
        for suffix, content in origin.annotation_files.items():
            header.with_suffix(suffix).write_bytes(content)
    elif recording.annotations:
        duration = max(len(channel.samples) / channel.fs for channel in recording.channels)
        # In another format's file, "R" or "V" is a note, unless such letters label every beat.
        n_letters = sum(len(a.text) == 1 and not a.duration for a in recording.annotations)
        has_labels = origin.format in ("", "WFDB") or n_letters > max(duration / 3, 2)
        fastest = max(channel.fs for channel in recording.channels)
        write_annotations(header, recording.annotations, frame_rate, fastest, has_labels)

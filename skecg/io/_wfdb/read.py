"""Reading WFDB records. Frames are never averaged, and segments are brought to one unit."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skecg._core import Array
from skecg.io._fields import provenance_in
from skecg.io._lazy import chunk_size, in_chunks
from skecg.io._names import beside
from skecg.io._reading import MOST_SAMPLES, ReadOptions, check_size, truncated
from skecg.io._recording import Channel, ChannelOrigin, Grid, Recording, RecordingOrigin
from skecg.io._vocabulary import volts_per
from skecg.io._wfdb.annotations import annotation_files, read_annotations
from skecg.io._wfdb.header import NOTHING, Header, Signal, read_header
from skecg.io._wfdb.signals import SignalFile

_MOST_CHECKED = 2**29  # bytes of a signal file; a larger one would take seconds to open


class _Piece(NamedTuple):
    """One signal of one segment. `read` takes a range of the segment's own frames."""

    signal: Signal
    first_frame: int
    n_frames: int
    read: Callable[[int, int], Array] | None


def read_wfdb(path: Path, options: ReadOptions) -> Recording:
    header = read_header(path)
    headers = [header]
    segments = []
    n_frames = 0
    if not header.segments:
        segments = [_open_segment(header, 0, header.n_frames)]
        n_frames = segments[0][0].n_frames
    for name, length in header.segments:
        check_size(abs(length) + n_frames, MOST_SAMPLES, "samples")
        if name != NOTHING:
            headers.append(_segment_header(header, name))
            segments.append(_open_segment(headers[-1], n_frames, abs(length)))
        n_frames += abs(length)
    if not (n_frames and segments):
        raise ValueError("it holds no samples.")

    # A first segment of no length is only a layout, and the others hold any of its signals.
    by_name = bool(header.segments) and header.segments[0][1] == 0
    keyed = [_keyed(pieces, by_name) for pieces in segments]
    if not by_name and any(len(pieces) != len(keyed[0]) for pieces in keyed):
        raise ValueError("its segments have different signals, but it has no layout segment.")
    step = chunk_size(sum(piece.signal.per_frame for piece in segments[0])) + 1
    channels = [
        _channel(layout, [s[key] for s in keyed if key in s], header.fs, n_frames, step)
        for key, layout in keyed[0].items()
    ]
    names = dict.fromkeys(signal.file for part in headers for signal in part.signals)
    files = [part.path for part in headers] + [beside(path, name) for name in names]
    stored = annotation_files(path, files) if options.with_annotation_files else {}
    events = read_annotations(stored.values(), header.fs, options.encoding)
    files += [path.with_suffix(suffix) for suffix in stored]
    provenance, stamps = provenance_in(header.comments)
    return Recording(
        channels,
        header.start,
        events,
        [comment for comment in header.comments if comment not in stamps],
        provenance,
        list(dict.fromkeys(note for part in headers for note in part.notes)),
        RecordingOrigin("", list(dict.fromkeys(files)), header.fs, stored, list(events)),
    )


def _segment_header(whole: Header, name: str) -> Header:
    path = beside(whole.path, f"{name}.hea")
    if not path.is_file():
        raise ValueError(f"its segment {path.name} is missing. Put it beside the header.")
    header = read_header(path)
    if header.segments or header.fs != whole.fs:
        raise ValueError(f"its segment {path.name} is at another rate, or has segments itself.")
    return header


def _open_segment(header: Header, first_frame: int, n_frames: int | None) -> list[_Piece]:
    in_file = defaultdict(list)
    for index, line in enumerate(header.signals):
        if line.file != NOTHING and line.format and n_frames != 0:
            in_file[line.file].append(index)
    files = {name: SignalFile(header, indices) for name, indices in in_file.items()}
    if n_frames is None:
        n_frames = min((file.n_frames for file in files.values()), default=0)
    readers: dict[int, Callable[[int, int], Array]] = {}
    for name, file in files.items():
        if file.n_frames < n_frames:
            raise truncated(name, file.n_frames, n_frames, "samples")
        _check_sums(name, file, n_frames, header)
        readers |= {index: partial(file.read, place) for place, index in enumerate(in_file[name])}
    return [_Piece(s, first_frame, n_frames, readers.get(i)) for i, s in enumerate(header.signals)]


def _check_sums(name: str, file: SignalFile, n_frames: int, header: Header) -> None:
    """Many writers leave stale checksums, so a mismatch proves damage only beside a match."""
    size = beside(header.path, name).stat().st_size
    if header.n_frames is None or size > _MOST_CHECKED:
        return
    matches = file.matches_checksums(n_frames)
    if all(matches):
        return
    if any(matches) or provenance_in(header.comments)[0]:
        raise ValueError(
            f"{name} does not match its checksum, so it is corrupt. Copy it again. If it was "
            "edited on purpose, set the checksums in its header to 0."
        )
    header.notes.append(f"{name} does not match its checksums: it was edited, or is corrupt")


def _keyed(pieces: list[_Piece], by_name: bool) -> dict[tuple[str, int], _Piece]:
    """By position, or by name and how many before it share that name."""
    names = [piece.signal.name if by_name else "" for piece in pieces]
    return {(names[at], names[:at].count(names[at])): piece for at, piece in enumerate(pieces)}


def _channel(
    layout: _Piece, pieces: list[_Piece], frame_rate: float, n_frames: int, step: int
) -> Channel:
    name = layout.signal.name
    per_frame = layout.signal.per_frame
    check_size(n_frames * per_frame, MOST_SAMPLES, "samples")
    pieces = [piece for piece in pieces if piece.read]
    if any(piece.signal.per_frame != per_frame for piece in pieces):
        raise ValueError(f"{name} is at another rate in some of its segments.")
    unit = (pieces[0] if pieces else layout).signal.unit
    scaled = [(piece, _conversion(name, piece.signal.unit, unit)) for piece in pieces]
    grids = {Grid(piece.signal.gain / factor, piece.signal.baseline) for piece, factor in scaled}
    load = partial(_load, scaled, per_frame)
    samples = in_chunks(n_frames * per_frame, load, step * per_frame)
    origin = ChannelOrigin(grids.pop() if len(grids) == 1 else None)
    return Channel(name, unit, frame_rate * per_frame, samples, _origin=origin)


def _conversion(name: str, unit: str, wanted: str) -> float:
    if unit == wanted:
        return 1.0
    given_volts = volts_per(unit)
    wanted_volts = volts_per(wanted)
    if not (given_volts and wanted_volts):
        raise ValueError(f"{name} is in {wanted!r} in one segment and {unit!r} in another.")
    return given_volts / wanted_volts


def _load(pieces: list[tuple[_Piece, float]], per_frame: int, start: int, stop: int) -> Array:
    samples = np.full(stop - start, np.nan)
    for piece, factor in pieces:
        low = max(start // per_frame - piece.first_frame, 0)
        high = min(stop // per_frame - piece.first_frame, piece.n_frames)
        if low < high and piece.read:
            at = (piece.first_frame + low) * per_frame - start
            np.multiply(piece.read(low, high), factor, out=samples[at:][: (high - low) * per_frame])
    return samples

"""BrainVision: a text header, binary samples that stay on disk, and a file of markers."""

import datetime
import re
from pathlib import Path

import numpy as np

from skecg.io._clinical.markup import not_honoured, number_in
from skecg.io._failures import UnsupportedFormatError, truncated
from skecg.io._fields import compact_moment, decode_label
from skecg.io._lazy import interleaved
from skecg.io._names import beside
from skecg.io._options import MOST_CHANNELS, MOST_SAMPLES, ReadOptions, check_size
from skecg.io._origin import RecordingOrigin
from skecg.io._recording import Annotation, Channel, Recording

BRAINVISION_MARK = rb"(\xef\xbb\xbf)?Brain ?Vision [^\n]*Header File"
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_ONLY_SETTINGS = {
    "SegmentHeaderSize": "0",
    "ChannelOffset": "0",
    "Averaged": "NO",
    "SegmentationType": "NOTSEGMENTED",
}


def brainvision_parts(path: Path) -> list[Path]:
    settings = _settings(path)
    parts = []
    for key, suffix in (("datafile", ".eeg"), ("markerfile", ".vmrk")):
        named = beside(path, settings.get(key, "").replace("$b", path.stem) or path.stem + suffix)
        # Renaming the three files leaves the old names inside the header.
        parts.append(named if named.is_file() else path.with_suffix(named.suffix or suffix))
    return parts


def read_brainvision(path: Path, options: ReadOptions) -> Recording:
    settings = _settings(path)
    samples_file, marker_file = brainvision_parts(path)
    kind = _TYPES.get(settings.get("binaryformat", ""))
    is_binary = settings.get("dataformat", "BINARY").upper() == "BINARY"
    if not (kind and is_binary) or settings.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise UnsupportedFormatError("BrainVision data that are not binary samples in time")
    for key, supported in _ONLY_SETTINGS.items():
        if settings.get(key.lower(), supported).upper() != supported:
            raise not_honoured(key, settings[key.lower()])
    if not samples_file.is_file():
        raise ValueError(f"its data file {samples_file.name} is missing. Put it beside the header.")
    dtype = (">" if settings.get("usebigendianorder", "").upper() == "YES" else "<") + kind
    n_channels = int(number_in(settings.get("numberofchannels"), "NumberOfChannels"))
    interval = number_in(settings.get("samplinginterval"), "SamplingInterval")
    layout = settings.get("dataorientation", "MULTIPLEXED").upper()
    if (
        not 0 < n_channels <= MOST_CHANNELS
        or interval < 0.1
        or layout not in ("MULTIPLEXED", "VECTORIZED")
    ):
        raise ValueError("its count of channels, interval or orientation is corrupt. Correct it.")
    width = np.dtype(dtype).itemsize
    offset, trailer = (
        max(int(number_in(settings.get(key, "0"), key)), 0) for key in ("dataoffset", "trailersize")
    )
    n_bytes = max(samples_file.stat().st_size - offset - trailer, 0)
    length, left_over = divmod(n_bytes, n_channels * width)
    claimed = int(number_in(settings.get("datapoints", "0"), "DataPoints"))
    if left_over or length < claimed:
        raise truncated(samples_file.name, length, max(claimed, length + 1), "samples")
    if layout == "VECTORIZED" and 0 < claimed < length:  # Each channel's start is then in doubt.
        raise ValueError(f"it announces {claimed:,} samples, but holds {length:,}. Copy it again.")
    check_size(length, MOST_SAMPLES, "samples")

    channels = []
    fs = float(f"{1e6 / interval:.9g}")
    for index in range(n_channels):
        if (line := settings.get(f"ch{index + 1}")) is None:
            raise ValueError(f"it does not describe channel {index + 1}. Copy it again.")
        name, _, resolution, unit, *_ = [*line.split(","), "", "", ""]
        scale = number_in(resolution or "1", "resolution")
        if layout == "VECTORIZED":
            own_offset = offset + index * length * width
            samples = interleaved(samples_file, own_offset, dtype, (length, 1), 0, scale)
        else:
            samples = interleaved(samples_file, offset, dtype, (length, n_channels), index, scale)
        channels.append(Channel(name.replace(r"\1", ","), unit or "µV", fs, samples))
    start, events = _markers(marker_file, fs) if marker_file.is_file() else (None, [])
    notes = []
    if n_pauses := sum(event.text.startswith("New Segment") for event in events):
        notes.append(f"it was paused {n_pauses} time(s); each pause is a marker, not a gap")
    origin = RecordingOrigin(files=[samples_file, marker_file])
    return Recording(channels, start, events, notes=notes, _origin=origin)


def _settings(path: Path) -> dict[str, str]:
    """Each key's first value: later sections, such as the coordinates, repeat the channels'."""
    check_size(path.stat().st_size, 2**26, "bytes of header")
    text = decode_label(path.read_bytes()).partition("[Comment]")[0]
    pairs = re.findall(r"^[ \t]*(\w+)[ \t]*=([^\r\n]*)", text.replace("\r", "\n"), re.MULTILINE)
    return {key.lower(): value.strip() for key, value in reversed(pairs)}


def _markers(path: Path, fs: float) -> tuple[datetime.datetime | None, list[Annotation]]:
    start = None
    events = []
    for key, line in reversed(_settings(path).items()):
        kind, text, position, size, _, date, *_ = [*line.split(","), *[""] * 5]
        if key.startswith("mk") and re.fullmatch(r"[0-9]{1,12}", position):
            if kind == "New Segment" and position in ("0", "1"):
                start = compact_moment(f"{date[:14]}.{date[14:] or 0}")
            else:
                is_a_stretch = re.fullmatch(r"[0-9]{1,12}", size) and int(size) > 1
                duration = int(size) / fs if is_a_stretch else None
                label = f"{kind}/{text}".strip("/").replace(r"\1", ",")
                events.append(Annotation((int(position) - 1) / fs, label, duration))
    return start, sorted(events, key=lambda event: event.onset)

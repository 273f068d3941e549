"""FIF, EEGLAB and BrainVision, through MNE. Samples stay on disk where MNE can leave them."""

import datetime
import re
import weakref
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from skecg._core import Array
from skecg.io._fields import decoded
from skecg.io._lazy import chunk_size, in_chunks
from skecg.io._names import beside
from skecg.io._reading import (
    MOST_CHANNELS,
    MOST_SAMPLES,
    ReadOptions,
    blaming,
    check_size,
    not_honoured,
    truncated,
)
from skecg.io._recording import Annotation, Channel, Recording, RecordingOrigin

_UNITS = {107: "V", 112: "T", 201: "T/m", 110: "S", 114: "degC"}  # by FIF's codes
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_SKIPPED = "BAD_ACQ_SKIP"  # MNE fills these stretches with zeros.
# MNE passes over these settings of BrainVision's, and would misread a file with any other value.
_ONLY_SETTINGS = {
    **dict.fromkeys(["SegmentHeaderSize", "ChannelOffset"], "0"),
    "Averaged": "NO",
    "SegmentationType": "NOTSEGMENTED",
    "DataType": "TIMEDOMAIN",
    "DataFormat": "BINARY",
}


def read_fif(path: Path, options: ReadOptions) -> Recording:
    import mne

    with blaming("it is no continuous FIF recording, or is corrupt"):
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error")
    units = [_UNITS.get(channel["unit"], "") for channel in raw.info["chs"]]
    return _recording(raw, units, [1.0] * len(units))


def read_eeglab(path: Path, options: ReadOptions) -> Recording:
    import mne

    with blaming("it is no continuous EEGLAB set, or its .fdt file is missing or corrupt"):
        raw = mne.io.read_raw_eeglab(path, verbose="error")
    return _recording(raw, ["µV"] * len(raw.ch_names), [1e-6] * len(raw.ch_names))


def eeglab_parts(path: Path) -> list[Path]:
    return [path.with_suffix(".fdt")]


def read_brainvision(path: Path, options: ReadOptions) -> Recording:
    import mne

    settings = _settings(path)
    for key, supported in _ONLY_SETTINGS.items():
        if settings.get(key.lower(), supported).upper() != supported:
            raise not_honoured(key, settings[key.lower()])
    samples, markers = (part.absolute() for part in brainvision_parts(path))
    with blaming("its header is corrupt, or its .eeg file is missing"), ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        header = folder / "header.vhdr"  # MNE takes no other ending.
        header.write_bytes(path.read_bytes().replace(b"UINT_16", b"INT_32"))
        plain = _plain_samples(samples, settings, folder)
        check_size(count := int(settings["numberofchannels"]), MOST_CHANNELS, "channels")
        lines = [settings[f"ch{n + 1}"].split(",") for n in range(count)]
        files = {"data_fname": plain, "marker_fname": markers.is_file() and markers}
        raw = mne.io.read_raw_brainvision(
            header,
            misc=list(range(count)),  # or MNE wants each one's place on the scalp
            overrides={**files, "data_format": "BINARY"},
            verbose="error",
        )
        claimed = int(settings.get("datapoints", 0)) or raw.n_times
        weakref.finalize(raw, stack.pop_all().close)
    frame_size = len(lines) * (2 if raw.orig_format == "short" else 4)
    if plain.stat().st_size % frame_size or claimed > raw.n_times:  # MNE drops the rest.
        raise truncated(samples.name, raw.n_times, max(claimed, raw.n_times + 1), "samples")
    if claimed < raw.n_times and settings.get("dataorientation") == "VECTORIZED":
        raise ValueError(f"it announces {claimed:,} samples, but holds more. Copy it again.")
    raw.annotations.duration[raw.annotations.duration < 1.5 / raw.info["sfreq"]] = 0  # an instant
    units = [[*line, "", "", ""][3] or "µV" for line in lines]
    sizes = [channel["range"] for channel in raw.info["chs"]]
    return _recording(raw, units, sizes, samples, markers)


def _plain_samples(samples: Path, settings: dict[str, str], folder: Path) -> Path:
    """MNE reads only signed little-endian samples that fill their file. Others are copied so."""
    kind = _TYPES[settings["binaryformat"]]
    order = ">" if settings.get("usebigendianorder", "").upper() == "YES" else "<"
    offset, trailer = (max(int(settings.get(key, 0)), 0) for key in ("dataoffset", "trailersize"))
    if order == "<" and kind != "u2" and not (offset or trailer):
        return samples
    stored = np.memmap(samples, np.uint8, "r")[offset : -trailer or None].view(order + kind)
    with (plain := folder / "samples.eeg").open("wb") as file:
        for part in np.array_split(stored, len(stored) // 2**22 + 1):
            part.astype("<i4" if kind == "u2" else f"<{kind}").tofile(file)
    return plain


def brainvision_parts(path: Path) -> list[Path]:
    settings = _settings(path)
    parts = []
    for key, suffix in (("datafile", ".eeg"), ("markerfile", ".vmrk")):
        named = beside(path, settings.get(key, "").replace("$b", path.stem) or path.stem + suffix)
        # Renaming the three files leaves the old names inside the header.
        parts.append(named if named.is_file() else path.with_suffix(named.suffix or suffix))
    return parts


def _settings(path: Path) -> dict[str, str]:
    """Each key's first value: later sections, such as the coordinates, repeat the channels'."""
    check_size(path.stat().st_size, 2**26, "bytes of header")
    text = decoded(path.read_bytes().partition(b"[Comment]")[0])
    pairs = re.findall(r"^[ \t]*(\w+)[ \t]*=([^\r\n]*)", text, re.MULTILINE)
    return {key.lower(): value.strip() for key, value in reversed(pairs)}


def _recording(raw: Any, units: list[str], sizes: list[float], *parts: Path) -> Recording:
    """MNE works in SI units, of which `sizes` make one of the file's own."""
    check_size(len(units), MOST_CHANNELS, "channels")
    check_size(raw.n_times, MOST_SAMPLES, "samples")
    fs = float(raw.info["sfreq"])
    marks = raw.annotations
    events = [
        Annotation(float(onset - raw.first_time), str(text), float(duration) or None)
        for onset, text, duration in zip(
            marks.onset, marks.description, marks.duration, strict=True
        )
    ]
    skips = [
        (e.onset * fs, (e.onset + (e.duration or 0)) * fs) for e in events if e.text == _SKIPPED
    ]

    def load(row: int, start: int, stop: int) -> Array:
        with blaming("its samples are truncated or corrupt"):
            samples = raw.get_data([row], start, stop, verbose="error")[0] / sizes[row]
        for first, last in np.round(skips).astype(int):
            samples[max(first - start, 0) : max(last - start, 0)] = np.nan
        return samples

    load(0, max(raw.n_times - 1, 0), raw.n_times)  # A file that is cut short fails at once.
    step = chunk_size(len(units))
    kinds = raw.get_channel_types()
    channels = [
        Channel(name, unit, fs, in_chunks(raw.n_times, partial(load, row), step), kind == "ecg")
        for row, (name, unit, kind) in enumerate(zip(raw.ch_names, units, kinds, strict=True))
    ]
    if start := raw.info["meas_date"]:
        start = start.replace(tzinfo=None) + datetime.timedelta(seconds=raw.first_time)
    files = [*filter(Path.is_file, parts)] or [Path(name) for name in raw.filenames if name]
    return Recording(channels, start, events, _origin=RecordingOrigin(files=files))

"""FIF and EEGLAB files, through MNE. Their samples stay on disk where MNE can leave them."""

import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skecg._core import Array
from skecg.io._failures import blaming, require
from skecg.io._lazy import CHUNK, LazySamples
from skecg.io._options import MOST_CHANNELS, MOST_SAMPLES, ReadOptions, check_size
from skecg.io._origin import RecordingOrigin
from skecg.io._recording import Annotation, Channel, Recording

FIF_MARK = rb"\0\0\0\x64\0\0\0\x1f"
_UNITS = {107: "V", 112: "T", 201: "T/m", 110: "S", 114: "degC"}  # by FIF's codes
_SKIPPED = "BAD_ACQ_SKIP"  # MNE fills these stretches with zeros.


def read_fif(path: Path, options: ReadOptions) -> Recording:
    mne = require("mne", extra="mne")
    with blaming("it is no continuous FIF recording, or is corrupt"):
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error")
    units = [_UNITS.get(channel["unit"], "") for channel in raw.info["chs"]]
    return _recording(raw, units, scale=1.0)


def read_eeglab(path: Path, options: ReadOptions) -> Recording:
    mne = require("mne", extra="mne")
    with blaming("it is no continuous EEGLAB set, or its .fdt file is missing or corrupt"):
        raw = mne.io.read_raw_eeglab(path, verbose="error")
    return _recording(raw, ["µV"] * len(raw.ch_names), scale=1e6)  # as EEGLAB stores them


def eeglab_parts(path: Path) -> list[Path]:
    return [path.with_suffix(".fdt")]


def _recording(raw: Any, units: list[str], scale: float) -> Recording:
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
            samples = scale * raw.get_data([row], start, stop, verbose="error")[0]
        for first, last in np.round(skips).astype(int):
            samples[max(first - start, 0) : max(last - start, 0)] = np.nan
        return samples

    load(0, max(raw.n_times - 1, 0), raw.n_times)  # A file that is cut short fails at once.
    step = max(CHUNK // len(units), 2**12)
    kinds = raw.get_channel_types()
    channels = [
        Channel(name, unit, fs, LazySamples(raw.n_times, partial(load, row), step), kind == "ecg")
        for row, (name, unit, kind) in enumerate(zip(raw.ch_names, units, kinds, strict=True))
    ]
    if start := raw.info["meas_date"]:
        start = start.replace(tzinfo=None) + datetime.timedelta(seconds=raw.first_time)
    files = [Path(name) for name in raw.filenames if name]
    return Recording(channels, start, events, _origin=RecordingOrigin(files=files))

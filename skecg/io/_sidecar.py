"""JSON that carries what a table or an array cannot: units, start, annotations, provenance."""

import datetime
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skecg._core import Array
from skecg._core.dsp import ceil_div
from skecg.io._digital import frames_of
from skecg.io._reading import check_size
from skecg.io._recording import Annotation, Channel, Recording

_FORMAT = "skecg-recording"
_VERSION = 1
_MOST_BYTES = 2**26
PROVENANCE = "skecg: "  # starts the comment or annotation that holds it, where there is no sidecar


def sidecar_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.json")


def describe(recording: Recording, size: int | None = None) -> str:
    """`size` is the bytes of the file that a sidecar describes, to tell if that is cut short."""
    channels = [
        {"name": c.name, "unit": c.unit, "fs": c.fs, "length": len(c.samples), "ecg": c.is_ecg}
        for c in recording.channels
    ]
    return json.dumps(
        {
            "format": _FORMAT,
            "version": _VERSION,
            "size": size,
            "provenance": recording.provenance,
            "start": recording.start.isoformat() if recording.start else None,
            "channels": channels,
            "comments": list(recording.comments),
            "annotations": [list(annotation) for annotation in recording.annotations],
        }
    )


def parse_description(text: str | bytes) -> dict[str, Any] | None:
    """The description, or None if the text is someone else's."""
    try:
        description = json.loads(text)
    except ValueError:
        return None
    except RecursionError:
        raise _damaged("it is nested too deeply") from None
    if not isinstance(description, dict) or description.get("format") != _FORMAT:
        return None
    try:
        if description["version"] <= _VERSION:
            _described(description)
            return description
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise _damaged(f"{type(error).__name__}: {error}") from None
    raise ValueError("it was written by a later skecg. Upgrade skecg to read it.")


def _damaged(cause: str) -> ValueError:
    return ValueError(f"the JSON sidecar that describes it is damaged ({cause}). Move that away.")


def read_sidecar(path: Path) -> dict[str, Any] | None:
    if not sidecar_of(path).is_file():
        return None
    check_size(sidecar_of(path).stat().st_size, _MOST_BYTES, "bytes in its sidecar")
    return parse_description(sidecar_of(path).read_bytes())


def strides(recording: Recording) -> tuple[float, list[int]]:
    """A rate at which every sample falls on a row, and how many rows apart each channel's are."""
    frames = frames_of(recording.channels)
    rows = int(np.lcm.reduce(frames.sizes))
    if rows > 16 * max(frames.sizes):
        raise ValueError("The channels' rates fit no common table. Write .hea or .edf instead.")
    return frames.rate * rows, [rows // size for size in frames.sizes]


def rows_between(recording: Recording, start: int, stop: int) -> Array:
    """Rows of that table, as (channels, rows), with NaN between a slower channel's samples."""
    table = np.full((len(recording.channels), stop - start), np.nan)
    for row, channel, stride in zip(table, recording.channels, strides(recording)[1], strict=True):
        samples = channel.samples[ceil_div(start, stride) : ceil_div(stop, stride)]
        row[-start % stride :: stride][: len(samples)] = samples
    return table


def count_rows(recording: Recording) -> int:
    pairs = zip(recording.channels, strides(recording)[1], strict=True)
    return max(len(channel.samples) * stride for channel, stride in pairs)


def _described(description: dict[str, Any]) -> Recording:
    """With zeros for samples."""
    channels = [
        Channel(
            str(c["name"]),
            str(c["unit"]),
            float(c["fs"]),
            np.broadcast_to(0.0, c["length"]),
            c["ecg"],
        )
        for c in description["channels"]
    ]
    if not channels or not all(0 < channel.fs < np.inf for channel in channels):
        raise ValueError("no channel, or one with no rate")
    start = description["start"]
    provenance = description["provenance"]
    dict((provenance or {}).get("leads", ()))  # This raises if they are no (name, rate) pairs.
    kind = datetime.datetime if "T" in (start or "") else datetime.time
    return Recording(
        channels,
        kind.fromisoformat(start) if start else None,
        [
            Annotation(float(onset), str(text), *rest)
            for onset, text, *rest in description["annotations"]
        ],
        description["comments"],
        provenance,
    )


def restore(description: dict[str, Any], table: Sequence[Array] | Array) -> Recording | None:
    """The recording that was written as `table`; None if the table has since changed shape."""
    recording = _described(description)
    if [np.shape(row) for row in table] != [(count_rows(recording),)] * len(recording.channels):
        return None
    filled = [
        replace(channel, samples=np.array(row[::stride][: len(channel.samples)], np.float64))
        for channel, row, stride in zip(
            recording.channels, table, strides(recording)[1], strict=True
        )
    ]
    return replace(recording, channels=filled)

"""Putting a cart's leads on one time axis, though it may have recorded them in groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skecg._core import Array
from skecg._core.leads import LIMB_LEADS, LIMB_VIEWS
from skecg.io._reading import MOST_CELLS, MOST_CHANNELS, check_size
from skecg.io._recording import Channel

_SAME = 0.01  # of a lead's range, within which two copies of it agree


class Segment(NamedTuple):
    """Samples of one lead, from `onset` seconds on."""

    name: str
    samples: Array
    fs: float
    onset: float = 0.0
    unit: str = "mV"


def on_one_time_axis(segments: Sequence[Segment], notes: list[str]) -> list[Channel]:
    """A channel for each lead, with NaN where it was not recorded. Time starts at the first."""
    check_size(len(segments), MOST_CHANNELS, "leads")
    if not segments or not all(0 < s.fs < 1e7 and len(s.samples) for s in segments):
        raise ValueError("it has no leads, or a lead with no samples or no rate. Export it again.")
    first = min(segment.onset for segment in segments)
    duration = max(s.onset - first + len(s.samples) / s.fs for s in segments)
    check_size(
        round(sum(duration * s.fs for s in segments)), MOST_CELLS, "samples, with its pauses"
    )
    channels: list[Channel] = []
    for name, samples, fs, onset, unit in segments:
        start = round((onset - first) * fs)
        placed = np.full(round(duration * fs), np.nan)
        placed[start : start + len(samples)] = samples[: len(placed) - start]
        namesakes = [c for c in channels if c.name == name or c.name.startswith(f"{name} (")]
        twins = [c.samples[:] for c in namesakes if (c.fs, c.unit) == (fs, unit)]
        if (twin := next((t for t in twins if _agree(t, placed)), None)) is not None:
            np.copyto(twin, placed, where=np.isnan(twin))  # A rhythm strip repeats one lead.
        else:
            label = f"{name} ({len(namesakes) + 1})" if namesakes else name
            channels.append(Channel(label, unit, fs, placed))
    if any(len(s.samples) < round(duration * s.fs) - 1 for s in segments):
        notes.append("its leads were recorded in turn, so each has a gap while it was not")
    return channels


def _agree(first: Array, second: Array) -> bool:
    differences = (first - second)[~np.isnan(first - second)]
    if not len(differences):
        return True
    return np.abs(differences).max() <= _SAME * (np.nanmax(first) - np.nanmin(first))


def all_ecg(channels: Sequence[Channel]) -> list[Channel]:
    return [replace(channel, is_ecg=True) for channel in channels]


def with_derived_leads(channels: list[Channel], notes: list[str]) -> list[Channel]:
    """With the limb leads that follow from I and II, in their usual place."""
    place_of = {channel.name.lower(): place for place, channel in enumerate(channels)}
    if not {"i", "ii"} <= set(place_of):
        return channels
    one, two = (channels[place_of[name]] for name in ("i", "ii"))
    if one.fs != two.fs or np.isnan(one.samples[:] + two.samples[:]).all():
        return channels
    derived = [
        replace(one, name=name, samples=view @ [one.samples[:], two.samples[:]])
        for name, view in zip(LIMB_LEADS, LIMB_VIEWS, strict=True)
        if name.lower() not in place_of
    ]
    if derived:
        notes.append("the limb leads that it does not store were derived from I and II")
    place = 1 + max(place_of.get(name, 0) for name in ("i", "ii", "iii"))
    return [*channels[:place], *derived, *channels[place:]]

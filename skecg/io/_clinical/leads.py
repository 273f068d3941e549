"""The leads of a cart's export, which holds nothing but ECG."""

import datetime
from collections.abc import Sequence

from skecg._core import Array
from skecg.io._options import MOST_CHANNELS, check_size
from skecg.io._recording import Channel, Recording

_DERIVED = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}


def cart_recording(
    leads: Sequence[tuple[str, Array]],
    fs: float,
    start: datetime.datetime | None,
    notes: Sequence[str] = (),
) -> Recording:
    """From each lead's name and samples in mV."""
    check_size(len(leads), MOST_CHANNELS, "leads")
    if len({len(samples) for _, samples in leads}) != 1:
        raise ValueError("it has no leads, or leads of different lengths. Export it again.")
    channels = [Channel(name, "mV", fs, samples, True) for name, samples in leads]
    return Recording(channels, start, notes=notes)


def with_derived_leads(leads: Sequence[tuple[str, Array]]) -> list[tuple[str, Array]]:
    """With the four limb leads that follow from I and II, in their usual place."""
    stored = dict(leads)
    if len(stored) < len(leads) or len(stored.get("I", ())) != len(stored.get("II", [0])):
        return list(leads)
    known = {name.lower() for name in stored}
    derived = [
        (name, first * stored["I"] + second * stored["II"])
        for name, (first, second) in _DERIVED.items()
        if name.lower() not in known
    ]
    place = 1 + max(list(stored).index(name) for name in ("I", "II", "III") if name in stored)
    return [*leads[:place], *derived, *leads[place:]]

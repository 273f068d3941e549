"""HL7's annotated ECG, which drug trials submit."""

from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from skecg._core import Array
from skecg.io._clinical.leads import cart_recording
from skecg.io._clinical.markup import child, number_in, read_xml
from skecg.io._failures import blaming
from skecg.io._fields import compact_moment
from skecg.io._options import ReadOptions
from skecg.io._recording import Recording
from skecg.io._units import SECONDS, millivolts_per

_LEAD_CODE = "MDC_ECG_LEAD_"


def read_aecg(path: Path, options: ReadOptions) -> Recording:
    root = read_xml(path)
    # A median beat is a derivedSeries, or a series of another code.
    strips = [series for series in root.iter("series") if _code(series) in ("RHYTHM", "")]
    sets = [found for series in strips for found in series.findall("component/sequenceSet")]
    if not sets:
        raise ValueError("it has no rhythm strip, at most a median beat. Export it with the strip.")
    recordings = [_read_set(found.findall("component/sequence")) for found in sets]
    fullest = max(recordings, key=lambda own: sum(len(c.samples) for c in own.channels))
    # Leads that were recorded in turn come as several sets of one length.
    channels, n_left_out = list(fullest.channels), 0
    for other in (recording for recording in recordings if recording is not fullest):
        is_alike = (other.fs, other.signals.shape[1]) == (fullest.fs, fullest.signals.shape[1])
        if is_alike and not {channel.name for channel in channels} & set(other.leads):
            channels += other.channels
        else:
            n_left_out += 1
    notes = [
        f"it has {len(sets)} sets of leads, which may not be simultaneous; {n_left_out} left out"
    ]
    return replace(fullest, channels=channels, notes=notes if len(sets) > 1 else ())


def _code(element: Element) -> str:
    code = element.find("code")
    return "" if code is None else code.get("code", "")


def _read_set(sequences: list[Element]) -> Recording:
    clocks = [sequence for sequence in sequences if _code(sequence).startswith("TIME_")]
    if not clocks:
        raise ValueError("it has no time sequence, and so no sampling rate. Export it again.")
    increment, head = child(clocks[0], "value/increment"), clocks[0].find("value/head")
    step = number_in(increment.get("value"), "time increment")
    if (step := step * SECONDS.get(increment.get("unit", "s"), 0)) < 1e-9:
        raise ValueError(f"its time increment, {increment.attrib}, gives no rate. Export it again.")
    leads = [_lead(sequence) for sequence in sequences if _code(sequence).startswith(_LEAD_CODE)]
    start = None if head is None else compact_moment(head.get("value", ""))
    return cart_recording(leads, float(f"{1 / step:.9g}"), start)


def _lead(sequence: Element) -> tuple[str, Array]:
    name = _code(sequence).removeprefix(_LEAD_CODE)
    origin, scale = (child(sequence, f"value/{part}") for part in ("origin", "scale"))
    offset, factor = (
        number_in(part.get("value"), part.tag) * millivolts_per(part.get("unit", ""))
        for part in (origin, scale)
    )
    digits = child(sequence, "value/digits").text or ""
    with blaming(f"its lead {name} is corrupt"):
        return name, offset + factor * np.array(digits.split(), np.int64)

"""HL7's annotated ECG, which drug trials submit."""

import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

from skecg._core import Array
from skecg.io._clinical.leads import Segment, all_ecg, on_one_time_axis
from skecg.io._clinical.markup import child, integers_in, number_in, read_xml
from skecg.io._fields import compact_moment
from skecg.io._reading import ReadOptions, blaming
from skecg.io._recording import Recording
from skecg.io._vocabulary import SECONDS, millivolts_per

_LEAD_CODE = "MDC_ECG_LEAD_"


def read_aecg(path: Path, options: ReadOptions) -> Recording:
    root = read_xml(path)
    # A median beat is a derivedSeries, or a series of another code.
    strips = [series for series in root.iter("series") if _code(series) in ("RHYTHM", "")]
    sets = [
        (series, found) for series in strips for found in series.findall("component/sequenceSet")
    ]
    if not sets:
        raise ValueError("it has no rhythm strip, at most a median beat. Export it with the strip.")
    timings = [_timing(*pair) for pair in sets]
    origin = min((moment for moment, _, _ in timings if moment), default=None)

    segments = []
    notes = []
    for (_, sequence_set), (moment, delay, fs) in zip(sets, timings, strict=True):
        onset = delay + ((moment - origin).total_seconds() if moment and origin else 0)
        for sequence in sequence_set.findall("component/sequence"):
            code = _code(sequence)
            if code.startswith(_LEAD_CODE):
                name = code.removeprefix(_LEAD_CODE)
                segments.append(Segment(name, _millivolts(name, sequence), fs, onset))
            elif not code.startswith("TIME_"):
                notes.append(f"its sequence {code!r} is no ECG lead, and was left out")
    channels = all_ecg(on_one_time_axis(segments, notes))
    if n_annotations := sum(1 for _ in root.iter("annotation")):
        notes.append(f"its {n_annotations} annotation(s) were left out")
    first = min(segment.onset for segment in segments)
    with blaming("its times are corrupt"):
        return Recording(
            channels, origin and origin + datetime.timedelta(seconds=first), notes=notes
        )


def _code(element: Element) -> str:
    code = element.find("code")
    return "" if code is None else code.get("code", "")


def _timing(
    series: Element, sequence_set: Element
) -> tuple[datetime.datetime | None, float, float]:
    """A moment, the seconds from it to the set's first sample, and the set's rate."""
    sequences = sequence_set.findall("component/sequence")
    clock = next((sequence for sequence in sequences if _code(sequence).startswith("TIME_")), None)
    if clock is None:
        raise ValueError("it has no time sequence, and so no sampling rate. Export it again.")
    if (step := _seconds(child(clock, "value/increment"))) < 1e-9:
        raise ValueError(f"its time increment, {step:g} s, gives no rate. Export it again.")
    fs = float(f"{1 / step:.9g}")
    head = clock.find("value/head")
    if _code(clock) == "TIME_ABSOLUTE" and head is not None:
        return compact_moment(head.get("value", "")), 0.0, fs
    low = series.find("effectiveTime/low")
    moment = None if low is None else compact_moment(low.get("value", ""))
    return moment, 0.0 if head is None else _seconds(head), fs


def _seconds(quantity: Element) -> float:
    if (unit := quantity.get("unit", "s")) not in SECONDS:
        raise ValueError(f"its time {quantity.tag} is in {unit!r}, which is no unit of time.")
    return number_in(quantity.get("value"), f"time {quantity.tag}") * SECONDS[unit]


def _millivolts(name: str, sequence: Element) -> Array:
    origin, scale = (child(sequence, f"value/{part}") for part in ("origin", "scale"))
    offset, factor = (
        number_in(part.get("value"), part.tag) * millivolts_per(part.get("unit", ""))
        for part in (origin, scale)
    )
    digits = child(sequence, "value/digits").text or ""
    with blaming(f"its lead {name} is corrupt"):
        return offset + factor * integers_in(digits)

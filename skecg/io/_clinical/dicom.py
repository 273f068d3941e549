"""DICOM waveforms (part 3 of the standard, section C.10.9), through pydicom."""

import datetime
import re
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from skecg._core import Array
from skecg._core.dsp import runs
from skecg.io._clinical.leads import Segment, on_one_time_axis
from skecg.io._fields import compact_moment
from skecg.io._reading import (
    MOST_CELLS,
    ReadOptions,
    UnsupportedFormatError,
    blaming,
    check_size,
    inflated_size,
    not_honoured,
    require,
    truncated,
)
from skecg.io._recording import Annotation, Recording, RecordingOrigin
from skecg.io._vocabulary import to_millivolts, volts_per

_MOST_BYTES = 2**28
_DEFLATED = "1.2.840.10008.1.2.1.99"
_BIG_ENDIAN = "1.2.840.10008.1.2.2"
# Signed or unsigned, and then a byte, a short, a long or a very long.
_TYPES = {
    sign + letter: f"{kind}{size}"
    for sign, kind in ("Si", "Uu")
    for letter, size in zip("BSLV", (1, 2, 4, 8), strict=True)
}
_LONGEST_BEAT = 2.0  # seconds; a derived group that is shorter is a median beat
# As in "Lead I (Einthoven)", or "aVR, augmented voltage, right", but not "Lead V1 - V2".
_LEAD = re.compile(r"(?:Lead )?(I{1,3}|-?aV[RLF]|V\dR?)(?:$|,| \()", re.IGNORECASE)


def read_dicom(path: Path, options: ReadOptions) -> Recording:
    dataset = _read_dataset(path)
    notes: list[str] = []
    with blaming("its waveform is truncated or corrupt"):
        groups = dict(enumerate(dataset.get("WaveformSequence", ()), 1))
        strips = {number: group for number, group in groups.items() if not _is_a_beat(group)}
    if not groups:
        raise UnsupportedFormatError("DICOM with no waveform, such as a picture of an ECG")
    if not strips:
        raise ValueError("it has no rhythm strip, only a median beat. Export it with the strip.")
    is_big_endian = dataset.file_meta.get("TransferSyntaxUID") == _BIG_ENDIAN
    counts = {number: _counts(group, is_big_endian) for number, group in strips.items()}
    with blaming("its waveform is truncated or corrupt"):
        segments: list[Segment] = []
        # A derived group may add leads, but where it repeats them it is a filtered copy.
        for number in sorted(strips, key=lambda number: _is_derived(strips[number])):
            known = {segment.name for segment in segments if _is_derived(strips[number])}
            for segment in _segments(strips[number], *counts[number], notes):
                if segment.name in known:
                    notes.append(f"a derived copy of {segment.name} was left out")
                else:
                    segments.append(segment)
        if len(strips) > 1 and any("MultiplexGroupTimeOffset" not in g for g in strips.values()):
            notes.append("a group of leads gives no time offset, so it was taken to start at 0")
        first = min(segment.onset for segment in segments)
        start = compact_moment(str(dataset.get("AcquisitionDateTime", "")))
        start = start and start + datetime.timedelta(seconds=first)
        items = list(dataset.get("WaveformAnnotationSequence", ()))
        found = [list(_annotations(item, strips, first, start)) for item in items]
    if n_left_out := found.count([]):
        notes.append(f"{n_left_out} annotation(s) with no time in the strip were left out")
    events = sorted((event for events in found for event in events), key=lambda e: e.onset)
    origin = RecordingOrigin(patient_id=str(dataset.get("PatientID", "")))
    return Recording(on_one_time_axis(segments, notes), start, events, notes=notes, _origin=origin)


def _read_dataset(path: Path) -> Any:
    pydicom = require("pydicom")
    check_size(path.stat().st_size, _MOST_BYTES, "bytes of DICOM")
    with blaming("it is not valid DICOM"):
        meta = pydicom.filereader.read_file_meta_info(path)
        if meta.get("TransferSyntaxUID") == _DEFLATED:
            deflated = path.read_bytes()[144 + meta.FileMetaInformationGroupLength :]
            check_size(inflated_size(deflated, -zlib.MAX_WBITS, _MOST_BYTES), _MOST_BYTES, "bytes")
        return pydicom.dcmread(path, stop_before_pixels=True)


def _is_derived(group: Any) -> bool:
    return group.get("WaveformOriginality") != "ORIGINAL"


def _is_a_beat(group: Any) -> bool:
    is_short = group.NumberOfWaveformSamples < _LONGEST_BEAT * group.SamplingFrequency
    label = str(group.get("MultiplexGroupLabel", ""))
    return is_short and (
        _is_derived(group) or bool(re.search("MEDIAN|BEAT|AVERAGE", label.upper()))
    )


def _counts(group: Any, is_big_endian: bool) -> tuple[Array, int | None]:
    """As (channels, times), and the padding value. pydicom's own decoder ignores the byte order."""
    with blaming("its waveform is truncated or corrupt"):
        kind = str(group.WaveformSampleInterpretation)
        bits = int(group.WaveformBitsAllocated)
        shape = int(group.NumberOfWaveformSamples), int(group.NumberOfWaveformChannels)
        content = bytes(group.WaveformData)
        padding = group.get("WaveformPaddingValue")
        is_in_words = group["WaveformData"].VR != "OB"
    if kind not in _TYPES or 8 * np.dtype(_TYPES[kind]).itemsize != bits:
        raise not_honoured("sample interpretation", f"{kind}, in {bits} bits")
    if is_big_endian and bits != 16 and is_in_words:  # Writers disagree on what is swapped.
        raise not_honoured("byte order", f"big-endian, in {bits} bits")
    dtype = np.dtype((">" if is_big_endian else "<") + _TYPES[kind])
    size = shape[0] * shape[1]
    check_size(size, MOST_CELLS, "samples")
    if (held := len(content) // dtype.itemsize) < size:
        raise truncated("its waveform", held, size, "samples")
    if held > size + 1:
        raise ValueError(f"its waveform holds {held:,} samples, but announces {size:,}.")
    has_padding = isinstance(padding, bytes) and len(padding) >= dtype.itemsize
    value = int(np.frombuffer(padding, dtype, 1)[0]) if has_padding else None
    return np.frombuffer(content, dtype, size).reshape(shape).T, value


def _segments(group: Any, rows: Array, padding: int | None, notes: list[str]) -> Iterator[Segment]:
    fs = float(group.SamplingFrequency)
    channels = zip(group.ChannelDefinitionSequence, rows, strict=True)
    for number, (channel, counts) in enumerate(channels, 1):
        sources = channel.get("ChannelSourceSequence")
        units = channel.get("ChannelSensitivityUnitsSequence")
        name = sources[0].CodeMeaning if sources else channel.get("ChannelLabel") or f"ch{number}"
        lead = _LEAD.match(name)
        name = lead[1] if lead else name
        status = np.ravel(channel.get("ChannelStatus") or "OK").tolist()
        if status != ["OK"]:
            notes.append(f"the recorder marked {name} as {' and '.join(status).lower()}")
        sensitivity = float(channel.get("ChannelSensitivity") or 0)
        unit = units[0].CodeValue if units and sensitivity and "UNCALIBRATED" not in status else ""
        scale = (sensitivity or 1) * float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
        samples = _sign_extended(counts, channel.get("WaveformBitsStored")) * scale
        samples += float(channel.get("ChannelBaseline") or 0)
        if padding is not None:
            samples[_is_padding(counts, padding)] = np.nan
        skew = float(channel.get("ChannelTimeSkew") or (channel.get("ChannelSampleSkew") or 0) / fs)
        onset = _onset(group) + float(channel.get("ChannelOffset") or 0) + int(skew * fs) / fs
        yield Segment(
            name, samples * to_millivolts(unit), fs, onset, "mV" if volts_per(unit) else unit
        )


def _onset(group: Any) -> float:
    return float(group.get("MultiplexGroupTimeOffset") or 0) / 1000


def _sign_extended(counts: Array, bits: int | None) -> Array:
    """The standard has the writer do this, but some store 12 bits as they do for pixels."""
    values = counts.astype(np.float64)
    if counts.dtype.kind != "i" or not bits or bits >= 8 * counts.itemsize:
        return values
    if values.min() >= 0 and values.max() < 2**bits:
        values[values >= 2 ** (bits - 1)] -= 2**bits
    return values


def _is_padding(counts: Array, padding: int) -> Array:
    """The nearer that value is to the trace, the more it takes to be no sample of it."""
    is_equal = counts == padding
    live = counts[~is_equal].astype(np.float64)
    if not len(live):
        return is_equal
    distance = max(live.min() - padding, padding - live.max()) / (np.ptp(live) + 10)
    spans = runs(is_equal)
    lengths = np.diff(spans)[:, 0]
    if distance <= 0.1:  # Only a run at an end is, and only if the trace has none so long.
        is_at_an_end = (spans[:, 0] == 0) | (spans[:, 1] == len(counts))
        spans = spans[is_at_an_end & (lengths > lengths[~is_at_an_end].max(initial=2) + 2)]
    elif distance <= 3:  # A sharp peak, or a pacing spike, may reach it.
        spans = spans[lengths > 2]
    found = np.zeros(len(counts), bool)
    for start, stop in spans:
        found[start:stop] = True
    return found


def _annotations(
    item: Any, strips: Mapping[int, Any], first: float, start: datetime.datetime | None
) -> Iterator[Annotation]:
    """Those that have a time. The rest are measurements, and free text that may name someone."""
    group = strips.get(np.ravel(item.get("ReferencedWaveformChannels") or 1)[0])
    concepts = [item.get(f"Concept{kind}Sequence") for kind in ("NameCode", "Code")]
    text = item.get("UnformattedTextValue") or ": ".join(c[0].CodeMeaning for c in concepts if c)
    if group is None or not text:
        return
    if (positions := item.get("ReferencedSamplePositions")) is not None:
        times = (np.ravel(positions) - 1) / float(group.SamplingFrequency) + _onset(group) - first
    elif (offsets := item.get("ReferencedTimeOffsets")) is not None:
        times = np.ravel(offsets).astype(float) + _onset(group) - first
    else:
        moments = map(compact_moment, np.ravel(item.get("ReferencedDateTime") or []).astype(str))
        times = np.array([(at - start).total_seconds() for at in moments if at and start])
    if "SEGMENT" in item.get("TemporalRangeType", "") and len(times) % 2 == 0:
        yield from (Annotation(a, text, b - a) for a, b in times.reshape(-1, 2).tolist())
    else:
        yield from (Annotation(time, text) for time in times.tolist())

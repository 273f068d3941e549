"""GE MUSE XML."""

import base64
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from skecg.io._clinical.leads import Segment, all_ecg, on_one_time_axis, with_derived_leads
from skecg.io._clinical.markup import child, number_in, read_xml
from skecg.io._fields import moment_in
from skecg.io._reading import ReadOptions, blaming, not_honoured, truncated
from skecg.io._recording import Recording, RecordingOrigin
from skecg.io._vocabulary import millivolts_per


def read_muse(path: Path, options: ReadOptions) -> Recording:
    root = read_xml(path)
    waveforms = root.iter("Waveform")
    strips = [w for w in waveforms if w.findtext("WaveformType", "").strip().lower() == "rhythm"]
    if not strips:
        raise ValueError("it has no rhythm strip, at most a median beat. Export it with the strip.")
    notes: list[str] = []
    segments = [segment for strip in strips for segment in _segments(strip, notes)]
    channels = with_derived_leads(on_one_time_axis(segments, notes), notes)
    date, time = (root.findtext(f".//Acquisition{part}", "").strip() for part in ("Date", "Time"))
    start = moment_in(f"{date} {time}", ["%m-%d-%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S"])
    origin = RecordingOrigin(patient_id=root.findtext(".//PatientID", ""))
    return Recording(all_ecg(channels), start, notes=notes, _origin=origin)


def _field(element: Element, tag: str, default: float | None = None) -> float:
    text = (element.findtext(tag) or "").strip()
    return default if default is not None and not text else number_in(text, tag)


def _segments(strip: Element, notes: list[str]) -> list[Segment]:
    kind = (strip.findtext("SampleType") or "").strip().upper()
    if kind not in ("", "CONTINUOUS_SAMPLES"):
        raise not_honoured("SampleType", kind)
    fs = _field(strip, "SampleBase") * 10 ** min(_field(strip, "SampleExponent", 0), 9)
    if fs <= 0:
        raise ValueError(f"it gives a sampling rate of {fs:g} Hz, so is corrupt.")
    leads = strip.findall(".//LeadData")
    claimed = _field(strip, "NumberofLeads", 0)
    if len(leads) < claimed:
        notes.append(f"it announces {claimed:g} leads, but holds {len(leads)}")
    onset = _field(strip, "WaveformStartTime", 0) / 1000
    return [_segment(lead, fs, onset) for lead in leads]


def _segment(lead: Element, fs: float, onset: float) -> Segment:
    name = (child(lead, "LeadID").text or "").strip()
    if (width := _field(lead, "LeadSampleSize", 2)) not in (1, 2, 4):
        raise not_honoured("LeadSampleSize", width)
    if baseline := _field(lead, "FirstSampleBaseline", 0):
        raise not_honoured("FirstSampleBaseline", baseline)
    encoded = child(lead, "WaveFormData").text or ""
    with blaming(f"its lead {name} is corrupt"):
        content = base64.b64decode("".join(encoded.split()), validate=True)
        counts = np.frombuffer(content, f"<i{width:.0f}")
    claimed = _field(lead, "LeadSampleCountTotal", len(counts))
    if len(counts) < claimed:
        raise truncated(f"its lead {name}", len(counts), int(claimed), "samples")
    if len(counts) > claimed:
        raise ValueError(
            f"its lead {name} holds {len(counts):,} samples of {width:g} bytes, but announces "
            f"{claimed:,.0f}. Export it again."
        )
    if _field(lead, "LeadDataCRC32", 0) % 2**32 not in (0, zlib.crc32(content)):
        raise ValueError(
            f"its lead {name} does not match its checksum, so it is corrupt. Export it again. If "
            "it was edited on purpose, remove LeadDataCRC32."
        )

    # The lead's onset may be given in samples, in milliseconds, or in both.
    delays = _field(lead, "LeadOffsetFirstSample", 0) / fs, _field(lead, "LeadTimeOffset", 0) / 1000
    if all(delays) and abs(delays[0] - delays[1]) > 1 / fs:
        raise not_honoured(
            "LeadTimeOffset, beside another LeadOffsetFirstSample,", 1000 * delays[1]
        )
    scale = _field(lead, "LeadAmplitudeUnitsPerBit")
    scale *= millivolts_per(lead.findtext("LeadAmplitudeUnits", "uV"))
    samples = np.where(counts == np.iinfo(counts.dtype).min, np.nan, scale * counts)
    return Segment(name, samples, fs, onset + (delays[0] or delays[1]))

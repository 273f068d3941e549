"""Philips' Sierra XML. sierraecg undoes its compression."""

import base64
import io
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import numpy as np

from skecg._core import Array
from skecg._core.leads import LIMB_LEADS, TWELVE_LEADS
from skecg.io._clinical.leads import Segment, all_ecg, on_one_time_axis
from skecg.io._clinical.markup import child, integers_in, number_in, read_xml
from skecg.io._fields import moment_in
from skecg.io._reading import (
    MOST_CHANNELS,
    ReadOptions,
    blaming,
    check_size,
    not_honoured,
    require,
    truncated,
)
from skecg.io._recording import Recording, RecordingOrigin

_MOST_ENCODED = 2**21  # characters: twenty times a usual ECG, as they can unpack 500-fold
_MOST_SAMPLES = 2**20


class _Fields:
    """Version 1.04 describes the waveforms in their attributes, and 1.03 only beside them."""

    def __init__(self, root: Element) -> None:
        self.waveforms = child(root, ".//parsedwaveforms")
        self._beside = child(root, ".//signalcharacteristics")

    def text(self, *names: str) -> str:
        found = [*map(self.waveforms.get, names), *map(self._beside.findtext, names)]
        return next((text.strip() for text in found if text and text.strip()), "")

    def number(self, *names: str, default: str = "") -> float:
        return number_in(self.text(*names) or default, names[0])


def read_philips(path: Path, options: ReadOptions) -> Recording:
    root = read_xml(path)
    fields = _Fields(root)
    fs = fields.number("samplespersecond", "samplingrate")
    length = round(fs * fields.number("durationperchannel") / 1000)
    check_size(length, _MOST_SAMPLES, "samples")
    if length < 1:
        raise ValueError("its sampling rate or its duration is not above zero, so it is corrupt.")
    notes = ["Philips carts may end a strip with a calibration pulse"]
    names = _lead_names(fields)
    compression = fields.text("compression", "compressmethod")
    if compression in ("", "Uncompressed") or fields.text("compressflag").lower() == "false":
        counts = _uncompressed(fields, names, length, notes)
    elif compression == "XLI":
        counts = _decompressed(root, fields, names, length)
    else:
        raise not_honoured("compression", compression)
    microvolts = fields.number("resolution", "signalresolution")
    signals = (counts - fields.number("signaloffset", default="0")) * microvolts / 1000
    segments = [Segment(name, lead, fs) for name, lead in zip(names, signals, strict=True)]
    acquisition = child(root, ".//dataacquisition")
    start = moment_in(f"{acquisition.get('date')} {acquisition.get('time')}", ["%Y-%m-%d %H:%M:%S"])
    origin = RecordingOrigin(patient_id=root.findtext(".//patientid", ""))
    return Recording(all_ecg(on_one_time_axis(segments, notes)), start, notes=notes, _origin=origin)


def _lead_names(fields: _Fields) -> list[str]:
    """Without labels, the first twelve of a standard acquisition are the standard leads."""
    if labels := fields.text("leadlabels").split():
        return labels
    count = int(
        fields.number(
            "numberofleads", "numberchannelsvalid", "numberchannelsallocated", default="12"
        )
    )
    check_size(count, MOST_CHANNELS, "leads")
    is_standard = fields.text("acquisitiontype") in ("", "STD-12", "10-WIRE")
    standard = TWELVE_LEADS * is_standard
    return [standard[n] if n < len(standard) else f"ECG{n + 1}" for n in range(count)]


def _stored_type(fields: _Fields) -> str:
    bits = fields.number("bitspersample", "nbitspersample", default="16")
    if not 8 < bits <= 16 and bits != 32:
        raise not_honoured("bitspersample", bits)
    kind = "u" if fields.text("signalsigned").lower() == "false" else "i"
    return f"<{kind}{4 if bits == 32 else 2}"


def _uncompressed(fields: _Fields, names: list[str], length: int, notes: list[str]) -> Array:
    """sierraecg fails on these. They are the leads' counts, end to end."""
    text = fields.waveforms.text or ""
    encoding = fields.text("dataencoding")
    if encoding not in ("", "Base64", "Plain"):
        raise not_honoured("dataencoding", encoding)
    dtype = _stored_type(fields)
    with blaming("its waveforms are corrupt"):
        if encoding == "Plain":
            values = integers_in(text)
        else:
            values = np.frombuffer(base64.b64decode("".join(text.split()), validate=True), dtype)
    if len(values) < length * len(names):
        raise truncated("it", len(values), length * len(names), "samples")
    if len(values) % length:
        raise ValueError(f"its {len(values):,} samples make no whole leads of {length:,}.")
    counts = values.reshape(-1, length).astype(np.float64)
    if counts[len(names) :].any():
        notes.append(f"{len(counts) - len(names)} stored lead(s) with no label were left out")
    if names[:3] == ["I", "II", "III"] and counts[2].std() < 0.1 * (counts[1] - counts[0]).std():
        raise ValueError(
            "its lead III is only a residual, as if it were compressed. Export it again."
        )
    return counts[: len(names)]


def _decompressed(root: Element, fields: _Fields, names: list[str], length: int) -> Array:
    sierraecg = require("sierraecg")
    check_size(len(fields.waveforms.text or ""), _MOST_ENCODED, "characters of waveform")
    # sierraecg rebuilds leads three to six from their residuals, whatever their labels.
    if [name.lower() for name in names[:6]] != [name.lower() for name in LIMB_LEADS]:
        raise not_honoured("order of compressed leads", " ".join(names))
    if _stored_type(fields) != "<i2":
        raise not_honoured("type of compressed samples", _stored_type(fields))
    fields.waveforms.attrib |= {"leadlabels": " ".join(names), "numberofleads": str(len(names))}
    with blaming("its waveforms are corrupt, or of a version that sierraecg lacks"):
        leads = [lead.samples for lead in sierraecg.read_file(io.BytesIO(tostring(root))).leads]
        held = min(map(len, leads))
    if held < length:
        raise truncated("it", held, length, "samples")
    return np.array([lead[:length] for lead in leads], np.float64)

"""GE MUSE XML."""

import base64
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from skecg._core import Array
from skecg.io._clinical.leads import cart_recording, with_derived_leads
from skecg.io._clinical.markup import child, number_in, read_xml
from skecg.io._failures import blaming, truncated
from skecg.io._fields import moment_in
from skecg.io._options import ReadOptions
from skecg.io._recording import Recording
from skecg.io._units import millivolts_per

_MISSING = -32768


def read_muse(path: Path, options: ReadOptions) -> Recording:
    root = read_xml(path)
    waveforms = root.iter("Waveform")
    strips = [w for w in waveforms if w.findtext("WaveformType", "").strip().lower() == "rhythm"]
    if not strips:
        raise ValueError("it has no rhythm strip, at most a median beat. Export it with the strip.")
    exponent = number_in(strips[0].findtext("SampleExponent", "0"), "SampleExponent")
    fs = number_in(strips[0].findtext("SampleBase"), "SampleBase") * 10 ** min(exponent, 9)
    stored = [_lead(element) for element in strips[0].iter("LeadData")]
    leads = with_derived_leads(stored)
    notes = ["the limb leads that it does not store were derived from I and II"]
    date, time = (root.findtext(f".//Acquisition{part}", "").strip() for part in ("Date", "Time"))
    start = moment_in(f"{date} {time}", ["%m-%d-%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S"])
    return cart_recording(leads, fs, start, notes if len(leads) > len(stored) else ())


def _lead(element: Element) -> tuple[str, Array]:
    name = (child(element, "LeadID").text or "").strip()
    encoded = child(element, "WaveFormData").text or ""
    with blaming(f"its lead {name} is corrupt"):
        counts = np.frombuffer(base64.b64decode("".join(encoded.split()), validate=True), "<i2")
    claimed = number_in(element.findtext("LeadSampleCountTotal", str(len(counts))), "sample count")
    if len(counts) < claimed:
        raise truncated(f"its lead {name}", len(counts), int(claimed), "samples")
    scale = number_in(element.findtext("LeadAmplitudeUnitsPerBit"), "LeadAmplitudeUnitsPerBit")
    scale *= millivolts_per(element.findtext("LeadAmplitudeUnits", "uV"))
    return name, np.where(counts == _MISSING, np.nan, scale * counts)

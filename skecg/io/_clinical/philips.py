"""Philips' Sierra XML. sierraecg undoes its compression."""

import base64
import io
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import numpy as np

from skecg._core import Array
from skecg.io._clinical.leads import cart_recording
from skecg.io._clinical.markup import child, number_in, read_xml
from skecg.io._failures import blaming, require, truncated
from skecg.io._fields import moment_in
from skecg.io._options import ReadOptions, check_size
from skecg.io._recording import Recording

_MOST_ENCODED = 2**21  # characters: twenty times a usual ECG, as they can unpack 500-fold
_MOST_SAMPLES = 2**20


def read_philips(path: Path, options: ReadOptions) -> Recording:
    sierraecg = require("sierraecg")
    root = read_xml(path)
    waveforms, described = (
        child(root, ".//parsedwaveforms"),
        child(root, ".//signalcharacteristics"),
    )
    check_size(len(waveforms.text or ""), _MOST_ENCODED, "characters of waveform")
    # Version 1.03 has these only among the signal's characteristics.
    rate = waveforms.get("samplespersecond") or described.findtext("samplingrate")
    resolution = waveforms.get("resolution") or described.findtext("resolution")
    resolution = resolution or described.findtext("signalresolution")
    fs, microvolts = number_in(rate, "sampling rate"), number_in(resolution, "resolution")
    claimed = round(fs * number_in(waveforms.get("durationperchannel"), "duration") / 1000)
    check_size(claimed, _MOST_SAMPLES, "samples")
    with blaming("its waveforms are corrupt, or of a version that sierraecg lacks"):
        if waveforms.get("compression", waveforms.get("compressmethod")) in (None, "Uncompressed"):
            decoded = _uncompressed(waveforms)
        else:
            stored = sierraecg.read_file(io.BytesIO(tostring(root))).leads
            decoded = [(lead.label, lead.samples) for lead in stored]
        held = min(len(counts) for _, counts in decoded)
    if held < claimed:
        raise truncated("it", held, claimed, "samples")
    leads = [(name, counts[:claimed] * microvolts / 1000) for name, counts in decoded]
    acquisition = child(root, ".//dataacquisition")
    start = moment_in(f"{acquisition.get('date')} {acquisition.get('time')}", ["%Y-%m-%d %H:%M:%S"])
    return cart_recording(
        leads, fs, start, ["Philips carts may end a strip with a calibration pulse"]
    )


def _uncompressed(waveforms: Element) -> list[tuple[str, Array]]:
    """sierraecg fails on these. They are the leads' counts, end to end."""
    names = waveforms.attrib["leadlabels"].split()
    counts = np.frombuffer(base64.b64decode(waveforms.text or ""), "<i2").reshape(len(names), -1)
    if names[:3] == ["I", "II", "III"]:
        one, two, three = counts[:3].astype(np.float64)
        if three.std() < 0.1 * (two - one).std():
            raise ValueError("lead III is only a residual, as if it were compressed")
    return list(zip(names, counts, strict=True))

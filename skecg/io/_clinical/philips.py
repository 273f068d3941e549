"""Philips' Sierra XML. sierraecg undoes its compression."""

import io
from pathlib import Path
from xml.etree.ElementTree import tostring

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
        decoded = sierraecg.read_file(io.BytesIO(tostring(root))).leads
    if (held := min(len(lead.samples) for lead in decoded)) < claimed:
        raise truncated("it", held, claimed, "samples")
    leads = [(lead.label, lead.samples[:claimed] * microvolts / 1000) for lead in decoded]
    acquisition = child(root, ".//dataacquisition")
    start = moment_in(f"{acquisition.get('date')} {acquisition.get('time')}", ["%Y-%m-%d %H:%M:%S"])
    return cart_recording(
        leads, fs, start, ["Philips carts may end a strip with a calibration pulse"]
    )

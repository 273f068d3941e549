"""DICOM waveforms, through pydicom."""

import math
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from skecg._core import Array
from skecg.io._failures import UnsupportedFormatError, blaming, require
from skecg.io._fields import compact_moment
from skecg.io._options import ReadOptions, check_size, inflated_size
from skecg.io._recording import Channel, Recording
from skecg.io._units import millivolts_per, volts_per

_MOST_BYTES = 2**30
_DEFLATED = "1.2.840.10008.1.2.1.99"


def read_dicom(path: Path, options: ReadOptions) -> Recording:
    pydicom = require("pydicom")
    check_size(path.stat().st_size, _MOST_BYTES, "bytes")
    with blaming("it is not valid DICOM"):
        meta = pydicom.filereader.read_file_meta_info(path)
        if meta.get("TransferSyntaxUID") == _DEFLATED:
            deflated = path.read_bytes()[144 + meta.FileMetaInformationGroupLength :]
            check_size(inflated_size(deflated, -zlib.MAX_WBITS, _MOST_BYTES), _MOST_BYTES, "bytes")
        dataset = pydicom.dcmread(path, stop_before_pixels=True)
        groups = list(dataset.get("WaveformSequence", ()))
    if not groups:
        raise UnsupportedFormatError("DICOM with no waveform, such as a picture of an ECG")
    with blaming("its waveform is truncated or corrupt"):
        # A median beat is derived, and shorter than the rhythm strip.
        ranks = [
            (g.get("WaveformOriginality") == "ORIGINAL", g.NumberOfWaveformSamples) for g in groups
        ]
        group = groups[index := ranks.index(max(ranks))]
        counts = pydicom.waveforms.multiplex_array(dataset, index, as_raw=True)
        columns = zip(group.ChannelDefinitionSequence, counts.T, strict=True)
        channels = [_channel(group, *column, n) for n, column in enumerate(columns, 1)]
        start = compact_moment(str(dataset.get("AcquisitionDateTime", "")))
    if len(counts) < 2 * channels[0].fs and not ranks[index][0]:
        raise ValueError("it has no rhythm strip, only a median beat. Export it with the strip.")
    n_others = sum(is_original for is_original, _ in ranks) - 1
    notes = (
        [f"{n_others} other recorded group(s) of waveforms were left out"] if n_others > 0 else []
    )
    return Recording(channels, start, notes=notes)


def _channel(group: Any, definition: Any, counts: Array, number: int) -> Channel:
    sources, units = (definition.get(f"Channel{s}Sequence") for s in ("Source", "SensitivityUnits"))
    meaning = sources[0].CodeMeaning if sources else definition.get("ChannelLabel") or f"ch{number}"
    # As in "Lead I (Einthoven)", or "aVR, augmented voltage, right".
    lead = re.match(r"(?:Lead )?(I{1,3}|aV[RLF]|V\dR?)\b", meaning, re.IGNORECASE)
    unit = units[0].CodeValue if units else ""
    factors = (
        definition.get(f"ChannelSensitivity{kind}") or 1 for kind in ("", "CorrectionFactor")
    )
    samples = counts * math.prod(map(float, factors)) + float(
        definition.get("ChannelBaseline") or 0
    )
    if padding := group.get("WaveformPaddingValue"):
        samples[counts == np.frombuffer(padding, counts.dtype, 1)] = np.nan
    if volts_per(unit):
        samples, unit = samples * millivolts_per(unit), "mV"
    return Channel(lead[1] if lead else meaning, unit, float(group.SamplingFrequency), samples)

"""The ISHNE format for Holter recordings, which stay on disk until they are sliced."""

import binascii
import datetime
import struct
from functools import partial
from pathlib import Path

import numpy as np

from skecg._core import Array
from skecg.io._lazy import chunk_size, in_chunks, read_bytes
from skecg.io._reading import MOST_SAMPLES, ReadOptions, check_size, truncated
from skecg.io._recording import Channel, ChannelOrigin, Grid, Recording, RecordingOrigin

_FIXED = 522  # bytes
_MOST_LEADS = 12
_LEADS = ("", "", "X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4",
          "V5", "V6", "ES", "AS", "AI")  # fmt: skip
_LEAD_FAULT = -32768


def read_ishne(path: Path, options: ReadOptions) -> Recording:
    header = read_bytes(path, 0, _FIXED).tobytes().ljust(_FIXED, b"\0")
    comment_size, claimed, _, offset = struct.unpack_from("<4i", header, 10)
    n_leads, *codes = struct.unpack_from("<13h", header, 156)
    nanovolts = struct.unpack_from("<12h", header, 206)
    (fs,) = struct.unpack_from("<h", header, 272)
    if (
        not 0 < n_leads <= _MOST_LEADS
        or offset < _FIXED + max(comment_size, 0)
        or min(nanovolts[:n_leads]) <= 0
    ):
        raise ValueError("its ISHNE header is truncated or corrupt. Copy it again.")
    # Writers count samples for each lead or over all of them, and some leave too low a count.
    length = max(0, path.stat().st_size - offset) // (2 * n_leads)
    notes = []
    check_size(length, MOST_SAMPLES, "samples")
    if claimed > length and claimed != length * n_leads:
        raise truncated("it", length, claimed, "samples")
    if claimed < length:
        notes.append(f"its header claims {claimed:,} samples; all {length:,} were read")
    if not _has_its_checksum(path, header, offset):
        notes.append("its header does not match its checksum: it was edited, or is corrupt")

    def load(index: int, start: int, stop: int) -> Array:
        frames = read_bytes(path, offset + 2 * n_leads * start, 2 * n_leads * (stop - start))
        counts = frames.view("<i2")[index::n_leads]
        return np.where(counts == _LEAD_FAULT, np.nan, nanovolts[index] / 1e6 * counts)

    channels = []
    for index, code in enumerate(codes[:n_leads]):
        name = _LEADS[code] if 0 <= code < len(_LEADS) else ""
        samples = in_chunks(length, partial(load, index), chunk_size(n_leads))
        origin = ChannelOrigin(Grid(1e6 / nanovolts[index], 0))
        channels.append(Channel(name or f"ECG{index + 1}", "mV", float(fs), samples, True, origin))
    day, month, year = struct.unpack_from("<3h", header, 138)
    try:
        start = datetime.datetime(year, month, day, *struct.unpack_from("<3h", header, 150))
    except ValueError:
        start = None
    source = RecordingOrigin(patient_id=header[108:128].partition(b"\0")[0].decode("latin-1"))
    return Recording(channels, start, notes=notes, _origin=source)


def _has_its_checksum(path: Path, header: bytes, offset: int) -> bool:
    """Some writers leave it at zero, and they differ in its byte order."""
    crc = binascii.crc_hqx(read_bytes(path, 10, min(offset, 2**24) - 10).tobytes(), 0xFFFF)
    return header[8:10] in (b"\0\0", crc.to_bytes(2, "little"), crc.to_bytes(2, "big"))

"""An EDF file's layout. edfio parses the header, and is given only that, as it loads BDF whole."""

import datetime
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from skecg._core import Array
from skecg.io._failures import blaming, truncated
from skecg.io._lazy import read_bytes
from skecg.io._options import MOST_CHANNELS, MOST_SAMPLES, check_size

# edfio hides the annotations' signal, and with it the time of each data record. It also fails on
# a text in Latin-1 or with a line break. Under this label, it lists that signal like any other.
ANNOTATIONS = "Annotation lists"


class EdfHeader:
    """`limits` has each signal's physical and digital range."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with blaming("its header is truncated or corrupt, or it is not EDF"):
            n_signals = int(read_bytes(path, 252, 4).tobytes().strip(b"\0"))
            check_size(n_signals, MOST_CHANNELS, "signals")
            self._size = 256 * (n_signals + 1)
            content = read_bytes(path, 0, self._size).tobytes().replace(b"\0", b" ")
            content = re.sub(rb"[EB]DF Annotations ", ANNOTATIONS.encode(), content)
            content = re.sub(rb"(?<=\d),(?=\d)", b".", content)  # Some writers follow their locale.
            self.claimed = int(content[236:244])
            self.width = 3 if content[0] == 0xFF else 2  # bytes in a sample
            read = edfio.read_bdf if self.width == 3 else edfio.read_edf
            with_no_records = io.BytesIO(content[:236] + b"0".ljust(8) + content[244:])
            self.edf: Any = read(with_no_records, header_encoding="latin-1")
            self.sizes = [signal.samples_per_data_record for signal in self.edf.signals]
            # edfio refuses a digital limit such as 2047.0.
            self.limits = np.frombuffer(content, "S8", 4 * n_signals, 256 + 104 * n_signals)
            if min(self.sizes) < 1 or int(content[184:192].strip() or 0) not in (0, self._size):
                raise ValueError("its sizes do not fit its signals")
        check_size(self.claimed * max(self.sizes), MOST_SAMPLES, "samples")
        self.record_size = self.width * sum(self.sizes)
        self.n_records = max(0, path.stat().st_size - self._size) // self.record_size
        if self.n_records < max(self.claimed, 1):
            raise truncated("it", self.n_records, self.claimed, "data records")

    def read_records(self, index: int, start: int, stop: int) -> Iterator[Array]:
        """One signal's bytes, as (data records, bytes), a few megabytes of the file at a time."""
        size = self.record_size
        offset = self.width * sum(self.sizes[:index])
        for first, last in itertools.pairwise([*range(start, stop, 2**22 // size + 1), stop]):
            content = read_bytes(self.path, self._size + first * size, (last - first) * size)
            yield content.reshape(-1, size)[:, offset : offset + self.width * self.sizes[index]]

    def start(self, notes: list[str]) -> datetime.datetime | datetime.time | None:
        try:
            time = self.edf.starttime
        except ValueError:
            time = datetime.time()
            notes.append("its start time cannot be read, and was left out")
        with suppress(ValueError):  # EDF+ has four digits to the year, or X for an anonymous date.
            is_plus = re.match(
                r"Startdate (X|\d+-\w+-\d+)", self.edf.local_recording_identification
            )
            date = self.edf.recording.startdate if is_plus else self.edf.startdate
            return datetime.datetime.combine(date, time)
        return None if time == datetime.time() else time

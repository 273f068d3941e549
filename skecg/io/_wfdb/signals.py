"""The samples in a WFDB record's signal files.

wfdb decodes the rare formats. It can be reached only through its own header parser, and joins
segments without regard to their units, so the formats that databases use are unpacked here.
"""

from functools import lru_cache

import numpy as np

from skecg._core import Array
from skecg._core.signals import with_length
from skecg.io._lazy import read_bytes
from skecg.io._names import beside
from skecg.io._reading import blaming
from skecg.io._wfdb.header import Header

_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10,
         508: 8, 516: 16, 524: 24}  # fmt: skip
_FLAC = (508, 516, 524)
_PLAIN = {16: "<i2", 32: "<i4", 61: ">i2", 80: "u1", 160: "<u2"}


class SignalFile:
    """One file, whose frames hold a sample or more of each of the signals at `indices` in turn."""

    def __init__(self, header: Header, indices: list[int]) -> None:
        self._header = header
        self._indices = indices
        self._signals = [header.signals[index] for index in indices]
        first = self._signals[0]
        self._path = path = beside(header.path, first.file)
        self._format = first.format
        self._columns = np.cumsum([0, *(signal.per_frame for signal in self._signals)]).tolist()
        self._frames = lru_cache(1)(self._read_frames)  # Each signal asks for the same ones.
        if not path.is_file():
            raise ValueError(f"its signal file {path.name} is missing. Put it beside the header.")
        if self._format not in _BITS or any(s.format != self._format for s in self._signals):
            raise ValueError(f"{path.name} is not in one of WFDB's formats. Correct the header.")
        if self._format in _FLAC:
            import soundfile

            with blaming(f"{path.name} is not valid FLAC"):
                held = (soundfile.info(path).frames - first.offset) // first.per_frame
        else:
            bits = 32 / 3 if self._format in (310, 311) else _BITS[self._format]
            held = 8 * (path.stat().st_size - first.offset) / (bits * self._columns[-1])
        self.n_frames = max(0, int(held))

    def read(self, index: int, start: int, stop: int) -> Array:
        """One signal over some frames, in its unit, with NaN for missing samples."""
        signal = self._signals[index]
        length = (stop - start) * signal.per_frame
        start, stop = (min(frame + signal.skew, self.n_frames) for frame in (start, stop))
        digital = self._frames(start, stop)[:, self._columns[index] : self._columns[index + 1]]
        known = digital.astype(float).ravel()
        if self._format != 8:
            known[known == -(2 ** (_BITS[self._format] - 1))] = np.nan
        known -= signal.baseline
        known /= signal.gain
        return known if len(known) == length else with_length(known, length, np.nan)

    def matches_checksums(self, n_frames: int) -> list[bool]:
        """For each signal that has a checksum, whether its samples sum to that, in 16 bits."""
        signals = self._signals
        if self._format == 8 or not any(signal.checksum for signal in signals):
            return []
        sums = np.zeros(self._columns[-1], np.int64)
        step = 2**20 // self._columns[-1] + 1
        for start in range(0, n_frames, step):
            sums += self._frames(start, min(start + step, n_frames)).sum(axis=0, dtype=np.int64)
        pairs = zip(signals, np.add.reduceat(sums, self._columns[:-1]).tolist(), strict=True)
        return [
            (total - signal.checksum) % 2**16 == 0 for signal, total in pairs if signal.checksum
        ]

    def _read_frames(self, start: int, stop: int) -> Array:
        """Digital values, as (frames, samples in a frame)."""
        first, count = start * self._columns[-1], (stop - start) * self._columns[-1]
        offset = self._signals[0].offset
        if dtype := _PLAIN.get(self._format):
            size = np.dtype(dtype).itemsize
            values = read_bytes(self._path, offset + first * size, count * size).view(dtype)
            if "u" in dtype:
                values = values.astype(np.int32) - 2 ** (8 * size - 1)
        elif self._format == 212:  # two samples in three bytes
            content = read_bytes(self._path, offset + first // 2 * 3, 3 * (count // 2 + 1))
            low, shared, high = (
                np.pad(content, (0, -len(content) % 3)).astype("i4").reshape(-1, 3).T
            )
            values = np.column_stack([low | (shared & 15) << 8, high | (shared >> 4) << 8]).ravel()
            values = (values[first % 2 :][:count] ^ 2048) - 2048
        else:
            values = self._through_wfdb(start, stop) if count else np.zeros(0, int)
        return np.asfortranarray(values.reshape(-1, self._columns[-1]))  # Signals are read singly.

    def _through_wfdb(self, start: int, stop: int) -> Array:
        import wfdb

        # Format 8 holds differences, which wfdb sums from wherever it starts to read.
        first = 0 if self._format == 8 or not self._header.n_frames else start
        last = self._header.n_frames and min(stop, self._header.n_frames)
        options = {"physical": False, "smooth_frames": False, "ignore_skew": True}
        with blaming(f"{self._path.name} or its header is corrupt"):
            name = str(self._header.path.with_suffix(""))
            signals = wfdb.rdrecord(name, first, last, self._indices, **options).e_d_signal
            pairs = zip(signals, self._signals, strict=True)
            frames = np.hstack([values.reshape(-1, signal.per_frame) for values, signal in pairs])
        return frames[start - first : stop - first]

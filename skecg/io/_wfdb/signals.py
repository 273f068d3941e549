"""The storage formats of WFDB's signal files, as signal(5) specifies them.

wfdb's decoder can be reached only through its header parser, one signal at a time.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skecg._core import Array
from skecg.io._digital import int24
from skecg.io._failures import blaming
from skecg.io._lazy import read_bytes
from skecg.io._wfdb.header import Signal


class _Packing(NamedTuple):
    """`n_samples` of `bits` each, in `size` bytes."""

    bits: int
    n_samples: int
    size: int
    unpack: Callable[[Array], Array]


def _signed(values: Array, bits: int) -> Array:
    return (values ^ (1 << bits - 1)) - (1 << bits - 1)


def _unpack_212(content: Array) -> Array:
    low, shared, high = content.reshape(-1, 3).astype(np.int32).T
    return _signed(np.column_stack([low | (shared & 15) << 8, high | (shared >> 4) << 8]), 12)


def _unpack_310(content: Array) -> Array:
    first, second = content.view("<u2").reshape(-1, 2).astype(np.int32).T
    third = first >> 11 | (second >> 11) << 5
    return _signed(np.column_stack([first >> 1 & 1023, second >> 1 & 1023, third]), 10)


def _unpack_311(content: Array) -> Array:
    return _signed(content.view("<i4")[:, None] >> np.array([0, 10, 20], np.int32) & 1023, 10)


_PACKINGS = {
    8: _Packing(8, 1, 1, lambda content: content.view("i1")),  # differences
    16: _Packing(16, 1, 2, lambda content: content.view("<i2")),
    24: _Packing(24, 1, 3, lambda content: int24(content)),
    32: _Packing(32, 1, 4, lambda content: content.view("<i4")),
    61: _Packing(16, 1, 2, lambda content: content.view(">i2")),
    80: _Packing(8, 1, 1, lambda content: content.astype(np.int16) - 2**7),
    160: _Packing(16, 1, 2, lambda content: content.view("<u2").astype(np.int32) - 2**15),
    212: _Packing(12, 2, 3, _unpack_212),
    310: _Packing(10, 3, 4, _unpack_310),
    311: _Packing(10, 3, 4, _unpack_311),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


class SignalFile:
    """One file, whose frames hold a sample or more of each of its `signals` in turn."""

    def __init__(self, path: Path, signals: Sequence[Signal]) -> None:
        self._path = path
        self._signals = signals
        self._format = signals[0].format
        self._offset = signals[0].offset
        self._columns = np.cumsum([0, *(signal.per_frame for signal in signals)]).tolist()
        self._frames = lru_cache(1)(self._read_frames)  # Each signal asks for the same ones.
        if not path.is_file():
            raise ValueError(f"its signal file {path.name} is missing. Put it beside the header.")
        if any(signal.format != self._format for signal in signals):
            raise ValueError(f"{path.name} is said to be in several formats. Correct the header.")
        if self._format in _FLAC_BITS:
            import soundfile

            with blaming(f"{path.name} is not valid FLAC"):
                held = soundfile.info(path).frames - self._offset
            self.n_frames = max(0, held // signals[0].per_frame)
        elif packing := _PACKINGS.get(self._format):
            held = (path.stat().st_size - self._offset) * packing.n_samples // packing.size
            self.n_frames = max(0, held // self._columns[-1])
        else:
            raise ValueError(
                f"{path.name} is said to be in format {self._format}, which WFDB lacks."
            )

    def read(self, index: int, start: int, stop: int) -> Array:
        """One signal over some frames, in its unit, with NaN for missing samples."""
        signal = self._signals[index]
        is_summed = self._format == 8
        samples = np.full((stop - start) * signal.per_frame, np.nan)
        start, stop = (min(frame + signal.skew, self.n_frames) for frame in (start, stop))
        frames = self._frames(0 if is_summed else start, stop)
        digital = frames[:, self._columns[index] : self._columns[index + 1]].ravel()
        if is_summed:
            known = (signal.first_value + np.cumsum(digital))[start * signal.per_frame :]
        else:
            bits = _FLAC_BITS.get(self._format) or _PACKINGS[self._format].bits
            known = np.where(digital == -(2 ** (bits - 1)), np.nan, digital)
        samples[: len(known)] = (known - signal.baseline) / signal.gain
        return samples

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
        width = self._columns[-1]
        if self._format in _FLAC_BITS:
            return self._read_flac(start, stop)
        packing = _PACKINGS[self._format]
        first, skipped = divmod(start * width, packing.n_samples)
        content = np.zeros(
            (math.ceil(stop * width / packing.n_samples) - first) * packing.size, np.uint8
        )
        stored = read_bytes(self._path, self._offset + first * packing.size, len(content))
        content[: len(stored)] = stored  # The last group may be cut short.
        values = packing.unpack(content).ravel()
        return values[skipped : skipped + (stop - start) * width].reshape(-1, width)

    def _read_flac(self, start: int, stop: int) -> Array:
        import soundfile

        per_frame = self._signals[0].per_frame
        n_signals = len(self._signals)
        first, last = (self._offset + frame * per_frame for frame in (start, stop))
        with blaming(f"{self._path.name} is corrupt or truncated"):
            values = soundfile.read(self._path, start=first, stop=last, dtype="int32")[0]
            frames = values.reshape(stop - start, per_frame, n_signals).swapaxes(1, 2)
            return frames.reshape(stop - start, self._columns[-1]) >> 32 - _FLAC_BITS[self._format]

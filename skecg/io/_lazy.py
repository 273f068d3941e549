"""Samples that stay on disk until they are asked for."""

import threading
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from skecg._core import Array, Source

CHUNK = 2**19  # samples


def chunk_size(n_channels: int) -> int:
    """Samples of each channel to handle at a time, so that many need no more memory than eight."""
    return 8 * CHUNK // max(8, n_channels)


class LazySamples:
    """Acts as a 1-D array for slicing, and calls `load(start, stop)` for whole chunks."""

    def __init__(self, length: int, load: Callable[[int, int], Array], step: int = CHUNK) -> None:
        self._length = length
        self._step = step
        self._lock = threading.Lock()
        self._chunk = lru_cache(2)(lambda at: load(at, min(at + step, length)))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, where: slice) -> Array:
        start, stop, _ = where.indices(self._length)
        result = np.empty(max(stop - start, 0))
        for at in range(start - start % self._step, stop, self._step):
            low, high = max(start, at), min(stop, at + self._step)
            with self._lock:
                result[low - start : high - start] = self._chunk(at)[low - at : high - at]
        return result


def read_bytes(path: Path, offset: int, count: int) -> Array:
    """Up to `count` bytes. Unlike a memory map, this leaves nothing resident."""
    return np.fromfile(path, np.uint8, count, offset=min(offset, path.stat().st_size))


class Spool:
    """A 1-D float64 array in a file. Unlike a memory map, it never adds to resident memory."""

    def __init__(self, path: Path, length: int) -> None:
        self._path = path
        self._length = length
        path.touch()

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, where: slice) -> Array:
        start, stop, _ = where.indices(self._length)
        return np.fromfile(self._path, count=max(stop - start, 0), offset=8 * start)

    def __setitem__(self, where: slice, values: Array) -> None:
        with self._path.open("r+b") as file:
            file.seek(8 * where.start)
            file.write(np.ascontiguousarray(values, np.float64).data)


def chunks(samples: Source) -> Iterator[tuple[int, Array]]:
    """Each chunk, with where it starts."""
    for start in range(0, len(samples), CHUNK):
        yield start, samples[start : start + CHUNK]

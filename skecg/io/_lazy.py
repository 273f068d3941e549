"""Samples that stay on disk until they are asked for."""

import threading
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from skecg._core import Array, LazySource, Source

CHUNK = 2**19  # samples


def chunk_size(n_channels: int) -> int:
    """Samples of each channel to handle at a time, so that many need no more memory than 32."""
    return 8 * CHUNK // max(32, n_channels)


def in_chunks(length: int, load: Callable[[int, int], Array], step: int) -> Source:
    """Samples that call `load(start, stop)` only for whole chunks, and keep the last two."""
    lock = threading.Lock()
    chunk = lru_cache(2)(lambda at: load(at, min(at + step, length)))

    def gather(start: int, stop: int) -> Array:
        result = np.empty(stop - start)
        for at in range(start - start % step, stop, step):
            low, high = max(start, at), min(stop, at + step)
            with lock:
                result[low - start : high - start] = chunk(at)[low - at : high - at]
        return result

    return LazySource(length, gather)


def read_bytes(path: Path, offset: int, count: int) -> Array:
    """Up to `count` bytes. Unlike a memory map, this leaves nothing resident."""
    return np.fromfile(path, np.uint8, count, offset=min(offset, path.stat().st_size))


class Spool(LazySource):
    """A 1-D float64 array in a file. Unlike a memory map, it never adds to resident memory."""

    def __init__(self, path: Path, length: int) -> None:
        super().__init__(
            length, lambda start, stop: np.fromfile(path, float, stop - start, offset=8 * start)
        )
        self._path = path
        path.touch()

    def __setitem__(self, where: slice, values: Array) -> None:
        with self._path.open("r+b") as file:
            file.seek(8 * where.start)
            file.write(np.ascontiguousarray(values, np.float64).data)


def chunks(samples: Source) -> Iterator[tuple[int, Array]]:
    """Each chunk, with where it starts."""
    for start in range(0, len(samples), CHUNK):
        yield start, samples[start : start + CHUNK]

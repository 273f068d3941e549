"""A plan's result, computed only where it is looked at, and equal to that of a whole run."""

import threading
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from skecg._core import Array, Source, fade_in
from skecg._runner.blas import serial_blas
from skecg._runner.running import Schedule


def lazy_rows(schedule: Schedule, n_rows: int, length: int, n_cached: int) -> list[Source]:
    """Each row of the result, as something to slice. The last `n_cached` blocks are kept."""
    blocks = schedule.blocks
    lock = threading.Lock()
    starts = np.array([block.keep.start for block in blocks], int)
    stops = np.array([block.keep.stop for block in blocks], int)

    @lru_cache(n_cached)
    def faded(index: int) -> Array:
        """With its ends weighted so that it and its neighbours need only be added."""
        read, keep, overlap = blocks[index]
        with serial_blas():
            result = schedule.compute(read).reshape(n_rows, -1)
        kept = result[:, keep.start - read.start : keep.stop - read.start].astype(np.float64)
        shared = blocks[index - 1].overlap if index else 0
        kept[:, :shared] *= fade_in(shared)
        kept[:, kept.shape[1] - overlap :] *= 1 - fade_in(overlap)
        return kept

    def load(row: int, start: int, stop: int) -> Array:
        samples = np.zeros(stop - start)
        is_covered = np.zeros(stop - start, bool)
        for index in np.flatnonzero((stops > start) & (starts < stop)).tolist():
            low, high = max(start, starts[index]), min(stop, stops[index])
            with lock:
                part = faded(index)[row, low - starts[index] : high - starts[index]]
            samples[low - start : high - start] += part
            is_covered[low - start : high - start] = True
        return np.where(is_covered, samples, np.nan)

    return [_Row(load, row, length) for row in range(n_rows)]


class _Row:
    def __init__(self, load: Callable[[int, int, int], Array], row: int, length: int) -> None:
        self._load = load
        self._row = row
        self._length = length

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, where: slice) -> Array:
        start, stop, _ = where.indices(self._length)
        return self._load(self._row, start, max(stop, start))

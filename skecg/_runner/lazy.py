"""A plan's result, computed only where it is looked at, and equal to that of a whole run."""

import threading
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from skecg._core import Array, LazySource, Source
from skecg._core.dsp import fade_in
from skecg._runner.blocks import Plan
from skecg._runner.run import denoise_block


def run_lazily(
    leads: Sequence[Source], plan: Plan, n_fields: int, n_cached: int
) -> list[list[Source]]:
    """For each lead, each field of the result. The last `n_cached` blocks are kept."""
    length = len(leads[0])
    blocks = plan.blocks(length)
    lock = threading.Lock()
    starts = np.array([block.keep.start for block in blocks], int)
    stops = np.array([block.keep.stop for block in blocks], int)

    @lru_cache(n_cached)
    def faded(index: int) -> Array:
        """With its ends weighted so that it and its neighbours need only be added."""
        read, keep, overlap = blocks[index]
        result = denoise_block(leads, plan, blocks[index]).reshape(n_fields, len(leads), -1)
        kept = result[..., keep.start - read.start : keep.stop - read.start].astype(np.float64)
        shared = blocks[index - 1].overlap if index else 0
        kept[..., :shared] *= fade_in(shared)
        kept[..., kept.shape[-1] - overlap :] *= 1 - fade_in(overlap)
        return kept

    def load(field: int, row: int, start: int, stop: int) -> Array:
        samples = np.zeros(stop - start)
        is_covered = np.zeros(stop - start, bool)
        for index in np.flatnonzero((stops > start) & (starts < stop)).tolist():
            low, high = max(start, starts[index]), min(stop, stops[index])
            with lock:
                part = faded(index)[field, row, low - starts[index] : high - starts[index]]
            samples[low - start : high - start] += part
            is_covered[low - start : high - start] = True
        return np.where(is_covered, samples, np.nan)

    return [
        [LazySource(length, partial(load, field, row)) for field in range(n_fields)]
        for row in range(len(leads))
    ]

"""What a method for one finite lead needs: a first pass over the whole, and its gaps bridged."""

from dataclasses import dataclass, replace

import numpy as np

from skecg._core import Array, Source
from skecg._core.dsp import bridged, is_stuck, runs, spread
from skecg._core.signals import INFINITY_ERROR
from skecg._runner.blocks import Plan

_TILE = 2**14  # samples
_MOST_TILES = 16
_FLAT = 32  # equal samples in a row that no live lead gives


@dataclass(frozen=True)
class Survey:
    """What was seen of a signal.

    `tiles` are stretches from all over it, or the whole of a short one, with NaN for
    samples that are missing or stuck. `gaps` has the (start, stop) of each run of NaN.
    """

    tiles: list[Array]
    gaps: Array
    peak_to_peak: float

    def sample(self, n_times: int) -> Array:
        """About `n_times` live samples, in a few long stretches."""
        tiles = spread(self.tiles, max(1, round(n_times / _TILE)))
        joined = np.concatenate([np.empty(0), *tiles])
        return joined[~np.isnan(joined)]


def take_survey(source: Source) -> Survey:
    low, high = np.inf, -np.inf
    live = []
    gaps = [np.empty((0, 2), int)]
    count = max(1, round(len(source) / _TILE))
    for index in range(count):
        where = slice(len(source) * index // count, len(source) * (index + 1) // count)
        tile = source[where]
        least, most = float(np.fmin.reduce(tile)), float(np.fmax.reduce(tile))
        if np.isinf([least, most]).any():
            raise ValueError(INFINITY_ERROR)
        missing = np.isnan(tile)
        if missing.any():
            gaps.append(where.start + runs(missing))
        low, high = np.fmin(low, least), np.fmax(high, most)
        if least < most:
            live.append(where)
    tiles = [_without_flats(source[where]) for where in spread(live, _MOST_TILES)]
    return Survey(tiles, _merge_touching(np.concatenate(gaps)), max(float(high - low), 0.0))


def across_gaps(plan: Plan, gaps: Array) -> Plan:
    """From a `plan` for one finite lead. The `gaps` part it, and any other is crossed by a line."""

    def denoise(leads: Array) -> Array:
        (x,) = leads
        missing = np.isnan(x)
        return x if missing.all() else np.where(missing, np.nan, plan.denoise(bridged(x)))

    return replace(plan, denoise=denoise, gaps=gaps.tolist())


def parting_gaps(gaps: Array, length: int, longest_bridge: float) -> Array:
    """Of rows of (start, stop), those that are too long to bridge, or have nothing on one side."""
    starts, stops = gaps.T
    return gaps[(stops - starts > longest_bridge) | (starts == 0) | (stops == length)]


def _without_flats(samples: Array) -> Array:
    return np.where(is_stuck(samples, _FLAT), np.nan, samples.astype(np.float64))


def _merge_touching(gaps: Array) -> Array:
    edges, counts = np.unique(gaps, return_counts=True)
    return edges[counts == 1].reshape(-1, 2)

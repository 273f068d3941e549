"""Which gaps are bridged, and which part a signal. Gaps are rows of (start, stop)."""

import numpy as np

from skecg._core import Array


def parting_gaps(gaps: Array, length: int, longest_bridge: float) -> Array:
    """Those that are too long to bridge, or have nothing on one side."""
    starts, stops = gaps.T
    return gaps[(stops - starts > longest_bridge) | (starts == 0) | (stops == length)]


def stretches_between(gaps: Array, length: int) -> list[tuple[int, int]]:
    edges = np.concatenate([[0], gaps.ravel(), [length]]).reshape(-1, 2)
    return [(start, stop) for start, stop in edges.tolist() if start < stop]

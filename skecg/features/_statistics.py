"""Statistics of a few dozen values, some of which count for less."""

from typing import Any

import numpy as np

from skecg._core import Array


def correlation(a: Array, b: Array) -> Any:
    """Along the last axis, with one signal `b`; zero for a flat line."""
    a, b = a - a.mean(axis=-1, keepdims=True), b - b.mean()
    return a @ b / np.sqrt(np.square(a).sum(axis=-1) * (b @ b) + 1e-18)


def weighted_mean(values: Array, weights: Array) -> float:
    return float(values @ weights / weights.sum())


def weighted_quantiles(
    name: str, values: Array, weights: Array, *percents: int
) -> dict[str, float]:
    """As features called, for instance, name_p10 and name_p90."""
    found = np.percentile(values, percents, weights=weights, method="inverted_cdf")
    return {f"{name}_p{percent}": value for percent, value in zip(percents, found, strict=True)}

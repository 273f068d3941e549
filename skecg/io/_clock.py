"""The sampling rate and the gaps that a column of time stamps implies."""

from typing import NamedTuple

import numpy as np

from skecg._core import Array

_ROUNDING_SHARE = 0.02  # Longer steps that are this common are rounding, not lost samples.


class Clock(NamedTuple):
    """`step` and its `tolerance` are in the stamps' unit; `places` is each row's sample."""

    step: float
    tolerance: float
    places: Array


def fit_clock(stamps: Array) -> Clock | None:
    """Allows for rounding, jitter and one stamp per packet. None if time does not advance."""
    steps = np.diff(stamps)
    if not len(steps) or not np.isfinite(steps).all() or stamps[-1] <= stamps[0]:
        return None
    ticks = steps[steps > 0.25 * np.median(steps[steps > 0])]
    in_packets = len(ticks) < 0.6 * len(steps)
    if steps.min() < (0 if in_packets else -0.5 * np.median(ticks)):
        return None
    if in_packets:
        # Only where the stamp changes does it tell the time.
        rows = np.flatnonzero(steps > 0) + 1
        jumps = steps > 1.75 * np.median(ticks)
    else:
        rows = np.arange(len(stamps))
        jumps = steps > _longest_ordinary(steps)
    stretches = np.concatenate([[0], np.cumsum(jumps)])

    def centred(values: Array) -> Array:
        labels = stretches[rows]
        return values - (np.bincount(labels, values) / np.bincount(labels).clip(1))[labels]

    x, y = centred(rows.astype(float)), centred(stamps[rows] - stamps[0])
    if not x.any():
        return None
    step = float(x @ y / (x @ x))
    wobble = float(np.abs(y - step * x).max())

    ordinary = np.median(ticks) if in_packets else step
    lost = np.where(jumps, np.minimum(np.round((steps - ordinary) / step), 2.0**40), 0)
    places = np.concatenate([[0], np.cumsum(1 + lost)])
    return Clock(step, wobble / np.abs(x).max() + 1e-9 * step, places)


def _longest_ordinary(steps: Array) -> float:
    usual = float(np.median(steps))
    jitter = usual - float(np.quantile(steps, 0.005))  # Lost samples never shorten a step.
    limit = usual + max(0.5 * usual, 2.5 * jitter) + 1e-6 * usual
    doubled = np.isclose(steps, 2 * usual, rtol=1e-3)
    if (
        doubled.sum() > max(_ROUNDING_SHARE * len(steps), 3)
        and np.ptp(np.diff(np.flatnonzero(doubled)[:20])) <= 1
    ):
        return max(limit, 2.5 * usual)  # Evenly spread, so the stamps are just that coarse.
    return limit


def roundest(value: float, tolerance: float) -> float:
    """The number with the fewest decimals within a relative `tolerance` of `value`."""
    rounded = (round(value, decimals) for decimals in range(7))
    return next((r for r in rounded if abs(r - value) <= tolerance * value), value)

"""The sampling rate and the gaps that a column of time stamps implies."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skecg._core import Array

_ROUNDING_SHARE = 0.02  # Longer steps that are this common are rounding, not lost samples.
_MOST_FITTED = 2**17  # stamps; more would add nothing to the rate's precision
_LONGEST_DELAY = 1024  # samples by which packets may be held up, and still catch up


class Clock(NamedTuple):
    """`step` and its `tolerance` are in the stamps' unit. Before each of `gap_rows`, `n_lost`."""

    step: float
    tolerance: float
    gap_rows: Array
    n_lost: Array


def fit_clock(stamps: Array) -> Clock | None:
    """Allows for rounding, jitter and one stamp per packet. None if time does not advance."""
    steps = np.diff(stamps)
    if not len(steps) or not np.isfinite(steps).all() or stamps[-1] <= stamps[0]:
        return None
    first_steps = steps[:_MOST_FITTED] if steps[:_MOST_FITTED].max() > 0 else steps
    tick = 0.25 * max(np.median(first_steps[first_steps > 0]), _typical_step(stamps, 128))
    if not (first_steps > tick).any():
        return None
    is_in_packets = np.mean(first_steps > tick) < 0.6
    if steps.min() < (0 if is_in_packets else -0.5 * np.median(first_steps[first_steps > tick])):
        return None
    if is_in_packets or (steps < 0.6 * np.median(first_steps)).any():
        # Only the last row of each packet tells the time.
        rows = np.append(np.flatnonzero(steps > tick), len(steps))
        return _fit_packets(rows, stamps[rows] - stamps[0])
    jumps = np.flatnonzero(steps > _longest_ordinary(first_steps))
    rows = np.arange(0, len(stamps), len(stamps) // _MOST_FITTED + 1)
    if (fit := _fit_line(rows, stamps[rows] - stamps[0], jumps + 1)) is None:
        return None
    return Clock(*fit, jumps + 1, np.round(steps[jumps] / fit[0]) - 1)


def _typical_step(stamps: Array, longest_lag: int) -> float:
    """The median over stretches of several stamps, in which jitter averages out."""
    first_stamps = stamps[:_MOST_FITTED]
    lag = min(longest_lag, max(1, len(stamps) // 8))
    return float(np.median(first_stamps[lag:] - first_stamps[:-lag])) / lag


def _fit_line(rows: Array, times: Array, gap_rows: Array) -> tuple[float, float] | None:
    """The least-squares step, with an intercept between each two gaps, and its tolerance."""
    stretches = np.searchsorted(gap_rows, rows, side="right")

    def centred(values: Array) -> Array:
        return values - (np.bincount(stretches, values) / np.bincount(stretches).clip(1))[stretches]

    x, y = centred(rows.astype(float)), centred(times)
    if not x.any() or not (step := float(x @ y / (x @ x))) > 0:
        return None
    errors = y - step * x
    at_worst = np.abs(errors).max() / np.abs(x).max()
    standard_error = errors.std() / np.sqrt(x @ x)
    # The first holds for rounding too. Under heavy jitter it would doubt a rate that is well known.
    return step, float(min(at_worst, max(6 * standard_error, 0.002 * step))) + 1e-9 * step


def _fit_packets(rows: Array, times: Array) -> Clock | None:
    """A packet that arrives late is followed by others that catch up. After a loss, none does.

    So samples are lost only where the least delay among the coming packets rises.
    """
    if len(rows) < 3:
        return None
    sizes = np.diff(rows)
    lag = min(8, max(1, len(rows) // 8))
    size = float(np.median(sizes))
    step = float(np.median((times[lag:] - times[:-lag]) / (rows[lag:] - rows[:-lag])))
    # The step is refined as the look-ahead grows, since its error adds up over more packets.
    longest = int(_LONGEST_DELAY / size)
    for reach in (16, max(16, longest // 4), max(16, longest)):
        delays = times - step * rows
        least = ndimage.minimum_filter1d(delays, reach, mode="nearest", origin=-(reach // 2))
        jitter = (delays - least)[:-1].max()
        rises = np.diff(least)
        # Near the end, too few packets follow to show whether they would have caught up.
        n_following = np.arange(len(rises), 0, -1)
        is_near_the_end = (n_following < 12) | (n_following * size * step < jitter)
        limits = 0.6 * size * step + 1.5 * jitter * is_near_the_end
        limits[-1] += size * step  # The last packet may be cut short.
        jumps = np.flatnonzero(rises > limits)
        if (fit := _fit_line(rows[:-1], times[:-1], rows[jumps] + 1)) is None:
            return None
        step, tolerance = fit
    # Where packets are of one size, whole packets are lost.
    quantum = size if np.mean(sizes % size == 0) > 0.9 else 1
    n_lost = np.round(rises[jumps] / step / quantum) * quantum
    return Clock(step, tolerance, rows[jumps] + 1, n_lost)


def _longest_ordinary(steps: Array) -> float:
    median = float(np.median(steps))
    jitter = median - float(np.quantile(steps, 0.005))  # Lost samples never shorten a step.
    limit = median + max(0.5 * median, 2.5 * jitter) + 1e-6 * median
    doubled = np.isclose(steps, 2 * median, rtol=1e-3)
    if (
        doubled.sum() > max(_ROUNDING_SHARE * len(steps), 3)
        and np.ptp(np.diff(np.flatnonzero(doubled)[:20])) <= 1
    ):
        return max(limit, 2.5 * median)  # Evenly spread, so the stamps are just that coarse.
    return limit


def roundest(value: float, tolerance: float) -> float:
    """The number with the fewest decimals within a relative `tolerance` of `value`."""
    rounded = (round(value, decimals) for decimals in range(7))
    return next((r for r in rounded if abs(r - value) <= tolerance * value), value)

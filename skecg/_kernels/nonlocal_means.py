"""Non-local means in one dimension.

Both kernels walk along time and keep one running patch distance per lag, so the loop
over lags runs on vector instructions, whichever the machine has.
"""

import math
from typing import Any

import numpy as np

from skecg._core import Array, Level
from skecg._kernels.compile import kernel
from skecg._kernels.exp2 import exp2_of_negative

# The fast kernel holds the exponent of each weight, 2**-d, as an integer with 16
# fractional bits. Integer running sums are exact: they neither drift nor remember an artefact.
_ONE = 1 << 16
_CUTOFF = 32 * _ONE  # weights below 2**-32 are zero
# The half-width at which a sum of cutoffs still fits its bits: with a changing λ, and without.
_WIDEST_PATCH = (255, 1022)
_WIDEST_RANGE = 100  # of a changing λ, within which those bits resolve quiet and loud alike
_HEADROOM = 2.5  # of the largest λ over the unit, before its squares reach the cutoff
_ROUNDER = np.float32(2**23)  # adding it leaves a float's rounded value in its low bits
_ROUNDER_BITS = 0x4B000000
_LANES = 32  # lag counts are rounded up to this, which spares a scalar remainder loop
_LAG_TILE = 2048  # lags per pass, to stay in the first-level cache
_FAR = 1e17  # matches no sample, and its square is still a float32
_PAIRS_PER_CALL = 2**25  # Python sees Ctrl-C between calls


def nlm(
    x: Array,
    patch: int,
    search: int,
    bandwidth: Level,
    *,
    center_correction: bool = False,
    max_distance: float = math.inf,
) -> Array:
    """Equations 1 to 3 of Tracey and Miller, with half-widths in samples and λ in units of `x`.

    Patches whose Euclidean distance is `max_distance` or more get no weight. With a λ for
    each sample, two patches are compared at the larger λ, and each is trusted by 1 / λ².
    """
    search, least, most = min(search, len(x) - 1), np.min(bandwidth), np.max(bandwidth)
    if search == 0 or least == 0:
        return x.copy()
    # In these units, a squared patch distance times the precision is the weight's exponent.
    unit = float(max(least, most / _HEADROOM))
    scale = math.sqrt(math.log2(math.e) / (2 * (2 * patch + 1))) / unit
    padded = np.pad((x - np.median(x[:: len(x) // 256 + 1])) * scale, patch, "reflect")
    precisions = np.square(unit / bandwidth) if np.ndim(bandwidth) else None
    fits_fixed_point = most <= _WIDEST_RANGE * least and patch <= _WIDEST_PATCH[precisions is None]
    if center_correction or math.isfinite(max_distance) or not fits_fixed_point:
        limit = min(max_distance * scale, 1e150) ** 2
        shifts = _shifts_in_double(padded, precisions, patch, search, center_correction, limit)
    else:
        shifts = _shifts_in_fixed_point(padded, precisions, patch, search)
    return x + shifts / scale


def _shifts_in_fixed_point(padded: Array, precisions: Any, patch: int, search: int) -> Array:
    """How far each sample moves: the weighted sum of its differences, over the sum of weights."""
    n_times, unit = len(padded) - 2 * patch, math.sqrt(_ONE)
    samples = np.full(len(padded) + _LANES + 1, _FAR, np.float32)
    samples[: len(padded)] = np.clip(padded * unit, -_FAR / 100, _FAR / 100)
    pull = np.zeros(n_times + _LANES, np.float32)
    mass = np.ones_like(pull)
    if precisions is not None:
        # Times 128, they also give a distance the 23 fractional bits of an exponent.
        # Lanes past the end get no trust, as a large λ may not keep them out.
        precisions = 128 * np.pad(precisions, (0, _LANES)).astype(np.float32)
        mass[:] = precisions
    for first_lag in range(1, search + 1, _LAG_TILE):
        n_lags = min(_LAG_TILE, search + 1 - first_lag)
        _credit_pairs(samples, precisions, n_times, patch, first_lag, n_lags, pull, mass)
    return (pull[:n_times] / mass[:n_times]).astype(np.float64) / unit


@kernel
def _credit_pairs(
    samples: Array,
    precisions: Any,
    n_times: int,
    patch: int,
    first_lag: int,
    n_lags: int,
    pull: Array,
    mass: Array,
) -> None:
    """Weigh each pair of samples s and t once, and credit the weight to both.

    `distances[k]` is that between the patches at s and at t + k. From one s to the next,
    one pair of samples enters it and one leaves. `precisions` is None for a steady λ, and
    numba then compiles the branches on it away.
    """
    width = 2 * patch + 1
    distances = np.zeros(_whole_vectors(min(n_lags, n_times - first_lag)), np.uint32)
    distances[n_lags:] = _CUTOFF if precisions is None else 2**30  # lanes beyond the last lag
    for offset in range(width):
        others = samples[offset + first_lag :]
        for k in range(len(distances)):
            distances[k] += np.uint32(_square_bits(samples[offset] - others[k]) - _ROUNDER_BITS)

    for s in range(n_times - first_lag):
        t = s + first_lag
        centre, centres = samples[s + patch], samples[t + patch :]
        leaving, leavings = samples[s], samples[t:]
        entering, enterings = samples[s + width], samples[t + width :]
        if precisions is not None:
            own_precision, other_precisions = precisions[s], precisions[t:]
        pulls, masses = pull[t:], mass[t:]
        own_pull = own_mass = np.float32(0)
        for k in range(_whole_vectors(min(n_lags, n_times - t))):
            # The update is for the next step, so that the weight need not wait for it.
            distance = distances[k]
            change = _square_bits(entering - enterings[k]) - _square_bits(leaving - leavings[k])
            distances[k] = np.uint32(distance + np.uint32(change))

            if precisions is not None:
                other = other_precisions[k]
                weight = _scaled_weight(distance, min(own_precision, other))
            else:
                weight, other, own_precision = _weight(distance), np.float32(1), np.float32(1)
            tug = weight * (centres[k] - centre)
            own_pull += tug * other
            own_mass += weight * other
            pulls[k] -= tug * own_precision
            masses[k] += weight * own_precision
        pull[s] += own_pull
        mass[s] += own_mass


@kernel
def _scaled_weight(distance: np.uint32, precision: np.float32) -> np.float32:
    exponent = np.float32(np.int32(distance)) * precision
    weight = exp2_of_negative(np.int32(exponent))
    return weight if exponent < np.float32(128 * _CUTOFF) else np.float32(0)


@kernel
def _whole_vectors(count: int) -> int:
    return (count + _LANES - 1) // _LANES * _LANES


@kernel
def _square_bits(difference: np.float32) -> np.int32:
    """`_ROUNDER_BITS` plus the rounded square, which is capped at the cutoff."""
    bits = np.float32(difference * difference + _ROUNDER).view(np.int32)
    return min(bits, np.int32(_ROUNDER_BITS + _CUTOFF))


@kernel
def _weight(distance: np.uint32) -> np.float32:
    """2**-distance, for a distance with 16 fractional bits."""
    weight = exp2_of_negative(np.int32(np.int32(distance) * 128))
    return weight if distance < np.uint32(_CUTOFF) else np.float32(0)


def _shifts_in_double(
    padded: Array, precisions: Any, patch: int, search: int, center_correction: bool, limit: float
) -> Array:
    shifts = np.empty(len(padded) - 2 * patch)
    samples = np.pad(padded, search + 1, "edge")
    precisions = np.ones(len(shifts)) if precisions is None else precisions
    step, options = max(1, min(2048, _PAIRS_PER_CALL // search)), (center_correction, limit)
    for start in range(0, len(shifts), step):
        stop = min(start + step, len(shifts))
        _weigh_each_sample(samples, precisions, patch, search, options, start, stop, shifts)
    return shifts


@kernel
def _weigh_each_sample(
    samples: Array,
    precisions: Array,
    patch: int,
    search: int,
    options: tuple[bool, float],
    start: int,
    stop: int,
    shifts: Array,
) -> None:
    """The options need a sample's distances all at once, and to full precision."""
    center_correction, limit = options
    width, n_times = 2 * patch + 1, len(shifts)
    distances, scaled = np.zeros((2, 2 * search + 1))
    for offset in range(start + 1, start + 1 + width):
        others = samples[offset:]
        for k in range(len(distances)):
            distances[k] += (samples[offset + search] - others[k]) ** 2

    for s in range(start, stop):
        low, high = max(0, search - s), min(len(distances), n_times + search - s)
        distances[search] = 1e300  # the sample's own weight is added apart
        inside, centres = distances[low:high], samples[s + 1 + patch + low :]
        centre, own, trusts = (
            samples[s + 1 + patch + search],
            precisions[s],
            precisions[s - search + low :],
        )
        for k in range(len(inside)):
            scaled[k] = inside[k] * min(own, trusts[k])
        # Relative to the nearest patch, weights cannot all underflow.
        nearest = _smallest(scaled[: len(inside)]) if center_correction else 0.0
        pull, mass = 0.0, own
        for k in range(len(inside)):
            exponent = min(max(scaled[k] - nearest, 0.0), 33.0) * _ONE
            weight = _weight(np.uint32(np.int32(exponent + 0.5))) * (inside[k] < limit) * trusts[k]
            pull += weight * (centres[k] - centre)
            mass += weight
        shifts[s] = pull / mass

        leavings, enterings = samples[s + 1 :], samples[s + 1 + width :]
        leaving, entering = leavings[search], enterings[search]
        for k in range(len(distances)):
            distances[k] += (entering - enterings[k]) ** 2 - (leaving - leavings[k]) ** 2


@kernel
def _smallest(values: Array) -> float:
    """Floats that are not negative order as their bits do, and integer minima vectorise."""
    bits, smallest = values.view(np.int64), np.int64(0x7FE0000000000000)
    for k in range(len(bits)):
        smallest = min(smallest, max(bits[k], np.int64(0)))
    return np.int64(smallest).view(np.float64)

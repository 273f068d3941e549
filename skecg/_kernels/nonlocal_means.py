"""Non-local means in one dimension.

Both kernels walk along time and keep one running patch distance per lag, so the loop
over lags runs on vector instructions, whichever the machine has.
"""

import math
from typing import Any

import numpy as np

from skecg._core import Array, Level
from skecg._core.dsp import median
from skecg._kernels.alignment import LINE, full_aligned
from skecg._kernels.compile import kernel
from skecg._kernels.exp2 import LARGEST_EXPONENT, exp2_of_negative, rough_exp2_of_negative
from skecg._kernels.simd import HAS_AVX512, fused_multiply_add

# The fast kernel holds the exponent of each weight, 2**-d, as an integer with 16
# fractional bits. Integer running sums are exact: they neither drift nor remember an artefact.
_ONE = 1 << 16
_CUTOFF = LARGEST_EXPONENT * _ONE  # from which a weight is zero
# The half-width at which a sum of cutoffs still fits its bits: with a changing λ, and without.
_WIDEST_PATCH = (255, 1022)
_WIDEST_RANGE = 100  # of a changing λ, within which those bits resolve quiet and loud alike
_HEADROOM = 2.5  # of the largest λ over the unit, before its squares reach the cutoff
_ROUNDER = np.float32(2**23)  # adding it leaves a float's rounded value in its low bits
_ROUNDER_BITS = 0x4B000000
_LANES = 32  # lag counts are rounded up to this, which spares a scalar remainder loop
_SPARE = 2 * _LANES  # values past the end of an array, which whole vectors may reach
# Lags per pass, to stay in the first-level cache, which is mostly larger or faster with AVX-512.
_LAG_TILE = (2048 if HAS_AVX512 else 1024) - LINE
_FAR = 1e17  # matches no sample, and its square is still a float32
_PAIRS_PER_CALL = 2**25  # Python sees Ctrl-C between calls


def nlm(
    x: Array,
    patch: int,
    search: int,
    bandwidth: Level,
    center_correction: bool = False,
    max_distance: float = math.inf,
) -> Array:
    """Equations 1 to 3 of Tracey and Miller, with half-widths in samples.

    Patches whose Euclidean distance is `max_distance` or more get no weight. With a λ for
    each sample, two patches are compared at the larger λ, and each is trusted by 1 / λ².
    """
    search = min(search, len(x) - 1)
    bandwidths = np.asarray(bandwidth)
    least, most = float(bandwidths.min()), float(bandwidths.max())
    if search == 0 or least == 0:
        return x.copy()
    # In these units, a squared patch distance times the precision is the weight's exponent.
    unit = max(least, most / _HEADROOM)
    scale = math.sqrt(math.log2(math.e) / (2 * (2 * patch + 1))) / unit
    values = _centred(x) * scale
    padded = _reflected(values, patch)
    precisions = np.square(unit / bandwidths) if bandwidths.ndim else None
    inputs = (values, padded, precisions, patch, search)
    fits_fixed_point = most <= _WIDEST_RANGE * least and patch <= _WIDEST_PATCH[precisions is None]
    if center_correction or math.isfinite(max_distance) or not fits_fixed_point:
        limit = min(max_distance * scale, 1e150) ** 2
        return x + _shifts_in_double(*inputs, center_correction, limit) / scale
    return x + _shifts_in_fixed_point(*inputs) / scale


def _centred(x: Array) -> Array:
    return x - median(x[:: len(x) // 256 + 1])


def _reflected(x: Array, reach: int) -> Array:
    """Padded by reflection. `np.pad` is slow, so it is left to do only a signal that is short."""
    if reach >= len(x):
        return np.pad(x, reach, "reflect")
    return np.concatenate([x[reach:0:-1], x, x[-2 : -2 - reach : -1]])


def _shifts_in_fixed_point(
    values: Array, padded: Array, precisions: Any, patch: int, search: int
) -> Array:
    """How far each sample moves: the weighted sum of its differences, over the sum of weights."""
    n_times = len(values)
    guide = _as_float32(padded, math.sqrt(_ONE), _FAR)
    samples = _as_float32(values, 1.0, 0.0)
    weighted_sum, weight_sum = full_aligned(len(samples), 0.0), full_aligned(len(samples), 1.0)
    if precisions is not None:
        # Times 128, they also give a distance the 23 fractional bits of an exponent.
        # Lanes past the end get no trust, as a large λ may not keep them out.
        precisions = 128 * np.pad(precisions, (0, _SPARE)).astype(np.float32)
        weight_sum[:] = precisions
    for first_lag in range(1, search + 1, _LAG_TILE):
        n_lags = min(_LAG_TILE, search + 1 - first_lag)
        _weigh_pairs(samples, guide, precisions, patch, first_lag, n_lags, weighted_sum, weight_sum)
    return (weighted_sum[:n_times] / weight_sum[:n_times]).astype(np.float64)


@kernel
def _as_float32(x: Array, scale: float, filler: float) -> Array:
    """Scaled, kept well short of `_FAR`, and followed by `_SPARE` of the `filler`."""
    result = full_aligned(len(x) + _SPARE, filler)
    for k in range(len(x)):
        result[k] = min(max(x[k] * scale, -_FAR / 100), _FAR / 100)
    return result


@kernel
def _weigh_pairs(
    samples: Array,
    guide: Array,
    precisions: Any,
    patch: int,
    first_lag: int,
    n_lags: int,
    weighted_sum: Array,
    weight_sum: Array,
) -> None:
    """Find the paper's w(s, t) once for each pair, and add it to the sums of both s and t.

    `distances[k]` is that between the patches at s and at t + k. From one s to the next,
    one pair of samples enters it and one leaves. `precisions` is None for a steady λ, and
    numba then compiles the branches on it away.
    """
    width = 2 * patch + 1
    n_times = len(samples) - _SPARE
    n_distances = _whole_vectors(min(n_lags, n_times - first_lag))
    # Lanes either side of the lags are so distant that they get no weight.
    all_lanes = full_aligned(LINE + n_distances + _SPARE, 0.0).view(np.uint32)
    distant = _CUTOFF if precisions is None else 2**30
    all_lanes[:LINE] = all_lanes[LINE + min(n_lags, n_distances) :] = distant
    distances = all_lanes[LINE : LINE + n_distances]
    for offset in range(width):
        others = guide[offset + first_lag :]
        for k in range(len(distances)):
            distances[k] += np.uint32(_square_bits(guide[offset] - others[k]) - _ROUNDER_BITS)

    for s in range(n_times - first_lag):
        t = s + first_lag
        centre = samples[s]
        # The sums are faster if their vectors do not straddle cache lines.
        start = t - t % LINE
        centres = samples[start:]
        distances_t = all_lanes[LINE - (t - start) :]
        leaving = guide[s]
        leavings = guide[t:]
        entering = guide[s + width]
        enterings = guide[t + width :]
        if precisions is not None:
            precision_s = precisions[s]
            precisions_t = precisions[start:]
        weighted_sums_t = weighted_sum[start:]
        weight_sums_t = weight_sum[start:]
        weighted_sum_s = weight_sum_s = np.float32(0)
        n_pairs = min(n_lags, n_times - t)
        for k in range(_whole_vectors(LINE + n_pairs)):
            if precisions is not None:
                weight = _scaled_weight(distances_t[k], min(precision_s, precisions_t[k]))
                weight_of_s = weight * precision_s
                weight_of_t = weight * precisions_t[k]
            else:
                weight_of_s = weight_of_t = _weight(distances_t[k])
            difference = centres[k] - centre
            weighted_sum_s += weight_of_t * difference
            weight_sum_s += weight_of_t
            weighted_sums_t[k] = fused_multiply_add(-weight_of_s, difference, weighted_sums_t[k])
            weight_sums_t[k] += weight_of_s
        weighted_sum[s] += weighted_sum_s
        weight_sum[s] += weight_sum_s
        # In one loop with the above, this would leave too few registers for the constants.
        for k in range(_whole_vectors(n_pairs)):
            change = _square_bits(entering - enterings[k]) - _square_bits(leaving - leavings[k])
            distances[k] = np.uint32(distances[k] + np.uint32(change))


@kernel
def _scaled_weight(distance: np.uint32, precision: np.float32) -> np.float32:
    exponent = np.float32(np.int32(distance)) * precision
    return rough_exp2_of_negative(np.int32(min(exponent, np.float32(128 * _CUTOFF))))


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
    return rough_exp2_of_negative(np.int32(np.int32(min(distance, np.uint32(_CUTOFF))) * 128))


def _shifts_in_double(
    values: Array,
    padded: Array,
    precisions: Any,
    patch: int,
    search: int,
    center_correction: bool,
    limit: float,
) -> Array:
    shifts = np.empty(len(values))
    guide = np.pad(padded, search + 1, "edge")
    precisions = np.ones(len(shifts)) if precisions is None else precisions
    step = max(1, min(2048, _PAIRS_PER_CALL // search))
    options = (center_correction, limit)
    for start in range(0, len(shifts), step):
        stop = min(start + step, len(shifts))
        _weigh_each_sample(values, guide, precisions, patch, search, options, start, stop, shifts)
    return shifts


@kernel
def _weigh_each_sample(
    samples: Array,
    guide: Array,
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
    width = 2 * patch + 1
    n_times = len(shifts)
    distances, scaled = np.zeros((2, 2 * search + 1))
    for offset in range(start + 1, start + 1 + width):
        others = guide[offset:]
        for k in range(len(distances)):
            distances[k] += (guide[offset + search] - others[k]) ** 2

    for s in range(start, stop):
        low, high = max(0, search - s), min(len(distances), n_times + search - s)
        distances[search] = 1e300  # the sample's own weight is added apart
        inside = distances[low:high]
        centre = samples[s]
        precision_s = precisions[s]
        centres = samples[s - search + low :]
        precisions_t = precisions[s - search + low :]
        for k in range(len(inside)):
            scaled[k] = inside[k] * min(precision_s, precisions_t[k])
        # Relative to the nearest patch, weights cannot all underflow.
        nearest = _smallest(scaled[: len(inside)]) if center_correction else 0.0
        weighted_sum = 0.0
        weight_sum = precision_s
        for k in range(len(inside)):
            exponent = min(max(scaled[k] - nearest, 0.0), LARGEST_EXPONENT)
            weight = exp2_of_negative(np.int32(exponent * 2**23)) * (inside[k] < limit)
            weighted_sum += weight * precisions_t[k] * (centres[k] - centre)
            weight_sum += weight * precisions_t[k]
        shifts[s] = weighted_sum / weight_sum

        leavings = guide[s + 1 :]
        enterings = guide[s + 1 + width :]
        leaving = leavings[search]
        entering = enterings[search]
        for k in range(len(distances)):
            distances[k] += (entering - enterings[k]) ** 2 - (leaving - leavings[k]) ** 2


@kernel
def _smallest(values: Array) -> float:
    """Floats that are not negative order as their bits do, and integer minima vectorise."""
    bits = values.view(np.int64)
    smallest = np.int64(0x7FE0000000000000)
    for k in range(len(bits)):
        smallest = min(smallest, max(bits[k], np.int64(0)))
    return np.int64(smallest).view(np.float64)

"""Non-local means in one dimension.

Both kernels walk along time and keep one running patch distance per lag, so the loop
over lags runs on vector instructions, whichever the machine has.
"""

import math

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel

# The fast kernel holds the exponent of each weight, 2**-d, as an integer with 16
# fractional bits. Integer running sums are exact: they neither drift nor remember an artefact.
_ONE = 1 << 16
_CUTOFF = 32 * _ONE  # weights below 2**-32 are zero
_WIDEST_PATCH = 1022  # half-width at which a sum of cutoffs still fits 32 bits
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
    bandwidth: float,
    *,
    center_correction: bool = False,
    max_distance: float = math.inf,
) -> Array:
    """Equations 1 to 3 of Tracey and Miller, with half-widths in samples and λ in units of `x`.

    Patches whose Euclidean distance is `max_distance` or more get no weight.
    """
    search = min(search, len(x) - 1)
    if search == 0 or bandwidth == 0:
        return x.copy()
    # In these units, a squared patch distance is the weight's exponent in base 2.
    scale = math.sqrt(math.log2(math.e) / (2 * (2 * patch + 1))) / bandwidth
    padded = np.pad((x - np.median(x[:: len(x) // 256 + 1])) * scale, patch, "reflect")
    if center_correction or math.isfinite(max_distance) or patch > _WIDEST_PATCH:
        limit = min(max_distance * scale, 1e150) ** 2
        return x + _shifts_in_double(padded, patch, search, center_correction, limit) / scale
    return x + _shifts_in_fixed_point(padded, patch, search) / scale


def _shifts_in_fixed_point(padded: Array, patch: int, search: int) -> Array:
    n_times, unit = len(padded) - 2 * patch, math.sqrt(_ONE)
    samples = np.full(len(padded) + _LANES + 1, _FAR, np.float32)
    samples[: len(padded)] = np.clip(padded * unit, -_FAR / 100, _FAR / 100)
    pull = np.zeros(n_times + _LANES, np.float32)
    mass = np.ones_like(pull)
    for first_lag in range(1, search + 1, _LAG_TILE):
        n_lags = min(_LAG_TILE, search + 1 - first_lag)
        _credit_pairs(samples, n_times, patch, first_lag, n_lags, pull, mass)
    return (pull[:n_times] / mass[:n_times]).astype(np.float64) / unit


@kernel
def _credit_pairs(
    samples: Array, n_times: int, patch: int, first_lag: int, n_lags: int, pull: Array, mass: Array
) -> None:
    """Weigh each pair once, and add the weight and weighted difference to both its ends."""
    width = 2 * patch + 1
    distances = np.zeros(_whole_vectors(min(n_lags, n_times - first_lag)), np.uint32)
    distances[n_lags:] = _CUTOFF
    for offset in range(width):
        others = samples[offset + first_lag :]
        for k in range(len(distances)):
            distances[k] += np.uint32(_square_bits(samples[offset] - others[k]) - _ROUNDER_BITS)

    for s in range(n_times - first_lag):
        t = s + first_lag
        leaving, centre, entering = samples[s], samples[s + patch], samples[s + width]
        leavings, centres, enterings = samples[t:], samples[t + patch :], samples[t + width :]
        pulls, masses = pull[t:], mass[t:]
        own_pull = own_mass = np.float32(0)
        for k in range(_whole_vectors(min(n_lags, n_times - t))):
            # The update is for the next step, so that the weight need not wait for it.
            distance = distances[k]
            change = _square_bits(entering - enterings[k]) - _square_bits(leaving - leavings[k])
            distances[k] = np.uint32(distance + np.uint32(change))
            weight = _weight(distance)
            tug = weight * (centres[k] - centre)
            own_pull += tug
            own_mass += weight
            pulls[k] -= tug
            masses[k] += weight
        pull[s] += own_pull
        mass[s] += own_mass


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
    """2**-distance within 3e-6, from a float's own bits; libm's exp would not vectorise."""
    bits = np.int32(0x3F800000 - np.int32(distance) * 128)
    power = np.int32(bits & 0x7F800000).view(np.float32)
    m = np.int32(bits & 0x7FFFFF | 0x3F800000).view(np.float32)
    series = np.float32(0.013534161) * m + np.float32(-0.0021251658)
    series = (series * m + np.float32(0.16661327)) * m + np.float32(0.31201614)
    series = series * m + np.float32(0.50996418)
    return series * power if distance < np.uint32(_CUTOFF) else np.float32(0)


def _shifts_in_double(
    padded: Array, patch: int, search: int, center_correction: bool, limit: float
) -> Array:
    shifts = np.empty(len(padded) - 2 * patch)
    samples = np.pad(padded, search + 1, "edge")
    step = max(1, min(2048, _PAIRS_PER_CALL // search))
    for start in range(0, len(shifts), step):
        stop = min(start + step, len(shifts))
        _weigh_each_sample(samples, patch, search, center_correction, limit, start, stop, shifts)
    return shifts


@kernel
def _weigh_each_sample(
    samples: Array,
    patch: int,
    search: int,
    center_correction: bool,
    limit: float,
    start: int,
    stop: int,
    shifts: Array,
) -> None:
    """The options need a sample's distances all at once, and to full precision."""
    width, n_times = 2 * patch + 1, len(shifts)
    distances = np.zeros(2 * search + 1)
    for offset in range(start + 1, start + 1 + width):
        others = samples[offset:]
        for k in range(len(distances)):
            distances[k] += (samples[offset + search] - others[k]) ** 2

    for s in range(start, stop):
        low, high = max(0, search - s), min(len(distances), n_times + search - s)
        distances[search] = 1e300  # the sample's own weight is added apart
        inside, centres = distances[low:high], samples[s + 1 + patch + low :]
        centre = samples[s + 1 + patch + search]
        # Relative to the nearest patch, weights cannot all underflow.
        nearest = _smallest(inside) if center_correction else 0.0
        pull, mass = 0.0, 1.0
        for k in range(len(inside)):
            exponent = min(max(inside[k] - nearest, 0.0), 33.0) * _ONE
            weight = _weight(np.uint32(np.int32(exponent + 0.5))) * (inside[k] < limit)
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

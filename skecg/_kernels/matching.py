"""Finding the best matches of patches, and adding patches back into a signal."""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel

HOPS_PER_PATCH = 3
_NONE = np.float32(1e30)
_NONE_BITS = _NONE.view(np.int32)
_CHUNK = 32  # candidates that share one entry in the short list


def match_all_along(
    guide: Array, length: int, search: int, taps: int, count: int, apart: int
) -> tuple[Array, Array]:
    """`best_matches` for overlapping patches, first compared on about so many `taps`."""
    last = len(guide) - length
    starts = np.append(np.arange(0, last, max(1, length // HOPS_PER_PATCH)), last)
    search, stride = min(search, len(guide)), max(1, length // taps)
    return best_matches(guide.astype(np.float32), starts, length, search, stride, count, apart)


@kernel
def best_matches(
    guide: Array, starts: Array, length: int, search: int, stride: int, count: int, apart: int
) -> tuple[Array, Array]:
    """For each patch at `starts`, itself and then its nearest, as starts and distances.

    A distance is the variance of the difference of two patches of the smooth `guide`.
    Candidates lie within `search`, and matches at least `apart` from each other. They
    are found on every `stride`-th sample, and then placed exactly. Where there are too
    few, the distance is huge.
    """
    matches = np.empty((len(starts), count), np.int64)
    distances = np.full((len(starts), count), _NONE)
    coarse = guide[::stride].copy()
    taps = max(1, length // stride)
    n_places = (len(guide) - length) // stride + 1
    energies = _centred_energies(coarse, taps, n_places)
    scores = np.empty(2 * (search // stride) + 2 + _CHUNK, np.float32)
    for row, start in enumerate(starts):
        matches[row] = start
        distances[row, 0] = 0
        low = max(0, (start - search + stride - 1) // stride)
        high = min(n_places, (start + search) // stride + 1)
        if high <= low:
            continue
        patch = guide[start : start + taps * stride : stride].copy()
        patch -= patch.mean()
        candidates = scores[: (high - low + _CHUNK - 1) // _CHUNK * _CHUNK]
        candidates[high - low :] = _NONE
        _score(patch, coarse[low:], energies[low:], candidates[: high - low])
        places = _pick(candidates, start // stride - low, count - 1, apart // stride + 1)
        for column, place in enumerate(places):
            matches[row, column + 1], distances[row, column + 1] = _refine(
                guide, start, (low + place) * stride, length, stride // 2
            )
    return matches, distances


@kernel
def _centred_energies(x: Array, taps: int, n_places: int) -> Array:
    energies = np.empty(n_places, np.float32)
    total = squares = 0.0
    for k in range(taps - 1):
        total += x[k]
        squares += float(x[k]) ** 2
    for place in range(n_places):
        entering, leaving = float(x[place + taps - 1]), float(x[place])
        total += entering
        squares += entering**2
        energies[place] = squares - total**2 / taps
        total -= leaving
        squares -= leaving**2
    return energies


@kernel
def _score(patch: Array, x: Array, energies: Array, scores: Array) -> None:
    """Squared distances from a centred patch, eight taps to a pass over `scores`."""
    patch_energy = np.float32(np.sum(patch * patch))
    for k in range(len(scores)):
        scores[k] = patch_energy + energies[k]
    factors = patch * np.float32(-2)
    whole = len(patch) // 8 * 8
    for tap in range(0, whole, 8):
        a, b, c, d, e, f, g, h = factors[tap : tap + 8]
        y = x[tap:]
        for k in range(len(scores)):
            first = a * y[k] + b * y[k + 1] + c * y[k + 2] + d * y[k + 3]
            scores[k] += first + (e * y[k + 4] + f * y[k + 5] + g * y[k + 6] + h * y[k + 7])
    for tap in range(whole, len(patch)):
        a = factors[tap]
        y = x[tap:]
        for k in range(len(scores)):
            scores[k] += a * y[k]


@kernel
def _pick(scores: Array, own_place: int, count: int, apart: int) -> Array:
    """Places of the least scores, `apart` from `own_place` and from each other."""
    # Floats order as their bits do, if not negative, and integer minima vectorise.
    bits = scores.view(np.int32)
    short_list = np.empty(len(bits) // _CHUNK, np.int32)
    for chunk in range(len(short_list)):
        short_list[chunk] = _least(bits[chunk * _CHUNK :], _CHUNK)
    places = np.empty(count, np.int64)
    place = own_place
    for found in range(count):
        low, high = max(0, place - apart + 1), max(0, min(len(bits), place + apart))
        bits[low:high] = _NONE_BITS
        for chunk in range(low // _CHUNK, (high + _CHUNK - 1) // _CHUNK):
            short_list[chunk] = _least(bits[chunk * _CHUNK :], _CHUNK)
        best = _least(short_list, len(short_list))
        if best >= _NONE_BITS:
            return places[:found]
        place = _CHUNK * _index(short_list, best)
        place += _index(bits[place:], best)
        places[found] = place
    return places


@kernel
def _least(values: Array, count: int) -> np.int32:
    least = _NONE_BITS
    for k in range(count):
        least = min(least, values[k])
    return least


@kernel
def _index(values: Array, value: np.int32) -> int:
    k = 0
    while values[k] != value:
        k += 1
    return k


@kernel
def _refine(guide: Array, start: int, near: int, length: int, reach: int) -> tuple[int, np.float32]:
    best, least = near, _NONE
    patch = guide[start:]
    for other in range(max(0, near - reach), min(len(guide) - length, near + reach) + 1):
        candidate = guide[other:]
        shift = patch[0] - candidate[0]  # keeps the sums small
        total = squares = np.float32(0)
        for k in range(length):
            difference = patch[k] - candidate[k] - shift
            total += difference
            squares += difference * difference
        variance = np.float32((squares - total * total / length) / length)
        if variance < least:
            best, least = other, variance
    return best, least


@kernel
def overlap_add(
    patches: Array, starts: Array, weights: Array, window: Array, total: Array, weight_sum: Array
) -> None:
    """Add each weighted, windowed patch to `total`, and its weight to `weight_sum`."""
    for row in range(len(starts)):
        start = starts[row]
        weight = weights[row]
        if weight > 0:
            patch = patches[row]
            totals = total[start:]
            weight_sums = weight_sum[start:]
            for k in range(len(window)):
                totals[k] += weight * window[k] * patch[k]
                weight_sums[k] += weight * window[k]


@kernel
def average_matches(
    parts: Array, trust: Array, starts: Array, weights: Array, window: Array
) -> Array:
    """Replace each patch, at `starts[:, 0]`, by the weighted mean of those in its row.

    Patches overlap under the `window`. In each row of `parts`, a sample counts by its `trust`.
    """
    means = np.empty(parts.shape, np.float32)
    for row in range(len(parts)):
        total = np.zeros(parts.shape[1], np.float32)
        weight_sum = np.zeros(parts.shape[1], np.float32)
        for patch in range(len(starts)):
            totals, weight_sums = total[starts[patch, 0] :], weight_sum[starts[patch, 0] :]
            for member, start in enumerate(starts[patch]):
                weight = weights[patch, member]
                samples, trusts = parts[row, start:], trust[row, start:]
                for k in range(len(window)):
                    share = weight * window[k] * trusts[k]
                    totals[k] += share * samples[k]
                    weight_sums[k] += share
        for k in range(len(total)):
            means[row, k] = total[k] / weight_sum[k]
    return means

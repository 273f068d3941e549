"""A multichannel Wiener filter, whose covariances between leads follow the signal in time.

See Doclo and Moonen (2002), who use it on microphones. Arrays are float32 of (leads, times).
"""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel

# The share of a covariance that is remembered one segment later. The heart's lasts the longer.
SIGNAL_MEMORY, NOISE_MEMORY = 0.98, 0.9
LOADING = 1e-4  # of the diagonal, since some leads may be sums of others


@kernel
def wiener_noise(x: Array, signal: Array, noise: Array, own_noise: Array) -> Array:
    """The noise in `x`, as N (S + N)⁻¹ x.

    S is the covariance of `signal`. N is that of `noise`, plus the variance of each lead's
    `own_noise`. That is given for each of some equal segments, between which the filter glides.
    """
    n_leads, n_segments = own_noise.shape
    totals = _covariances(signal, n_segments, SIGNAL_MEMORY)
    gains = _covariances(noise, n_segments, NOISE_MEMORY)
    for segment, (total, gain) in enumerate(zip(totals, gains)):  # noqa: B905
        for lead in range(n_leads):
            gain[lead, lead] += own_noise[lead, segment]
        total += gain
        for lead in range(n_leads):
            total[lead, lead] *= 1 + LOADING
        gain[:] = np.linalg.solve(total, gain).T

    result = np.zeros_like(x)
    hop = x.shape[1] // n_segments
    glide = ((np.arange(hop) + 0.5) / hop).astype(np.float32)
    for edge in range(n_segments + 1):
        before, after = gains[max(edge - 1, 0)], gains[min(edge, n_segments - 1)]
        start, stop = max(edge * hop - hop // 2, 0), edge * hop + hop // 2
        for lead, other in np.ndindex(n_leads, n_leads):
            first = np.float32(before[lead, other])
            change = np.float32(after[lead, other]) - first
            sums, values = result[lead, start:stop], x[other, start:stop]
            for k in range(len(sums)):
                sums[k] += (first + change * glide[k]) * values[k]
    return result


@kernel
def _covariances(x: Array, n_segments: int, memory: float) -> Array:
    """(segments, leads, leads). A segment counts `memory` times less for each one between."""
    n_leads, hop = len(x), x.shape[1] // n_segments
    own = np.ones((n_segments, n_leads**2 + 1))  # The last column sums the weights.
    for segment, lead in np.ndindex(n_segments, n_leads):
        for other in range(lead + 1):
            first, second = x[lead, segment * hop :], x[other, segment * hop :]
            total = np.float32(0)
            for k in range(hop):
                total += first[k] * second[k]
            own[segment, lead * n_leads + other] = own[segment, other * n_leads + lead] = (
                total / hop
            )
    past, future = own.copy(), own.copy()
    for step, k in np.ndindex(n_segments - 1, own.shape[1]):
        past[step + 1, k] += memory * past[step, k]
        future[-step - 2, k] += memory * future[-step - 1, k]
    sums = past + future - own
    return (sums[:, :-1] / sums[:, -1:]).reshape(n_segments, n_leads, n_leads)

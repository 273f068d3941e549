"""NLMDenoiser against Darbon's algorithm in vectorised NumPy, and on two threads."""

import numpy as np
from timing import FS, best_times, is_quick, noisy_record

from skecg import NLMDenoiser, denoise

P = 10
M = 2000
SIGMA = 0.06


def darbon(x: np.ndarray) -> np.ndarray:
    """One pass for each lag, with cumulative sums for patches and each weight used twice."""
    padded = np.pad(x, P, "reflect")
    total = x.copy()
    weight_sum = np.ones(len(x))
    sums = np.zeros(len(padded) + 1)
    rate = -1 / (2 * (2 * P + 1) * (0.6 * SIGMA) ** 2)
    for lag in range(1, M + 1):
        count = len(x) - lag
        np.cumsum((padded[lag:] - padded[:-lag]) ** 2, out=sums[1 : count + 2 * P + 1])
        weights = np.exp(rate * (sums[2 * P + 1 :][:count] - sums[:count]))
        total[:count] += weights * x[lag:]
        total[lag:] += weights * x[:count]
        weight_sum[:count] += weights
        weight_sum[lag:] += weights
    return total / weight_sum


def ours(x: np.ndarray, n_jobs: int = 1) -> np.ndarray:
    return denoise(x, FS, NLMDenoiser(P, M, sigma=SIGMA, n_jobs=n_jobs))


quick = is_quick(__doc__)
for seconds in [10] if quick else [10, 60, 600]:
    x = noisy_record(seconds)
    rounds = 2 if quick or seconds > 60 else 8
    peer, taken = best_times(lambda x=x: darbon(x), lambda x=x: ours(x), rounds=rounds)
    pairs = len(x) * M - M * (M + 1) / 2
    print(
        f"{seconds} s: {peer / taken:.0f} times NumPy, {1e9 * taken / pairs:.2f} ns per pair, "
        f"within {np.abs(darbon(x) - ours(x)).max():.0e} mV"
    )
x = noisy_record(60 if quick else 7200)
one, two = best_times(lambda: ours(x), lambda: ours(x, 2), rounds=3)
print(f"Two threads on one long record: {one / two:.2f} times one")

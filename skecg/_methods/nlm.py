"""Tracey and Miller's method: each sample becomes a mean of those with similar surroundings.

    estimate(s) = Σ w(s, t) x(t) / Σ w(s, t),   over t within M samples of s
    w(s, t) = exp(-d²(s, t) / (2 (2P + 1) λ²))

Here d² is the summed squared difference of the patches of 2P + 1 samples around s and t. For white
noise, that is `nlm` in `_kernels/nonlocal_means.py`, and nothing more.
"""

from skecg._core import Array
from skecg._methods.bands import CENTRES
from skecg._methods.repetition import Matching, Repetition, blockwise_nlm, shrink_between_beats


def nlm_coloured(found: Repetition, matching: Matching) -> Array:
    """Non-local means in each octave, since real noise comes and goes in each by itself."""
    noises = found.residual_bands
    means = blockwise_nlm(found.bands, noises, CENTRES, found, matching)
    return shrink_between_beats(means, noises, CENTRES, found.frames).sum(axis=0)

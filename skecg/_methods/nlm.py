"""Tracey and Miller's method: each sample becomes a mean of those with similar surroundings.

    estimate(s) = Σ w(s, t) x(t) / Σ w(s, t),   over t within M samples of s
    w(s, t) = exp(-d²(s, t) / (2 (2P + 1) λ²))

Here d² is the summed squared difference of the patches of 2P + 1 samples around s and t. For white
noise, that is `nlm` in `_kernels/nonlocal_means.py`, and nothing more.
"""

import math

from skecg._core import Array, Level
from skecg._kernels.nonlocal_means import nlm
from skecg._methods.bands import CENTRES
from skecg._methods.real_noise import Settings, by_kind_of_noise
from skecg._methods.repetition import Repetition, blockwise_nlm, shrink_between_beats

_NEAR_SEARCH = 0.25  # of M; with noise="auto", the long patches bring in the beats further off


def non_local_means(
    x: Array, settings: Settings, center_correction: bool, preselection: float | None
) -> Array:
    patch = settings.patch
    search = math.ceil(settings.search * (_NEAR_SEARCH if settings.noise == "auto" else 1))
    furthest = (preselection or math.inf) * (2 * patch + 1) * settings.peak_to_peak

    def white(x: Array, sigma: Level) -> Array:
        width = settings.bandwidth * sigma
        return nlm(x, patch, search, width, center_correction, furthest)

    def coloured(found: Repetition) -> Array:
        """In each octave, since real noise comes and goes in each by itself."""
        noises = found.residual_bands
        means = blockwise_nlm(found.bands, noises, CENTRES, found, settings.matching)
        return shrink_between_beats(means, noises, CENTRES, found.frames).sum(axis=0)

    return by_kind_of_noise(x, settings, white, coloured)

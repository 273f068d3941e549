"""Tracey and Miller's method: each sample becomes a mean of those with similar surroundings.

    estimate(s) = Σ w(s, t) x(t) / Σ w(s, t),   over t within M samples of s
    w(s, t) = exp(-d²(s, t) / (2 (2P + 1) λ²))

Here d² is the summed squared difference of the patches of 2P + 1 samples around s and t. The sums
are in `_kernels/nonlocal_means.py`.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from skecg._algorithms.coloured_noise import non_repeating_residual, whitened_guide
from skecg._algorithms.safeguards import lone_beats
from skecg._core import Array, Level, moving_mean, moving_median
from skecg._kernels import nlm

_COLOURED_BANDWIDTH = 1.33  # times λ/σ, since the level that is measured is on the low side
_BAND_EDGES = np.array([3.0, 8.0, 20.0])  # Hz
_BAND_SPANS = (0.4, 0.15, 0.07, 0.04)  # seconds: about one period of each band
_BEAT_VARIATION = 0.005  # power by which a beat may differ from its matches, over its own


@dataclass(frozen=True)
class NlmFilter:
    """The parameters are `NLMDenoiser`'s, with half-widths in samples."""

    fs: float
    patch: int
    search: int
    center_correction: bool
    max_distance: float
    is_coloured: bool

    def __call__(self, x: Array, sigma: Level, bandwidth: float) -> Array:
        if not self.is_coloured:
            return self._weighted_mean(x, bandwidth * sigma)
        residual = non_repeating_residual(x, self.fs)
        guide, level = whitened_guide(x, residual, self.fs, is_local=bool(np.ndim(sigma)))
        mean = self._weighted_mean(x, _COLOURED_BANDWIDTH * bandwidth * level, guide)
        estimate = mean + _beat_variation(mean, x - mean, self.fs)
        return estimate + lone_beats(x - mean, self.fs) * (x - estimate)

    def _weighted_mean(self, x: Array, bandwidth: Level, guide: Array | None = None) -> Array:
        return nlm(
            x,
            self.patch,
            self.search,
            bandwidth,
            guide=guide,
            center_correction=self.center_correction,
            max_distance=self.max_distance,
        )


def _beat_variation(mean: Array, removed: Array, fs: float) -> Array:
    """The Wiener estimate, band by band, of how each beat really differs from its matches."""
    scale = mean.std() or 1.0
    frequencies = np.arange(len(mean)) * fs / (2 * len(mean))
    responses = np.diff(
        1 / (1 + (frequencies / _BAND_EDGES[:, None]) ** 4), axis=0, prepend=0, append=1
    )
    spectra = fft.dct([mean - mean.mean(), removed]) / scale
    variation = np.zeros(len(mean))
    for response, span in zip(responses, _BAND_SPANS, strict=True):
        mean_band, removed_band = fft.idct(spectra * response)
        expected = _BEAT_VARIATION * moving_mean(mean_band**2, span * fs)
        noise = moving_median(moving_mean(removed_band**2, span * fs), max(4 * span, 0.5) * fs)
        variation += removed_band * expected / (expected + noise + 1e-30)
    return scale * variation

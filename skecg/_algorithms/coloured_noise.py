"""Measuring coloured noise, on the assumption that noise is what does not repeat."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from skecg._algorithms.stacks import Stacks, coloured_guide, cosine_transform
from skecg._core import (
    Array,
    Level,
    moving_mean,
    moving_median,
    reusable,
)

NOISE_IN_RESIDUAL = 0.75  # of `non_repeating_residual`; the rest is how beats really differ
COLOURED_PATCH = 4.0  # times P: a patch must reach a QRS, or it would match by its noise
LEVEL_SPAN = 2.0  # seconds for a band's local level; over fewer, an ectopic beat would set it
_BAND_EDGES = 0.5 * 2 ** (np.arange(20) / 2)  # Hz, in half octaves
_WHITENING = 0.2  # exponent of the noise's spectrum; 0.5 would leave only the QRS to match on
_BEAT_VARIATION = 0.02  # power by which beats differ, over their own
_CHANCE_REPEATS = 0.3  # power that seems to repeat in pure noise, over the noise's
_POWER_SPAN = 0.5  # seconds
_TINY = 1e-12  # of the signal's power


class Guide(NamedTuple):
    """A filtered signal in which to compare patches, and the level of its noise."""

    signal: Array
    level: Level


@reusable
def non_repeating_residual(x: Array, fs: float) -> Array:
    """`x` less the mean of each stretch's six best matches: a sample of the noise."""
    length = round(0.25 * fs) + 1
    scale = x.std() or 1.0
    scaled = ((x - x.mean()) / scale).astype(np.float32)
    stacks = Stacks(coloured_guide(scaled, length), 3 * length, round(8 * fs), 7)
    others = stacks.distances < 1e29  # Where matches run out, the distance is huge.
    others[:, 0] = ~others[:, 1]  # A stretch counts as its own match only if it has no other.

    def mean_of_matches(rows: slice) -> tuple[Array, Array]:
        shares = (others[rows] / others[rows].sum(axis=1, keepdims=True)).astype(np.float32)
        means = cosine_transform(shares[:, None] @ stacks.patches(scaled, rows))
        is_reference = np.zeros(shares.shape, bool)  # The mean replaces only the stack's first.
        is_reference[:, 0] = True
        return np.repeat(means, shares.shape[1], axis=1), is_reference

    return scale * (scaled - stacks.assemble(mean_of_matches))


@reusable
def whitened_guide(x: Array, residual: Array, fs: float, is_local: bool) -> Guide:
    """Weigh each frequency by how far what repeats stands out of the `residual` there.

    Patches that are compared in `x` itself would match by their noise, and so keep it. This is
    the pre-whitening of Goossens et al. (2008), with both spectra taken from the signal.
    """
    scale = x.std() or 1.0
    spectrum, residual_spectrum = fft.dct([x - x.mean(), residual], norm="ortho") / scale
    noise = _smooth_power(residual_spectrum, fs)
    repeating = _smooth_power(spectrum - residual_spectrum, fs)
    wiener = np.maximum(repeating - _CHANCE_REPEATS * noise, 0) / (repeating + noise)
    response = np.sqrt(wiener) / (noise + _BEAT_VARIATION * repeating) ** _WHITENING
    guide, guide_noise = fft.idct(response * [spectrum, residual_spectrum], norm="ortho")
    power = moving_mean(guide_noise**2, _POWER_SPAN * fs)
    power = moving_median(power, LEVEL_SPAN * fs) if is_local else np.median(power)
    level = np.sqrt(np.maximum(power, 1e-3 * power.max()) + _TINY * guide.var())
    return Guide(scale * guide, scale * level)


def _smooth_power(spectrum: Array, fs: float) -> Array:
    """The mean square of a cosine spectrum over about an octave around each coefficient."""
    edges = np.unique(np.append(0, np.round(_BAND_EDGES * 2 * len(spectrum) / fs).astype(int)))
    edges = edges[edges < len(spectrum)]
    widths = np.diff(edges, append=len(spectrum))
    log_power = np.log(np.add.reduceat(spectrum**2, edges) / widths + _TINY)
    log_power = ndimage.convolve1d(log_power, [0.25, 0.5, 0.25], mode="nearest")
    return np.exp(np.interp(np.arange(len(spectrum)), edges + widths / 2, log_power))

"""Non-local means on the scales of a time-frequency picture."""

import math

import numpy as np
from scipy import fft

from skecg._core import GAUSSIAN_MAD, Array, check_number
from skecg._engine import Plan, Survey
from skecg._kernels import nlm
from skecg.decomposition import CoarsePlane, sift
from skecg.denoisers._nonlocal import NonLocalDenoiser

_SLOWEST_VOICE = 2.0  # Hz
_VOICES_PER_OCTAVE = 3
_WINDOW_WIDTH = 0.4  # periods
_COLUMN_RATE = 120.0  # Hz
_NOISE_SPREAD = math.sqrt(1 - math.pi / 4)  # of the magnitude of unit complex noise
_QUIET_VOICES = 12.0  # Hz, above which a voice is only noise between beats
_QUIET_SHARE = 0.3
_NOISE_FLOOR = 1.6  # noise powers; above one, as smoothing leaves some of the noise's peaks


class STBEMDNLM(NonLocalDenoiser):
    """S-transform, BEMD and non-local means (Bing et al. 2024), for white noise.

    The magnitude of the S-transform is split into scales by bidimensional empirical mode
    decomposition. Non-local means smooths each scale, and their sum says how much of
    each time and frequency to keep.

    Parameters
    ----------
    patch_half_width : int or None, default=None
        P, in samples of the signal; slow voices use more, to span their window. None is
        20 at 360 Hz, scaled by `fs`.
    search_half_width : int or None, default=None
        M, in samples of the signal. None is 2000 at 360 Hz, scaled by `fs`.
    bandwidth : float or "sure", default=0.9
        λ over the noise level of each scale. Raising it smooths the magnitudes more.
    n_bimfs : int, default=2
        Scales to split off, besides the residue. 0 leaves the decomposition out.
    sigma, fs, n_jobs
        As in `NLMDenoiser`.

    Notes
    -----
    Departures from the paper:

    - Each voice is divided by its noise level, so that noise looks alike everywhere. With
      ``sigma=None``, a fast voice that is noisier than the rest, as under muscle noise,
      gets a level of its own.
    - The smoothed magnitudes do not replace the noisy ones. Smoothing leaves the noise's
      mean magnitude in place, so that would add noise. Its power is subtracted instead,
      and what is left sets a gain of at most 1.
    - Gains are found on a coarse grid and interpolated, which makes time linear in length.
    - The window is 0.4 of the usual width, to follow a QRS.
    - Envelopes are moving extremes, not splines, which run out of memory.
    - Patches run along time within a voice, where beats repeat.

    It does little against wander or mains: put `BaselineRemover` and `PowerlineRemover`
    in front.

    Examples
    --------
    >>> from skecg import STBEMDNLM
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import snr_improvement
    >>> noisy, clean, _ = make_pairs(noise="white", snr=5, random_state=0)
    >>> snr_improvement(clean, STBEMDNLM().transform(noisy), noisy) > 8
    True
    """

    _default_patch = 20
    _default_search = 2000

    def __init__(
        self,
        patch_half_width: int | None = None,
        search_half_width: int | None = None,
        bandwidth: float | str = 0.9,
        *,
        n_bimfs: int = 2,
        sigma: float | None = None,
        fs: float = 360.0,
        n_jobs: int | None = None,
    ) -> None:
        self.patch_half_width = patch_half_width
        self.search_half_width = search_half_width
        self.bandwidth = bandwidth
        self.n_bimfs = n_bimfs
        self.sigma = sigma
        self.fs = fs
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("fs", self.fs, 20)
        check_number("n_bimfs", self.n_bimfs, 0, 8, integer=True)

    def _plan_for(self, survey: Survey, sigma: float, bandwidth: float) -> Plan:
        step, edge = max(1, round(self.fs / _COLUMN_RATE)), round(0.5 * self.fs)
        octaves = math.log2(self.fs / 2 / _SLOWEST_VOICE)
        frequencies = np.geomspace(0.5 / 2**octaves, 0.5, round(_VOICES_PER_OCTAVE * octaves))

        def denoise(x: Array) -> Array:
            length = step * fft.next_fast_len(math.ceil((len(x) + 2 * edge) / step), real=True)
            padded = np.pad((x - x.mean()) / sigma, (edge, length - len(x) - edge), "symmetric")
            plane = CoarsePlane(padded, frequencies, step, _WINDOW_WIDTH)
            magnitude = (np.abs(plane.voices()) / plane.noise_levels()[:, None]).astype(np.float32)
            if self.sigma is None:
                magnitude /= _excess_noise(magnitude, plane.frequencies * self.fs)[:, None]
            bimfs, residue = sift(magnitude, self.n_bimfs, tol=0.05, max_sifts=3)
            smoothed = sum(
                self._smooth(scale, plane.frequencies, step, bandwidth)
                for scale in (*bimfs, residue)
            )
            gains = 1 - _NOISE_FLOOR / np.maximum(np.square(smoothed), _NOISE_FLOOR)
            return x.mean() + sigma * plane.inverse(gains)[edge : edge + len(x)]

        return Plan(denoise, margin=sum(self._half_widths()) + 2 * edge, block=2**15, fade=edge)

    def _smooth(self, scale: Array, frequencies: Array, step: int, bandwidth: float) -> Array:
        patch, search = self._half_widths()
        smoothed = np.empty_like(scale)
        for row, (voice, frequency) in enumerate(zip(scale, frequencies, strict=True)):
            level = min(np.median(np.abs(voice - np.median(voice))) / GAUSSIAN_MAD, _NOISE_SPREAD)
            columns = round(max(patch, _WINDOW_WIDTH / frequency) / step)
            smoothed[row] = nlm(voice, columns, math.ceil(search / step), bandwidth * float(level))
        return smoothed


def _excess_noise(magnitude: Array, frequencies: Array) -> Array:
    """How many times each voice's quiet moments are louder than unit noise's, from 1 up."""
    expected = math.sqrt(-math.log(1 - _QUIET_SHARE))
    excess = np.quantile(magnitude, _QUIET_SHARE, axis=1) / expected
    return np.where(frequencies > _QUIET_VOICES, np.maximum(excess, 1), 1)

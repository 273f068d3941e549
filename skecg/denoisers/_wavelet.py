"""Wavelet thresholding."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pywt

from skecg._core import Array
from skecg._core.checks import check_choice, check_number
from skecg._methods.noise_level import sigma_candidates, sigma_finder
from skecg._methods.wavelet import threshold_wavelets, wavelet_reach
from skecg._runner.blocks import Plan
from skecg._runner.leadwise import Survey
from skecg.denoisers._base import LeadwiseDenoiser

_SLOWEST_DETAIL = 5.6  # Hz
_THRESHOLDS = {"hard": 3.0, "garrote": 2.0, "soft": 1.4}


@dataclass(eq=False, repr=False)
class WaveletDenoiser(LeadwiseDenoiser):
    """Thresholding of the stationary wavelet transform, for white noise.

    This is the baseline that the papers compare with, in its shift-invariant form,
    which leaves no ripples that depend on where a beat falls.

    Parameters
    ----------
    wavelet : str, default="sym4"
        An orthogonal wavelet of PyWavelets.
    level : int or None, default=None
        Octaves to threshold. None goes down to about 6 Hz.
    threshold : float or None, default=None
        In noise standard deviations. Raising it smooths more. None is 3 for
        ``"hard"``, 2 for ``"garrote"`` and 1.4 for ``"soft"``.
    mode : {"hard", "garrote", "soft"}, default="hard"
        ``"hard"`` keeps large coefficients whole, and so the height of the R wave.
    sigma : float, "local" or None, default=None
        Standard deviation of the noise, in the signal's units. None estimates one for
        each signal, and ``"local"`` follows it through time, as real noise needs.
    fs : float or None, default=None
        Sampling rate in Hz. It must be given, unless `level` is given and the noise is steady.
    axis : int, default=-1
        The time axis of `X`.
    n_jobs : int or None, default=None
        Threads to use. -1 uses every core.
    verbose : bool, default=False
        Show a progress bar on long work.

    References
    ----------
    Coifman and Donoho (1995), "Translation-invariant de-noising",
    doi:10.1007/978-1-4612-2544-7_9.

    Examples
    --------
    >>> from skecg import WaveletDenoiser
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import snr_improvement
    >>> noisy, clean, _ = make_pairs(noise="white", snr=5, random_state=0)
    >>> snr_improvement(clean, WaveletDenoiser(fs=360).transform(noisy), noisy) > 7
    True
    """

    wavelet: str = "sym4"
    _: KW_ONLY
    level: int | None = None
    threshold: float | None = None
    mode: str = "hard"
    sigma: float | str | None = None
    fs: float | None = None
    axis: int = -1
    n_jobs: int | None = None
    verbose: bool = False

    def _check_parameters(self) -> None:
        names = [name for family in ("haar", "db", "sym", "coif") for name in pywt.wavelist(family)]
        check_choice("wavelet", self.wavelet, names)
        check_number("level", self.level, 1, 12, integer=True, also=[None])
        check_number("threshold", self.threshold, 0, also=[None])
        check_choice("mode", self.mode, _THRESHOLDS)
        check_number("sigma", self.sigma, 0, also=["local", None])

    def _needs_rate(self) -> bool:
        return self.level is None or self.sigma == "local"

    def _candidates(self) -> dict[str, list[Any]]:
        return {
            "wavelet": ["haar", "db2", "sym4", "sym8", "coif2"],
            "mode": list(_THRESHOLDS),
            "threshold": [1.0, 1.4, 2.0, 2.5, 3.0, 4.0],
            **sigma_candidates(self.sigma),
        }

    def _resolved_defaults(self) -> dict[str, Any]:
        return {"threshold": _THRESHOLDS[self.mode] if self.threshold is None else self.threshold}

    def _plan_lead(self, survey: Survey) -> Plan:
        level_of = sigma_finder(self.sigma, survey, self._rate)
        threshold = self._resolved_defaults()["threshold"]
        if level_of is None or threshold == 0:
            return Plan(np.copy, margin=0)
        level = self.level or max(1, round(math.log2(self._rate / 2 / _SLOWEST_DETAIL)))

        def denoise(x: Array) -> Array:
            return threshold_wavelets(x, self.wavelet, level, threshold * level_of(x), self.mode)

        return Plan(denoise, margin=wavelet_reach(self.wavelet, level))

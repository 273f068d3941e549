"""What the denoisers that compare patches have in common."""

from abc import abstractmethod

import numpy as np

from skecg._checks import check_number
from skecg.denoisers._base import BaseDenoiser
from skecg.denoisers._blocks import Plan, in_blocks
from skecg.denoisers._noise_level import bandwidth_by_sure, estimate_sigma
from skecg.denoisers._survey import Survey

REFERENCE_RATE = 360.0  # Hz at which default sizes are given in samples


class NonLocalDenoiser(BaseDenoiser):
    """Checks P, M, λ/σ and σ, and settles them for each signal."""

    patch_half_width: int | None
    search_half_width: int | None
    bandwidth: float | str
    sigma: float | None

    _default_patch: int
    _default_search: int

    @abstractmethod
    def _plan_for(self, survey: Survey, sigma: float, bandwidth: float) -> Plan:
        """Decide how to denoise, given σ above zero and λ/σ."""

    def _check_parameters(self) -> None:
        check_number("patch_half_width", self.patch_half_width, 0, 2**15, integer=True, also=[None])
        check_number("search_half_width", self.search_half_width, 1, integer=True, also=[None])
        check_number("bandwidth", self.bandwidth, 0, above=True, also=["sure"])
        check_number("sigma", self.sigma, 0, also=[None])

    def _plan(self, survey: Survey) -> Plan:
        sigma = estimate_sigma(survey, self.fs) if self.sigma is None else float(self.sigma)
        # The second test also keeps a vanishing σ from overflowing a division.
        if survey.peak_to_peak == 0 or sigma <= 1e-12 * survey.peak_to_peak:
            return Plan(np.copy, margin=0)
        if not isinstance(self.bandwidth, str):
            return self._plan_for(survey, sigma, float(self.bandwidth))
        bandwidth = bandwidth_by_sure(
            lambda x, candidate: in_blocks(x, self._plan_for(survey, sigma, candidate)),
            survey,
            sigma,
            usual=float(type(self)().bandwidth),
        )
        return self._plan_for(survey, sigma, bandwidth)

    def _half_widths(self) -> tuple[int, int]:
        """P and M in samples."""

        def settle(given: int | None, default: int) -> int:
            return (
                max(1, round(default * self.fs / REFERENCE_RATE)) if given is None else int(given)
            )

        return (
            settle(self.patch_half_width, self._default_patch),
            settle(self.search_half_width, self._default_search),
        )

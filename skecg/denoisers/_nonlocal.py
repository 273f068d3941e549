"""What the denoisers that compare patches have in common."""

from abc import abstractmethod
from typing import Any

import numpy as np

from skecg._algorithms import bandwidth_by_sure, estimate_sigma
from skecg._core import check_number
from skecg._engine import Plan, Survey, in_blocks
from skecg.denoisers._base import BaseDenoiser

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
            usual=self._default_bandwidth(),
        )
        return self._plan_for(survey, sigma, bandwidth)

    def _candidates(self) -> dict[str, list[Any]]:
        def sizes(default: int, factors: list[float]) -> list[int]:
            return sorted({self._at_own_rate(default * factor) for factor in factors})

        usual = self._default_bandwidth()
        return {
            "patch_half_width": sizes(self._default_patch, [0.4, 0.8, 1, 1.2, 2]),
            "search_half_width": sizes(self._default_search, [0.25, 1, 2]),
            "bandwidth": [round(usual * sixths / 6, 2) for sixths in (3, 5, 6, 7, 9, 15)],
        }

    def _settled(self) -> dict[str, Any]:
        return dict(
            zip(("patch_half_width", "search_half_width"), self._half_widths(), strict=True)
        )

    def _default_bandwidth(self) -> float:
        return float(type(self)().bandwidth)

    def _at_own_rate(self, samples: float) -> int:
        return max(1, round(samples * self.fs / REFERENCE_RATE))

    def _half_widths(self) -> tuple[int, int]:
        """P and M in samples."""
        patch, search = self.patch_half_width, self.search_half_width
        return (
            self._at_own_rate(self._default_patch) if patch is None else int(patch),
            self._at_own_rate(self._default_search) if search is None else int(search),
        )

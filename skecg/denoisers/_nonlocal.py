"""What the denoisers that compare patches have in common."""

import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._algorithms import bandwidth_by_sure, restore_rhythms, sigma_finder
from skecg._core import REFERENCE_RATE, Array, Level, as_finite, check_choice, check_number
from skecg._engine import Plan, Survey, Work, take_survey
from skecg.denoisers._base import BaseDenoiser
from skecg.denoisers._leftover_noise import LeftoverNoiseWatch

_WIDEST_PATCH = (0.34, 0.6)  # seconds of P that make sense, for white noise and for coloured


class NonLocalDenoiser(BaseDenoiser):
    """Checks P, M, λ/σ and σ, and settles them for each signal."""

    patch_half_width: int | None
    search_half_width: int | None
    bandwidth: float | str
    noise: str
    sigma: float | str | None

    _default_patch: int
    _default_search: int
    _patch_factors: tuple[float, ...] = (0.4, 0.8, 1, 1.2, 2)  # of the default, to search

    @abstractmethod
    def _filter(self, x: Array, sigma: Level, bandwidth: float, survey: Survey) -> Array:
        """Denoise one finite stretch, given σ above zero and λ/σ."""

    @abstractmethod
    def _blocks(self, denoise: Callable[[Array], Array]) -> Plan:
        """How to cut a long signal for `denoise`."""

    def _check_parameters(self) -> None:
        check_number("patch_half_width", self.patch_half_width, 0, 2**15, integer=True, also=[None])
        check_number("search_half_width", self.search_half_width, 1, integer=True, also=[None])
        check_number("bandwidth", self.bandwidth, 0, above=True, also=["sure"])
        check_number("sigma", self.sigma, 0, also=["local", None])
        check_choice("noise", self.noise, ("white", "coloured", "colored"))
        if self._is_coloured and (self.bandwidth == "sure" or isinstance(self.sigma, Real)):
            raise ValueError(
                f"noise={self.noise!r} finds its own noise level, so it needs sigma=None or "
                f"'local', and a number as bandwidth; got sigma={self.sigma!r}, "
                f"bandwidth={self.bandwidth!r}."
            )
        patch = self.patch_half_width or 0
        if patch > _WIDEST_PATCH[self._is_coloured] * self.fs:
            warnings.warn(
                f"patch_half_width={patch} makes a patch of {(2 * patch + 1) / self.fs:.1f} s, far "
                "wider than a QRS, so few patches will match. If that is the sampling rate, write "
                f"{type(self).__name__}(fs={patch}).",
                stacklevel=2,
            )

    def bandwidths(self, X: ArrayLike) -> Any:
        """The λ/σ that `transform` uses for each signal, which ``bandwidth="sure"`` chooses.

        Parameters
        ----------
        X : array-like
            Signals, as for `transform`.

        Returns
        -------
        ndarray of the shape of `X` without its time axis, or a list of them
            NaN for a signal that is flat or free of noise, which is left as it is.
        """

        def of_signal(x: Array) -> float:
            survey = take_survey(x)
            level_of = sigma_finder(self.sigma, survey, self.fs)
            return np.nan if level_of is None else self._bandwidth_for(survey, level_of)

        signals = self._validate(X, reset=False)
        if isinstance(signals, list):
            return [np.apply_along_axis(of_signal, -1, recording) for recording in signals]
        return np.apply_along_axis(of_signal, -1, signals)

    def _run(self, work: Iterable[Work], n_samples: int) -> None:
        if self._is_coloured or isinstance(self.sigma, Real):
            return super()._run(work, n_samples)
        watch = LeftoverNoiseWatch(self.fs)
        self._run_plans(lambda survey: watch.over(self._plan(survey)), work, n_samples)
        return watch.warn(type(self).__name__)

    def _plan(self, survey: Survey) -> Plan:
        if (level_of := sigma_finder(self.sigma, survey, self.fs)) is None:
            return Plan(np.copy, margin=0)
        bandwidth = self._bandwidth_for(survey, level_of)

        def denoise(x: Array) -> Array:
            estimate = self._filter(x, level_of(x), bandwidth, survey)
            return restore_rhythms(x, estimate, self.fs) if self._is_coloured else estimate

        return self._blocks(denoise)

    def _bandwidth_for(self, survey: Survey, level_of: Callable[[Array], Level]) -> float:
        if not isinstance(self.bandwidth, str):
            return float(self.bandwidth)
        denoise = partial(self._filter, survey=survey)
        return bandwidth_by_sure(denoise, survey, level_of, self._default_bandwidth())

    def _settle(self, x: ArrayLike) -> tuple[Array, Level, float]:
        """One signal to decompose, with the σ and λ/σ that `transform` would use for it."""
        self._check_all_parameters()
        samples = as_finite("x", x, ndim=1)
        survey = take_survey(samples)
        if (level_of := sigma_finder(self.sigma, survey, self.fs)) is None:
            raise ValueError("x is flat or free of noise, so nothing is decomposed. Give a sigma.")
        return samples, level_of(samples), self._bandwidth_for(survey, level_of)

    def _candidates(self) -> dict[str, list[Any]]:
        def sizes(default: int, factors: Iterable[float]) -> list[int]:
            return sorted({self._at_own_rate(default * factor) for factor in factors})

        bandwidth = self._default_bandwidth()
        return {
            "patch_half_width": sizes(self._default_patch, self._patch_factors),
            "search_half_width": sizes(self._default_search, [0.25, 1, 2]),
            "bandwidth": [round(bandwidth * sixths / 6, 2) for sixths in (3, 5, 6, 7, 9, 15)],
            **self._noise_candidates(),
        }

    def _resolved_defaults(self) -> dict[str, Any]:
        return dict(
            zip(("patch_half_width", "search_half_width"), self._half_widths(), strict=True)
        )

    @property
    def _is_coloured(self) -> bool:
        return self.noise != "white"

    def _usual_patch(self) -> int:
        """The default P at 360 Hz."""
        return self._default_patch

    def _default_bandwidth(self) -> float:
        return float(type(self)().bandwidth)

    def _at_own_rate(self, samples: float) -> int:
        return max(1, round(samples * self.fs / REFERENCE_RATE))

    def _half_widths(self) -> tuple[int, int]:
        """P and M in samples."""
        patch = self.patch_half_width
        search = self.search_half_width
        return (
            self._at_own_rate(self._usual_patch()) if patch is None else int(patch),
            self._at_own_rate(self._default_search) if search is None else int(search),
        )

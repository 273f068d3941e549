"""What the denoisers that compare patches have in common."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import (
    REFERENCE_RATE,
    Array,
    Level,
    as_finite,
    caution,
    check_choice,
    check_number,
    rows_in,
)
from skecg._methods.noise_level import bandwidth_by_sure, sigma_finder
from skecg._methods.real_noise import (
    CONTEXT,
    analyse,
    coloured_share,
    remove_any_noise,
    remove_coloured_noise,
)
from skecg._methods.repetition import Matching, Repetition
from skecg._runner.blocks import Plan
from skecg._runner.survey import Survey, take_survey
from skecg.denoisers._base import BaseDenoiser

if TYPE_CHECKING:
    import pandas as pd

_WIDEST_PATCH = (0.34, 0.6)  # seconds of P that make sense, for white noise and for coloured
_CHANGING = 1.3  # the noisiest twentieth's σ over the quietest's
_DESCRIBED = 2**16  # samples of a long signal that `describe_noise` looks at


class NonLocalDenoiser(BaseDenoiser):
    """Checks P, M, λ/σ and σ, and runs the white branch, the coloured one, or both."""

    patch_half_width: int | None
    search_half_width: int | None
    bandwidth: float | str
    noise: str
    sigma: float | str | None

    _default_patch: int
    _default_search: int
    _coloured_patch = 4  # times P: a patch must reach a QRS, or it would match by its noise
    _second_stage = 0.6  # the share that is refined; less where the method does as much itself

    @abstractmethod
    def _white(self, x: Array, sigma: Level, bandwidth: float, survey: Survey) -> Array:
        """Denoise one finite stretch by the paper's method, given σ above zero and λ/σ."""

    @abstractmethod
    def _coloured(self, found: Repetition) -> Array:
        """What repeats in one finite stretch."""

    @abstractmethod
    def _blocks(self, denoise: Callable[[Array], Array]) -> Plan:
        """How to cut a long signal for the white branch."""

    def describe_noise(self, X: ArrayLike) -> "pd.DataFrame":
        """What `transform` finds out about the noise of each signal, and chooses for it.

        Parameters
        ----------
        X : array-like
            Signals, as for `transform`. A long one is judged by a few minutes from all over it.

        Returns
        -------
        DataFrame
            A row for each ``record`` and ``lead``. ``coloured`` is the share of the noise's power,
            from 0 to 1, that is taken for coloured, and ``noise`` names the kind that
            prevails. ``sigma`` is the white noise's median level, ``changing`` says whether that
            varies and is followed, and ``bandwidth`` is λ/σ. A flat signal has the noise "none".
        """
        import pandas as pd

        return pd.DataFrame(
            {"record": record, "lead": lead, **self._describe(x)}
            for record, signals in enumerate(self._validate(X, reset=False))
            for lead, x in enumerate(rows_in(signals))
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
        of_signals = partial(np.apply_along_axis, lambda x: self._describe(x)["bandwidth"], -1)
        signals = self._validate(X, reset=False)
        return list(map(of_signals, signals)) if isinstance(signals, list) else of_signals(signals)

    def _describe(self, x: Array) -> dict[str, Any]:
        survey = take_survey(x)
        if (level_of := self._sigma_finder(survey)) is None:
            nothing = {"sigma": 0.0, "changing": False, "bandwidth": np.nan}
            return {"noise": "none", "coloured": 0.0, **nothing}
        sample = survey.sample(_DESCRIBED)
        coloured = float(self._noise == "coloured")
        if self._noise == "auto" and len(sample):
            coloured = coloured_share(analyse(sample, self._rate)[0])
        least, typical, most = np.quantile(level_of(sample), [0.05, 0.5, 0.95])
        return {
            "noise": "coloured" if coloured > 0.5 else "white",
            "coloured": coloured,
            "sigma": float(typical),
            "changing": bool(most > _CHANGING * least),
            "bandwidth": self._bandwidth_for(survey, level_of),
        }

    def _check_parameters(self) -> None:
        check_number("patch_half_width", self.patch_half_width, 0, 2**15, integer=True, also=[None])
        check_number("search_half_width", self.search_half_width, 1, integer=True, also=[None])
        check_number("bandwidth", self.bandwidth, 0, above=True, also=["sure"])
        check_number("sigma", self.sigma, 0, also=["local", None])
        check_choice("noise", self.noise, ("auto", "white", "coloured", "colored"))
        if self._noise == "coloured" and self._assumes_white:
            raise ValueError(
                f"noise={self.noise!r} finds its own noise level, so it needs sigma=None or "
                f"'local', and a number as bandwidth; got sigma={self.sigma!r}, "
                f"bandwidth={self.bandwidth!r}."
            )
        patch = self.patch_half_width or 0
        if self.fs and patch > _WIDEST_PATCH[self._noise == "coloured"] * self.fs:
            caution(
                f"patch_half_width={patch} makes a patch of {(2 * patch + 1) / self.fs:.1f} s, far "
                "wider than a QRS, so few patches will match. If that is the sampling rate, write "
                f"{type(self).__name__}(fs={patch})."
            )

    @property
    def _assumes_white(self) -> bool:
        return isinstance(self.sigma, Real) or self.bandwidth == "sure"

    @property
    def _noise(self) -> str:
        """Which branches run: "white", "coloured", or both for "auto"."""
        if self.noise == "auto":
            return "white" if self._assumes_white else "auto"
        return "white" if self.noise == "white" else "coloured"

    @property
    def _is_set_in_samples(self) -> bool:
        sizes = self.patch_half_width, self.search_half_width
        return self._noise == "white" and self.sigma != "local" and None not in sizes

    def _plan(self, survey: Survey) -> Plan:
        if (level_of := self._sigma_finder(survey)) is None:
            return Plan(np.copy, margin=0)
        white = partial(self._white, bandwidth=self._bandwidth_for(survey, level_of), survey=survey)
        plan = self._blocks(lambda x: white(x, level_of(x)))
        if self._noise == "white":
            return plan

        def denoise(x: Array) -> Array:
            if self._noise == "coloured":
                return remove_coloured_noise(x, self._rate, self._coloured)
            return remove_any_noise(
                x, self._rate, self._coloured, white, level_of, self._second_stage
            )

        # Neighbouring blocks may choose other matches, so they fade slowly into each other.
        margin = max(plan.margin, round(CONTEXT * self._rate))
        return replace(plan, denoise=denoise, margin=margin, fade=round(self._rate))

    def _sigma_finder(self, survey: Survey) -> Callable[[Array], Level] | None:
        finds_out = self._noise == "auto" and self.sigma is None
        return sigma_finder("auto" if finds_out else self.sigma, survey, self._rate)

    def _bandwidth_for(self, survey: Survey, level_of: Callable[[Array], Level]) -> float:
        if not isinstance(self.bandwidth, str):
            return float(self.bandwidth)
        denoise = partial(self._white, survey=survey)
        return bandwidth_by_sure(denoise, survey, level_of, self._default_bandwidth())

    def _settle(self, x: ArrayLike) -> tuple[Array, Level, float]:
        """One signal to decompose, with the σ and λ/σ that `transform` would use for it."""
        self._check_all_parameters()
        samples = as_finite("x", x, ndim=1)
        survey = take_survey(samples)
        if (level_of := self._sigma_finder(survey)) is None:
            raise ValueError("x is flat or free of noise, so nothing is decomposed. Give a sigma.")
        return samples, level_of(samples), self._bandwidth_for(survey, level_of)

    def _matching(self) -> Matching:
        """For the coloured branch."""
        patch, search = self._half_widths()
        widened = min(self._coloured_patch * patch, round(_WIDEST_PATCH[True] * self._rate))
        return Matching(widened, search, (float(self.bandwidth) / self._default_bandwidth()) ** 2)

    def _candidates(self) -> dict[str, list[Any]]:
        def sizes(default: int, factors: Iterable[float]) -> list[int]:
            return sorted({self._at_own_rate(default * factor) for factor in factors})

        bandwidth = self._default_bandwidth()
        return {
            "patch_half_width": sizes(self._usual_patch(), [0.4, 0.8, 1, 1.2, 2]),
            "search_half_width": sizes(self._default_search, [0.25, 1, 2]),
            "bandwidth": [round(bandwidth * sixths / 6, 2) for sixths in (3, 5, 6, 7, 9, 15)],
            **(self._sigma_candidates() if self._noise == "white" else {}),
        }

    def _resolved_defaults(self) -> dict[str, Any]:
        return dict(
            zip(("patch_half_width", "search_half_width"), self._half_widths(), strict=True)
        )

    def _usual_patch(self) -> int:
        """The default P at 360 Hz."""
        return self._default_patch

    def _default_bandwidth(self) -> float:
        return float(type(self)().bandwidth)

    def _at_own_rate(self, samples: float) -> int:
        return max(1, round(samples * self._rate / REFERENCE_RATE))

    def _half_widths(self) -> tuple[int, int]:
        """P and M in samples."""
        patch = self.patch_half_width
        search = self.search_half_width
        return (
            self._at_own_rate(self._usual_patch()) if patch is None else int(patch),
            self._at_own_rate(self._default_search) if search is None else int(search),
        )

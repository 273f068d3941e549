"""What the denoisers that compare patches have in common."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import REFERENCE_RATE, Array, Level
from skecg._core.checks import caution, check_choice, check_number
from skecg._core.signals import as_finite, rows_in
from skecg._methods.noise_level import bandwidth_by_sure, sigma_candidates, sigma_finder
from skecg._methods.real_noise import CONTEXT, Settings, analyse, coloured_share
from skecg._methods.repetition import Matching
from skecg._runner.blocks import Plan
from skecg._runner.leadwise import Survey, take_survey
from skecg.denoisers._base import LeadwiseDenoiser

if TYPE_CHECKING:
    import pandas as pd

_WIDEST_PATCH = (0.34, 0.6)  # seconds of P that make sense, for white noise and for coloured
_CHANGING = 1.3  # the noisiest twentieth's σ over the quietest's
_DESCRIBED = 2**16  # samples of a long signal that `describe_noise` looks at


class NonLocalDenoiser(LeadwiseDenoiser):
    """Checks P, M, λ/σ and σ, and settles them for each signal."""

    patch_half_width: int | None
    search_half_width: int | None
    bandwidth: float | str
    noise: str
    sigma: float | str | None

    _default_patch: int
    _default_search = 2000
    _coloured_patch = 4  # times P: a patch must reach a QRS, or it would match by its noise

    @abstractmethod
    def _method(self, settings: Settings) -> Plan:
        """The method with these settings, and the blocks that its white branch needs."""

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
        if (settings := self._settings(survey)) is None:
            nothing = {"sigma": 0.0, "changing": False, "bandwidth": np.nan}
            return {"noise": "none", "coloured": 0.0, **nothing}
        sample = survey.sample(_DESCRIBED)
        coloured = float(self._noise == "coloured")
        if self._noise == "auto" and len(sample):
            coloured = coloured_share(analyse(sample, self._rate)[0])
        least, typical, most = np.quantile(settings.sigma_of(sample), [0.05, 0.5, 0.95])
        return {
            "noise": "coloured" if coloured > 0.5 else "white",
            "coloured": coloured,
            "sigma": float(typical),
            "changing": bool(most > _CHANGING * least),
            "bandwidth": settings.bandwidth,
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

    def _plan_lead(self, survey: Survey) -> Plan:
        if (settings := self._settings(survey)) is None:
            return Plan(np.copy, margin=0)
        plan = self._method(settings)
        if self._noise == "white":
            return plan
        # Neighbouring blocks may choose other matches, so they fade slowly into each other.
        margin = max(plan.margin, round(CONTEXT * self._rate))
        return replace(plan, margin=margin, fade=round(self._rate))

    def _settings(self, survey: Survey) -> Settings | None:
        """None for a signal that is flat or free of noise."""
        sigma = "auto" if self._noise == "auto" and self.sigma is None else self.sigma
        if (sigma_of := sigma_finder(sigma, survey, self._rate)) is None:
            return None
        patch, search = self._half_widths()
        default = self._default_bandwidth()
        bandwidth = default if self.bandwidth == "sure" else float(self.bandwidth)
        matching = Matching(self._widened(patch), search, (bandwidth / default) ** 2)
        settings = Settings(
            self._rate,
            patch,
            search,
            bandwidth,
            self._noise,
            sigma_of,
            isinstance(sigma, Real),
            survey.peak_to_peak,
            matching,
        )
        if self.bandwidth != "sure":
            return settings

        def denoise(x: Array, sigma: Level, bandwidth: float) -> Array:
            return self._method(
                settings._replace(bandwidth=bandwidth, sigma_of=lambda _: sigma)
            ).denoise(x)

        return settings._replace(bandwidth=bandwidth_by_sure(denoise, survey, sigma_of, default))

    def _to_decompose(self, x: ArrayLike) -> tuple[Array, Settings]:
        self._check_all_parameters()
        samples = as_finite("x", x, ndim=1)
        if (settings := self._settings(take_survey(samples))) is None:
            raise ValueError("x is flat or free of noise, so nothing is decomposed. Give a sigma.")
        return samples, settings

    def _widened(self, patch: int) -> int:
        """P for the coloured branch."""
        return min(self._coloured_patch * patch, round(_WIDEST_PATCH[True] * self._rate))

    def _candidates(self) -> dict[str, list[Any]]:
        def sizes(default: int, factors: Iterable[float]) -> list[int]:
            return sorted({self._at_own_rate(default * factor) for factor in factors})

        bandwidth = self._default_bandwidth()
        return {
            "patch_half_width": sizes(self._usual_patch(), [0.4, 0.8, 1, 1.2, 2]),
            "search_half_width": sizes(self._default_search, [0.25, 1, 2]),
            "bandwidth": [round(bandwidth * sixths / 6, 2) for sixths in (3, 5, 6, 7, 9, 15)],
            **(sigma_candidates(self.sigma) if self._noise == "white" else {}),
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

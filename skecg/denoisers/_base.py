"""The contract that every denoiser keeps."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from numbers import Integral
from typing import Any, Self

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import validate_data

from skecg._core import Array, Sink, Source, check_rate, check_time_is_last, unmask
from skecg._engine import INFINITY_ERROR, Plan, Survey, denoise_each

_SHAPES = "(n_records, n_times) or (n_records, n_leads, n_times)"


class BaseDenoiser(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """Validation, shapes, gaps, blocks and threads.

    A subclass stores its parameters, checks them in `_check_parameters`, and gives its
    mathematics in `_plan` and its search space in `_candidates`.
    """

    fs: float
    n_jobs: int | None

    # Gaps up to this many seconds are bridged, so that matches are found across them.
    _longest_bridge = 2.0

    @abstractmethod
    def _check_parameters(self) -> None:
        """Raise a ValueError for any bad parameter besides `fs` and `n_jobs`."""

    @abstractmethod
    def _plan(self, survey: Survey) -> Plan:
        """Decide how to denoise the signal that was surveyed."""

    @abstractmethod
    def _candidates(self) -> dict[str, list[Any]]:
        """For each parameter worth tuning, a few values that span its useful range."""

    def _settled(self) -> dict[str, Any]:
        """What the parameters that are None stand for, where that needs no signal."""
        return {}

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the parameters and `X`. Nothing is learned.

        Parameters
        ----------
        X : array-like of shape (n_records, n_times) or (n_records, n_leads, n_times)
            Signals. A 2-D `X` fixes the width of later 2-D input.
        y : ignored
            Labels or clean signals, for other steps and for scorers.

        Returns
        -------
        self
        """
        self._validate(X, reset=True)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Denoise each signal on its own. No `fit` is needed.

        Parameters
        ----------
        X : array-like of shape (n_records, n_times) or (n_records, n_leads, n_times)
            Signals in any unit, with NaN for missing samples.

        Returns
        -------
        ndarray of the shape of `X`
            In the units and float dtype of `X`; integers become float64.
        """
        return self._denoise_array(self._validate(X, reset=False))

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The names of the columns of 2-D output, which are those of the input."""
        if not hasattr(self, "n_features_in_"):
            raise NotFittedError(f"{type(self).__name__} names columns only after a 2-D fit.")
        return super().get_feature_names_out(input_features)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _denoise_array(self, X: Array) -> Array:
        result = np.empty(X.shape, X.dtype if X.dtype.kind == "f" else np.float64)
        self._denoise_into((X[row], result[row]) for row in np.ndindex(X.shape[:-1]))
        return result

    def _denoise_into(self, signals: Iterable[tuple[Source, Sink]]) -> None:
        """Denoise each source into its sink; they may be files larger than memory."""
        self._check_all_parameters()
        n_threads = effective_n_jobs(self.n_jobs)
        denoise_each(signals, self._plan, self._longest_bridge * self.fs, n_threads)

    def _check_all_parameters(self) -> None:
        check_rate(self.fs)
        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or self.n_jobs == 0):
            raise ValueError(
                "n_jobs must be None, a number of threads from 1 up, or -1 for all cores; "
                f"got n_jobs={self.n_jobs!r}."
            )
        self._check_parameters()

    def _validate(self, X: ArrayLike, reset: bool) -> Array:
        self._check_all_parameters()
        signals = self._as_signals(X)
        if signals.ndim == 2:
            self._check_columns(X, reset)
        elif reset:
            self.__dict__.pop("n_features_in_", None)
            self.__dict__.pop("feature_names_in_", None)
        return signals

    def _as_signals(self, X: ArrayLike) -> Array:
        signals = check_array(
            unmask(X), ensure_2d=False, allow_nd=True, ensure_all_finite=False, estimator=self
        )
        if signals.ndim == 1:
            raise ValueError(
                f"X must be {_SHAPES}; got a 1-D array. Reshape your data with "
                "X.reshape(1, -1), or call skecg.denoise(x, fs, denoiser)."
            )
        if signals.ndim > 3 or signals.size == 0:
            raise ValueError(
                f"X must be {_SHAPES}; got {signals.shape[-1]} feature(s) (shape={signals.shape}) "
                "while a minimum of 1 is required on each of 2 or 3 axes."
            )
        check_time_is_last(signals.shape, "Pass X.swapaxes(-1, -2), which for a matrix is X.T")
        if np.isinf([np.fmin.reduce(signals, None), np.fmax.reduce(signals, None)]).any():
            raise ValueError(INFINITY_ERROR)
        return signals

    def _check_columns(self, X: ArrayLike, reset: bool) -> None:
        if not reset and not hasattr(self, "n_features_in_"):
            return
        try:
            validate_data(self, X, reset=reset, skip_check_array=True)
        except ValueError as error:
            raise ValueError(
                f"{error} A 2-D fit fixes the columns. For signals of any length, pass 3-D "
                "input, X[:, None, :], or call skecg.denoise(x, fs, denoiser)."
            ) from None

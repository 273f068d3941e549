"""The contract that every denoiser keeps."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import validate_data

from skecg._core import (
    NO_REFERENCE,
    Array,
    axis_within,
    check_choice,
    check_number,
    check_rate,
    check_time_is_last,
    float_dtype,
    is_list_of_recordings,
    is_ragged,
    is_reference_for,
    rows_in,
    unmask,
)
from skecg._engine import INFINITY_ERROR, Plan, Survey, Work, count_threads, denoise_each, progress
from skecg.metrics import denoising_scorer

_SHAPES = "(n_records, n_times) or (n_records, n_leads, n_times)"


class BaseDenoiser(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """Validation, shapes, gaps, blocks and threads.

    A subclass stores its parameters, checks them in `_check_parameters`, and gives its
    mathematics in `_plan` and its search space in `_candidates`.
    """

    fs: float
    n_jobs: int | None

    # A parameter that is added after a release also gets a class attribute, with the value
    # that gives the old behaviour. Old pickles fall back on it, and settings leave it out.
    axis: int = -1
    verbose: bool = False

    # Gaps up to this many seconds are bridged, so that matches are found across them.
    _longest_bridge = 2.0

    @abstractmethod
    def _check_parameters(self) -> None:
        """Raise a ValueError for any bad parameter besides those that all denoisers have."""

    @abstractmethod
    def _plan(self, survey: Survey) -> Plan:
        """Decide how to denoise the signal that was surveyed."""

    @abstractmethod
    def _candidates(self) -> dict[str, list[Any]]:
        """For each parameter worth tuning, a few values that span its useful range."""

    def _noise_candidates(self) -> dict[str, list[Any]]:
        """The ways to find the noise level, unless it is given."""
        own = self.get_params()
        options: dict[str, list[Any]] = {"sigma": [None, "local"], "noise": ["white", "coloured"]}
        return (
            {} if isinstance(own["sigma"], Real) else {n: options[n] for n in options if n in own}
        )

    def _settled(self) -> dict[str, Any]:
        """What the parameters that are None stand for, where that needs no signal."""
        return {}

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the parameters and `X`. Nothing is learned.

        Parameters
        ----------
        X : array-like of shape (n_records, n_times) or (n_records, n_leads, n_times)
            Signals, or a list of recordings. A 2-D `X` fixes the width of later 2-D input.
        y : ignored
            Labels or clean signals, for other steps and for scorers.

        Returns
        -------
        self
        """
        self._validate(X, reset=True)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Denoise each signal. No `fit` is needed.

        Parameters
        ----------
        X : array-like of shape (n_records, n_times) or (n_records, n_leads, n_times)
            Signals in any unit, with NaN for missing samples. A list of recordings may
            differ in length.

        Returns
        -------
        ndarray of the shape of `X`, or a list for recordings of different lengths
            In the units and float dtype of `X`; integers become float64.
        """
        signals = self._validate(X, reset=False)
        if isinstance(signals, list):
            axis = axis_within(self.axis)
            return [np.moveaxis(result, -1, axis) for result in self._transform_arrays(signals)]
        return np.moveaxis(self._transform_arrays([signals])[0], -1, self.axis)

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """The mean SNR improvement in dB, so that searches need no `scoring`.

        A Pipeline's own `score` sees only what its last step adds. To score all its
        steps, pass ``scoring=skecg.metrics.denoising_scorer()``.

        Parameters
        ----------
        X, y : array-like
            Noisy signals as for `transform`, and their clean references. With labels or
            nothing as `y`, it warns and returns NaN.
        """

        if y is None or not is_reference_for(X, y):
            self._validate(X, reset=False)
            warnings.warn(NO_REFERENCE, stacklevel=2)
            return np.nan
        return denoising_scorer()(self, X, y)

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

    def _transform_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        return self._denoise_arrays(arrays)

    def _denoise_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        """Denoise arrays of any shape that have time last."""
        results = [np.empty(x.shape, float_dtype(x)) for x in arrays]
        work = (Work(rows_in(x), rows_in(y)) for x, y in zip(arrays, results, strict=True))
        self._run(work, sum(x.size for x in arrays))
        return results

    def _run(self, work: Iterable[Work], n_samples: int) -> None:
        """Denoise sources into sinks; they may be files larger than memory."""
        self._check_all_parameters()
        with progress(self.verbose, type(self).__name__, n_samples) as advance:
            bridge, n_threads = self._longest_bridge * self.fs, count_threads(self.n_jobs)
            denoise_each(work, self._plan, bridge, n_threads, advance)

    def _check_all_parameters(self) -> None:
        check_rate(self.fs)
        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or self.n_jobs == 0):
            raise ValueError(
                "n_jobs must be None, a number of threads from 1 up, or -1 for all cores; "
                f"got n_jobs={self.n_jobs!r}."
            )
        check_number("axis", self.axis, -2, 2, integer=True)
        check_choice("verbose", self.verbose, range(101))
        self._check_parameters()

    def _validate(self, X: Any, reset: bool) -> Array | list[Array]:
        """`X` with time last."""
        self._check_all_parameters()
        is_list = is_list_of_recordings(X)
        if is_list and is_ragged(X):
            signals: Any = [self._as_signals([unmask(recording)])[0] for recording in X]
        else:
            signals = self._as_signals([unmask(recording) for recording in X] if is_list else X)
        # A fold of a list may by chance be of one length, which must not bind the other folds.
        if not is_list and signals.ndim == 2:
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
        check_number("axis", self.axis, -signals.ndim, signals.ndim - 1, integer=True)
        signals = np.moveaxis(signals, self.axis, -1)
        remedy = (
            f"Set axis={signals.ndim - 2}, or pass X.swapaxes(-1, -2), which for a matrix is X.T"
        )
        check_time_is_last(signals.shape, remedy)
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

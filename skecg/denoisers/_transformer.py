"""The scikit-learn side of every denoiser: shapes, validation, column names and the score."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import validate_data

from skecg._core import REFERENCE_RATE, Array
from skecg._core.checks import check_given_rate, check_number
from skecg._core.pipelines import check_same_rate, with_rate
from skecg._core.signals import (
    INFINITY_ERROR,
    NO_REFERENCE,
    axis_within,
    check_time_is_last,
    comes_as_list,
    is_list_of_recordings,
    is_reference_for,
    unmask,
)
from skecg.metrics import signals_to_compare, snr

_SHAPES = "(n_records, n_times) or (n_records, n_leads, n_times)"


class _TableOutput(TransformerMixin):
    """scikit-learn wraps this `transform`, so that it gives what `set_output` asks for."""

    def transform(self, X: Any, result: Array) -> Any:
        return result


class SignalTransformer(
    OneToOneFeatureMixin, _TableOutput, BaseEstimator, ABC, auto_wrap_output_keys=None
):  # type: ignore[call-arg]
    """A transformer of signals to signals.

    `set_output` applies where the result is a matrix of numbers. Lists, 3-D arrays and structured
    arrays fit no table, so they pass to the next step of a Pipeline as they are.
    """

    axis: int

    @abstractmethod
    def _check_all_parameters(self) -> None:
        """Raise a ValueError for any bad parameter."""

    @abstractmethod
    def _transform_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        """Transform arrays of any shape that have time last."""

    @abstractmethod
    def _rates(self) -> tuple[Any, Any]:
        """Of the input and of the output, in Hz; None where no rate is needed."""

    def transform(self, X: ArrayLike) -> Any:  # type: ignore[override]
        """Transform each signal.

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
        results = self._transform_arrays(signals if isinstance(signals, list) else [signals])
        return with_rate(self._packed(X, results), self._rates()[1])

    def _as_result(self, recordings: list[Array]) -> Any:
        return recordings

    def _packed(self, X: Any, results: list[Array]) -> Any:
        """In the layout and the container that `X` calls for."""
        if comes_as_list(X):
            return self._as_result([np.moveaxis(x, -1, axis_within(self.axis)) for x in results])
        result = np.moveaxis(results[0], -1, self.axis)
        is_table = result.ndim == 2 and not result.dtype.names and not is_list_of_recordings(X)
        if not is_table or (self.axis % 2 == 0 and len(result) != len(X)):
            return result
        if hasattr(self, "n_features_in_"):
            return _TableOutput.transform(self, X, result)
        named = copy.copy(self)  # Only a fitted transformer can name its columns.
        named._check_columns(X, reset=True)
        return _TableOutput.transform(named, X, result)

    def fit_transform(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Any:
        """Call `fit` with `fit_params`, and then `transform`. `y` is for other steps."""
        return self.fit(X, y, **fit_params).transform(X)

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """The output's mean SNR in dB, so that searches need no `scoring`.

        It is not the gain, which in a Pipeline would be that of the last step alone. For the gain,
        pass ``scoring=skecg.metrics.denoising_scorer()``.

        Parameters
        ----------
        X, y : array-like
            Noisy signals as for `transform`, and their clean references. With labels or
            nothing as `y`, it warns and returns NaN.
        sample_weight : array-like of shape (n_records,) or None, default=None
            The weight of each record. None weighs every signal alike.
        """
        if y is None or not is_reference_for(X, y):
            self._validate(X, reset=False)
            warnings.warn(NO_REFERENCE, stacklevel=2)
            return np.nan
        clean, denoised, _ = signals_to_compare(self, X, y)
        if sample_weight is None:
            return snr(clean, denoised)
        by_record = [np.nanmean(leads) for leads in snr(clean, denoised, average=False)]
        return float(np.average(by_record, weights=np.asarray(sample_weight)))

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The names of the columns of 2-D output, or else of the leads."""
        if hasattr(self, "n_leads_"):
            names = getattr(self, "leads", None) if input_features is None else input_features
            return np.array(
                [f"lead{n}" for n in range(self.n_leads_)] if names is None else names, object
            )
        if not hasattr(self, "n_features_in_"):
            raise NotFittedError(f"{type(self).__name__} names columns only after a fit.")
        names = super().get_feature_names_out(input_features)
        width = self._width_out(len(names)) if self.axis % 2 else len(names)
        return names if width == len(names) else np.array([f"x{n}" for n in range(width)], object)

    def _width_out(self, n_times: int) -> int:
        return n_times

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _validate(self, X: Any, reset: bool) -> Array | list[Array]:
        """`X` with time last."""
        self._check_all_parameters()
        check_same_rate(X, self._rates()[0], self)
        if hasattr(X, "iloc") and X.ndim == 2:
            self._check_holds_only_ecg(X)
        is_list = is_list_of_recordings(X)
        if comes_as_list(X):
            signals: Any = [self._as_signals([unmask(recording)])[0] for recording in X]
        else:
            signals = self._as_signals([unmask(recording) for recording in X] if is_list else X)
        # A fold of a list may by chance be of one length, which must not bind the other folds.
        if reset:
            for name in ("n_features_in_", "feature_names_in_", "n_leads_"):
                self.__dict__.pop(name, None)
        if not is_list and signals.ndim == 2:
            self._check_columns(X, reset)
        elif reset:
            self.n_leads_ = len(np.atleast_2d(signals[0]))
        return signals

    def _check_holds_only_ecg(self, frame: Any) -> None:
        from skecg.io._frames import ecg_columns

        columns = ecg_columns(frame, self._rates()[0] or REFERENCE_RATE, self.axis % 2 == 0)
        if others := list(frame.columns.delete(columns)):
            raise ValueError(
                f"The columns {others[:12]} of X are no ECG. Drop them, or use skecg.denoise or a "
                "ColumnTransformer, which leave them as they are. If they are, pass X.to_numpy()."
            )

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


class StatelessTransformer(SignalTransformer):
    """One that learns nothing, and is made for a rate."""

    fs: Any  # None only where it is not needed

    @abstractmethod
    def _check_parameters(self) -> None:
        """Raise a ValueError for any bad parameter of its own."""

    def _needs_rate(self) -> bool:
        """False if every size is given in samples."""
        return True

    def _rates(self) -> tuple[Any, Any]:
        return self.fs, self.fs

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the parameters and `X`. Nothing is learned, and `transform` works unfitted.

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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def _check_all_parameters(self) -> None:
        if self.fs is not None or self._needs_rate():
            check_given_rate(self)
        check_number("axis", self.axis, -2, 2, integer=True)
        self._check_parameters()

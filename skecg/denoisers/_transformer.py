"""The scikit-learn side of every denoiser: shapes, validation, column names and the score."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import validate_data

from skecg._core import (
    INFINITY_ERROR,
    NO_REFERENCE,
    Array,
    axis_within,
    check_number,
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

    def transform(self, X: ArrayLike) -> Any:  # type: ignore[override]
        """Denoise each signal.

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
        result = np.moveaxis(self._transform_arrays([signals])[0], -1, self.axis)
        is_table = result.ndim == 2 and not result.dtype.names and not is_list_of_recordings(X)
        if not is_table:
            return result
        if hasattr(self, "n_features_in_"):
            return _TableOutput.transform(self, X, result)
        named = copy.copy(self)  # Only a fitted transformer can name its columns.
        named._check_columns(X, reset=True)
        return _TableOutput.transform(named, X, result)

    def fit_transform(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Any:
        """Call `fit`, and then `transform`.

        Parameters
        ----------
        X : array-like
            Signals, as for `transform`.
        y : ignored
            Labels, for other steps.
        **fit_params : dict
            Passed to `fit`.

        Returns
        -------
        ndarray or list
            As from `transform`.
        """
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
        """The names of the columns of 2-D output, which are those of the input."""
        if not hasattr(self, "n_features_in_"):
            raise NotFittedError(f"{type(self).__name__} names columns only after a 2-D fit.")
        return super().get_feature_names_out(input_features)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _validate(self, X: Any, reset: bool) -> Array | list[Array]:
        """`X` with time last."""
        self._check_all_parameters()
        is_list = is_list_of_recordings(X)
        if comes_as_list(X):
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

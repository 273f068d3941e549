"""Checks of arrays of signals, whose last axis is time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import MOST_LEADS, Array

_FEWEST_TIMES = 256
INFINITY_ERROR = (
    "The signal contains infinity. Mark unusable samples as NaN, which is kept as a gap: "
    "X[np.isinf(X)] = np.nan."
)
NO_REFERENCE = (
    "Scoring a denoiser needs the clean reference as y, in the shape of X. Call "
    "fit(noisy, clean). With no clean signals, pass scoring=skecg.tuning.blind_scorer(); with "
    "class labels, score a classifier at the end of a Pipeline."
)


def unmask(x: Any) -> Any:
    """Turn a masked array's hidden samples, and pandas' NA, into NaN."""
    if isinstance(x, np.ma.MaskedArray):
        return np.ma.filled(x if x.dtype.kind in "fc" else x.astype(np.float64), np.nan)
    if hasattr(x, "isna") and np.asarray(x).dtype == object and not is_list_of_recordings(x):
        return x.astype(object).where(x.notna(), np.nan).astype(np.float64)
    return x


def as_real(name: str, x: ArrayLike) -> Array:
    """An array of real numbers with at least one sample, not copied if it is one already."""
    array = np.asarray(unmask(x))
    if array.dtype.kind == "O" and array.ndim:
        array = array.astype(np.float64)
    if array.dtype.kind not in "fiub" or array.ndim == 0 or array.size == 0:
        raise ValueError(
            f"{name} must be an array of real numbers, and not empty; "
            f"got dtype {array.dtype} and shape {array.shape}."
        )
    return array


def as_finite(name: str, x: ArrayLike, ndim: int) -> Array:
    """A float64 array of `ndim` axes, without NaN or infinity."""
    array = as_real(name, x).astype(np.float64, copy=False)
    if array.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-D; got shape {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity. Fill the gaps, or split at them.")
    return array


def is_list_of_recordings(X: Any) -> bool:
    """Whether `X` holds separate arrays, which need not be of one length."""
    is_container = isinstance(X, list | tuple) or (
        getattr(X, "dtype", None) == np.dtype(object) and np.ndim(X) == 1
    )
    if not is_container or not len(X) or not all(np.ndim(item) for item in X):
        return False
    return _is_ragged(X) or all(isinstance(item, np.ndarray) for item in X)


def comes_as_list(X: Any) -> bool:
    """Whether `X` is a list of recordings that cannot be, or was not given as, one array."""
    return is_list_of_recordings(X) and _is_ragged(X)


def _is_ragged(recordings: Any) -> bool:
    is_list = isinstance(recordings, list | tuple)
    return not is_list or len({np.shape(recording) for recording in recordings}) > 1


def check_time_is_last(shape: tuple[int, ...], remedy: str, strict: bool = False) -> None:
    """Refuse what is plainly (..., n_times, n_leads), as wfdb and pandas give it.

    scikit-learn's checks pass matrices of a few columns and up to 250 rows. So unless
    `strict`, a matrix is judged more leniently, if it has not twelve columns.
    """
    fewest = MOST_LEADS + 1 if strict or len(shape) > 2 or shape[-1] == 12 else _FEWEST_TIMES
    if len(shape) > 1 and shape[-1] <= MOST_LEADS and shape[-2] >= fewest:
        raise ValueError(
            f"Shape {shape} looks like (n_times, n_leads), but time must be the last axis. "
            f"{remedy}, to transpose it."
        )


def time_last(X: Any, axis: int) -> Any:
    """An array or a list of recordings, with time moved from `axis` of the whole to the end."""
    if axis == -1:
        return X
    if is_list_of_recordings(X):
        return [np.moveaxis(np.asarray(recording), axis_within(axis), -1) for recording in X]
    return np.moveaxis(np.asarray(X), axis, -1)


def axis_within(axis: int) -> int:
    """The axis of each recording in a list that is `axis` of the list as a whole."""
    return axis - 1 if axis > 0 else axis


def is_reference_for(X: Any, y: Any) -> bool:
    """Whether `y` has a sample for each of `X`, as clean signals do and labels do not."""
    if is_list_of_recordings(X) or is_list_of_recordings(y):
        return np.iterable(y) and [np.shape(x) for x in X] == [np.shape(clean) for clean in y]
    return np.asarray(X).shape == np.asarray(y).shape


def float_dtype(x: Array) -> np.dtype:
    """The dtype of a result: floats keep theirs."""
    return x.dtype if x.dtype.kind == "f" else np.dtype(np.float64)


def rows_in(x: Array) -> list[Array]:
    """A view of each signal, whatever the layout in memory."""
    return [x[index] for index in np.ndindex(x.shape[:-1])]


def with_length(x: Array, n_times: int, fill: float) -> Array:
    """A copy that is cut or padded at the end of its last axis."""
    result = np.full((*x.shape[:-1], n_times), fill, float_dtype(x))
    result[..., : x.shape[-1]] = x[..., :n_times]
    return result


def with_fields(signal: Array, std: Array, removed: Array) -> Array:
    """A denoised signal and what is known of it, as one array that a Pipeline can pass on."""
    result = np.empty(signal.shape, [(name, signal.dtype) for name in ("signal", "std", "removed")])
    result["signal"] = signal
    result["std"] = std
    result["removed"] = removed
    return result


def has_std(recording: Any) -> bool:
    """Whether `with_fields` made it."""
    return isinstance(recording, np.ndarray) and "std" in (recording.dtype.names or ())

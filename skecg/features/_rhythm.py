"""A whole recording as one row of features."""

from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from skecg._core import (
    BASELINE,
    Array,
    as_real,
    bridged,
    check_number,
    highpass,
    unmask,
    with_fields,
)
from skecg.datasets import make_ecg
from skecg.features._heartbeats import find_heartbeats, trust_in_samples
from skecg.features._intervals import interval_features
from skecg.features._quality import doubt_features, quality_features, uncertainty_features
from skecg.features._shapes import shape_features


class RhythmFeatures(TransformerMixin, BaseEstimator):
    """Describe each single-lead recording, of any length, for a rhythm classifier.

    It finds the beats itself, with SleepECG's detector. The features are of the RR
    intervals, the median beat, the P waves, the variety of beats, and the signal's quality.
    With fewer than five beats all but the last kind are NaN, which scikit-learn's trees accept.
    Only the QRS's own height depends on the signal's unit.

    Behind ``ECGDenoiser(fs, with_std=True)`` it is also told each sample's expected error.
    Beats and intervals in doubtful seconds then count for less, and ten more features
    say how much was removed and how much is in doubt. The raw signal, which is the result
    plus what was removed, is described too, as ``raw_*``: an odd beat that only one of
    the two shows is probably noise.

    Parameters
    ----------
    fs : float, default=360.0
        Sampling rate in Hz, from 90 up.

    References
    ----------
    Lake and Moorman (2011), "Accurate estimation of entropy in very short physiological
    time series", doi:10.1152/ajpheart.00561.2010.

    Examples
    --------
    >>> from skecg.datasets import make_ecg
    >>> from skecg.features import RhythmFeatures
    >>> X = [make_ecg(20, random_state=0), make_ecg(35, fibrillation=True, random_state=0)]
    >>> table = RhythmFeatures(fs=360).set_output(transform="pandas").fit_transform(X)
    >>> (table["rr_rmssd"] > 0.15).tolist()
    [False, True]
    """

    def __init__(self, fs: float = 360.0) -> None:
        self.fs = fs

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Note whether `X` comes with its expected errors. Nothing else is learned."""
        self.with_std_ = _has_std(self._validate(X)[0])
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Features of each recording. No `fit` is needed.

        Parameters
        ----------
        X : list of 1-D arrays, or array-like of shape (n_records, n_times)
            Recordings, with NaN for gaps.

        Returns
        -------
        ndarray of shape (n_records, n_features)
            Named by `get_feature_names_out`. Times are in seconds, heights are relative to
            the median QRS, a likeness is a correlation, and ``_p50`` ends a median.
        """
        recordings = self._validate(X)
        with_std = _has_std(recordings[0])
        if with_std != getattr(self, "with_std_", with_std):
            raise ValueError(
                "X must come with expected errors in both fit and transform, or in neither."
            )
        rows, names = (_describe(x, self.fs) for x in recordings), _names(with_std)
        return np.array([[row.get(name, np.nan) for name in names] for row in rows], np.float64)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The name of each column of the output. Those that need uncertainty come last."""
        return np.array(_names(getattr(self, "with_std_", False)), dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        return tags

    def _validate(self, X: Any) -> list[Array]:
        check_number("fs", self.fs, 90)
        given = X if isinstance(X, list | tuple) else np.atleast_1d(unmask(X))
        recordings = [x if _has_std(x) else as_real("each recording", x) for x in given]
        if not recordings or any(x.ndim > 2 or x.size != x.shape[-1] for x in recordings):
            raise ValueError(
                "X must be a list of single-lead recordings, or (n_records, n_times). Of "
                "(n_records, n_leads, n_times), pass one lead, as in X[:, 1]."
            )
        if any(np.isinf(x["signal"] if _has_std(x) else x).any() for x in recordings):
            raise ValueError("X contains infinity. Mark unusable samples as NaN.")
        return [x.ravel() for x in recordings]


def _has_std(recording: Any) -> bool:
    return isinstance(recording, np.ndarray) and "std" in (recording.dtype.names or ())


def _describe(recording: Array, fs: float) -> dict[str, float]:
    has_std = _has_std(recording)
    given = (recording["signal"] if has_std else recording).astype(np.float64)
    if np.isfinite(given).sum() < fs or np.nanmin(given) == np.nanmax(given):
        return {"duration": len(given) / fs}
    ecg = highpass(bridged(given), fs, BASELINE)
    std = recording["std"].astype(np.float64) if has_std else None
    trust = trust_in_samples(given, std, fs)
    features = quality_features(ecg, fs)
    if beats := find_heartbeats(ecg, trust, fs):
        features |= interval_features(beats) | shape_features(beats)
    if std is not None:
        removed = recording["removed"].astype(np.float64)
        features |= uncertainty_features(ecg, std, removed, trust, fs)
        features |= doubt_features(beats) if beats else {}
        features |= {f"raw_{name}": value for name, value in _describe(given + removed, fs).items()}
    return features


@cache
def _names(with_std: bool) -> list[str]:
    """Each feature is named where it is computed, so they are read off a made-up recording."""
    ecg = make_ecg(random_state=0)
    parts = with_fields(ecg, 0.01 * np.abs(ecg), 0.1 * ecg)
    return list(_describe(parts if with_std else ecg, 360))

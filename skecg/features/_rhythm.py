"""A whole recording as one row of features."""

import math
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import validate_data

from skecg._calls.find_beats import find_beats
from skecg._core import (
    BASELINE,
    SAME_RATE,
    Array,
    as_real,
    bridged,
    check_choice,
    check_number,
    check_time_is_last,
    detect_beats,
    highpass,
    is_list_of_recordings,
    unmask,
    with_fields,
)
from skecg._migrations import with_unwritten
from skecg.datasets import make_ecg
from skecg.features._heartbeats import measure_heartbeats, trust_in_samples
from skecg.features._intervals import interval_features
from skecg.features._quality import doubt_features, quality_features, uncertainty_features
from skecg.features._shapes import shape_features


class RhythmFeatures(TransformerMixin, BaseEstimator):
    """Describe each recording, of any length, for a rhythm classifier.

    The features are of the RR intervals, the median beat, the P waves, the variety of beats,
    and the signal's quality. The manual's glossary of features defines each. With fewer than
    five beats all but the last kind are NaN, which scikit-learn's trees accept. Only the QRS's
    own height depends on the signal's unit. Several leads each get their own columns.

    Behind ``ECGDenoiser(fs, with_std=True)`` it is also told each sample's expected error.
    Beats and intervals in doubtful seconds then count for less, and ten more features
    say how much was removed and how much is in doubt. The raw signal, which is the result
    plus what was removed, is described too, as ``raw_*``: an odd beat that only one of
    the two shows is probably noise.

    Parameters
    ----------
    fs : float, default=360.0
        Sampling rate in Hz, from 90 up.
    detector : {"sleepecg", "network"}, default="sleepecg"
        What finds the beats: SleepECG's form of the Pan-Tompkins detector, on each lead, or
        `skecg.find_beats`, on all leads together. The second errs less in noise. The
        ``raw_*`` features always use the first, as a second opinion.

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

    def __init__(self, fs: float = 360.0, *, detector: str = "sleepecg") -> None:
        self.fs = fs
        self.detector = detector

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Note the number of leads, and whether `X` comes with its expected errors.

        Parameters
        ----------
        X : array-like
            Recordings, as for `transform`.
        y : ignored
            Labels, for the classifier.

        Returns
        -------
        self
        """
        first = self._validate(X, reset=True)[0]
        self.with_std_ = _has_std(first)
        self.n_leads_ = len(first)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """Features of each recording. No `fit` is needed.

        Parameters
        ----------
        X : array-like of shape (n_records, n_times) or (n_records, n_leads, n_times)
            Recordings, with NaN for gaps. A list of them may differ in length.

        Returns
        -------
        ndarray of shape (n_records, n_features)
            Named by `get_feature_names_out`.
        """
        recordings = self._validate(X, reset=False)
        with_std = _has_std(recordings[0])
        n_leads = len(recordings[0])
        if with_std != getattr(self, "with_std_", with_std):
            raise ValueError(
                "X must come with expected errors in both fit and transform, or in neither."
            )
        if n_leads != getattr(self, "n_leads_", n_leads):
            raise ValueError(f"X has {n_leads} leads, but fit had {self.n_leads_}. Pass the same.")
        return np.array([self._row(leads, _names(with_std)) for leads in recordings], np.float64)

    def _row(self, leads: Array, names: list[str]) -> list[float]:
        marks = None
        if self.detector == "network":
            raw = leads["signal"] + leads["removed"] if _has_std(leads) else leads
            marks = find_beats(raw, self.fs)["sample"].to_numpy()
        described = [_describe(lead, self.fs, marks) for lead in leads]
        return [features.get(name, np.nan) for features in described for name in names]

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The name of each column of the output.

        Parameters
        ----------
        input_features : ignored
            For scikit-learn's Pipeline.

        Returns
        -------
        ndarray of str
            With several leads, the names start with ``lead0_``, ``lead1_`` and so on.
        """
        names = _names(getattr(self, "with_std_", False))
        n_leads = getattr(self, "n_leads_", 1)
        if n_leads > 1:
            names = [f"lead{lead}_{name}" for lead in range(n_leads) for name in names]
        return np.array(names, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_unwritten("RhythmFeatures", state))

    def _validate(self, X: Any, reset: bool) -> list[Array]:
        """Each recording as (leads, times)."""
        check_number("fs", self.fs, 90)
        check_choice("detector", self.detector, ("sleepecg", "network"))
        is_list = is_list_of_recordings(X)
        if not is_list and not _has_std(X):
            X = check_array(unmask(X), allow_nd=True, ensure_all_finite=False, estimator=self)
            # Recordings may be of any length, so only what is too short to be one must match.
            if X.ndim == 2 and (
                reset or (X.shape[1] < self.fs and hasattr(self, "n_features_in_"))
            ):
                validate_data(self, X, reset=reset, skip_check_array=True)
        recordings = [np.atleast_2d(x if _has_std(x) else as_real("each recording", x)) for x in X]
        if any(x.ndim > 2 or len(x) != len(recordings[0]) for x in recordings):
            raise ValueError(
                "Each recording must be (n_times,) or (n_leads, n_times), with the same leads."
            )
        for x in recordings:
            check_time_is_last(x.shape, "Pass X.swapaxes(-1, -2)", strict=True)
            if np.isinf(x["signal"] if _has_std(x) else x).any():
                raise ValueError("X contains infinity. Mark unusable samples as NaN.")
            fs = x.dtype.metadata.get("fs") if x.dtype.metadata else None
            if fs and not math.isclose(fs, self.fs, rel_tol=SAME_RATE):
                raise ValueError(
                    f"RhythmFeatures has fs={self.fs:g}, but X was denoised with fs={fs:g}. Give "
                    "both steps the recordings' true rate."
                )
        return recordings


def _has_std(recording: Any) -> bool:
    return isinstance(recording, np.ndarray) and "std" in (recording.dtype.names or ())


def _describe(recording: Array, fs: float, marks: Array | None = None) -> dict[str, float]:
    """The features of one lead. `marks` are the samples of its beats, if they are known."""
    has_std = _has_std(recording)
    given = (recording["signal"] if has_std else recording).astype(np.float64)
    if np.isfinite(given).sum() < fs or np.nanmin(given) == np.nanmax(given):
        return {"duration": len(given) / fs}
    ecg = highpass(bridged(given), fs, BASELINE)
    std = recording["std"].astype(np.float64) if has_std else None
    trust = trust_in_samples(given, std, fs)
    features = quality_features(ecg, fs)
    if beats := measure_heartbeats(
        ecg, detect_beats(ecg, fs) if marks is None else marks, trust, fs
    ):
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

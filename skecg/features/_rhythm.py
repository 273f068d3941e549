"""A whole recording as one row of features."""

from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import validate_data

from skecg._core import Array
from skecg._core.checks import check_choice, check_given_rate, check_number
from skecg._core.pipelines import check_same_rate
from skecg._core.signals import (
    as_real,
    check_time_is_last,
    has_std,
    is_list_of_recordings,
    time_last,
    unmask,
    with_fields,
)
from skecg._migrations import with_unwritten
from skecg.datasets import make_ecg
from skecg.features._recording import describe


@dataclass(eq=False, repr=False)
class RhythmFeatures(TransformerMixin, BaseEstimator):
    """Describe each recording, of any length, for a rhythm classifier.

    The features are of the RR intervals, the median beat, the P waves, the variety of beats,
    and the signal's quality. The manual's glossary of features defines each. With fewer than
    five beats all but the last kind are NaN, which scikit-learn's trees accept. Only the QRS's
    own height depends on the signal's unit. Several leads give one set of columns for the
    rhythm, and each its own for the median beat and its P wave. No interval spans a stretch in
    which `skecg.find_beats` cannot count.

    Behind ``ECGDenoiser(fs, with_std=True)`` it is also told each sample's expected error.
    Beats and intervals in doubtful seconds then count for less, and ten more features
    say how much was removed and how much is in doubt. The raw signal, which is the result
    plus what was removed, is described too, as ``raw_*``: an odd beat that only one of
    the two shows is probably noise.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, from 90 up, which must be given.
    detector : {"sleepecg", "network"}, default="sleepecg"
        What finds the beats: SleepECG's form of the Pan-Tompkins detector, or `skecg.find_beats`,
        which errs less in noise. The ``raw_*`` features always use the first, as a second opinion.
    rhythm_by_lead : bool, default=False
        Give every column for each lead, as for leads that were not recorded together.
    axis : int, default=-1
        The time axis of `X`.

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

    fs: Any = None
    _: KW_ONLY
    detector: str = "sleepecg"
    rhythm_by_lead: bool = False
    axis: int = -1

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Note the number of leads, and whether `X` comes with its expected errors."""
        first = self._validate(X, reset=True)[0]
        self.with_std_ = has_std(first)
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
        with_std = has_std(recordings[0])
        n_leads = len(recordings[0])
        if with_std != getattr(self, "with_std_", with_std):
            raise ValueError(
                "X must come with expected errors in both fit and transform, or in neither."
            )
        if n_leads != getattr(self, "n_leads_", n_leads):
            raise ValueError(f"X has {n_leads} leads, but fit had {self.n_leads_}. Pass the same.")
        names = _names(with_std, n_leads, self.rhythm_by_lead)
        rows = (
            describe(leads, self.fs, self.detector, self.rhythm_by_lead) for leads in recordings
        )
        return np.array([[row.get(name, np.nan) for name in names] for row in rows], np.float64)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The name of each column. Those of one lead of several start as ``lead0_`` does."""
        with_std, n_leads = getattr(self, "with_std_", False), getattr(self, "n_leads_", 1)
        return np.array(_names(with_std, n_leads, self.rhythm_by_lead), dtype=object)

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
        check_given_rate(self, 90)
        check_same_rate(X, self.fs, self)
        check_number("axis", self.axis, -2, 2, integer=True)
        check_choice("rhythm_by_lead", self.rhythm_by_lead, (False, True))
        check_choice("detector", self.detector, ("sleepecg", "network"))
        is_list = is_list_of_recordings(X)
        if not is_list and not has_std(X):
            X = check_array(unmask(X), allow_nd=True, ensure_all_finite=False, estimator=self)
            # Recordings may be of any length, so only what is too short to be one must match.
            if X.ndim == 2 and (
                reset or (X.shape[1] < self.fs and hasattr(self, "n_features_in_"))
            ):
                validate_data(self, X, reset=reset, skip_check_array=True)
        recordings = [
            np.atleast_2d(x if has_std(x) else as_real("each recording", x))
            for x in time_last(X, self.axis)
        ]
        if any(x.ndim > 2 or len(x) != len(recordings[0]) for x in recordings):
            raise ValueError(
                "Each recording must be (n_times,) or (n_leads, n_times), with the same leads."
            )
        for x in recordings:
            check_time_is_last(x.shape, "Set axis=-2, or pass X.swapaxes(-1, -2)", strict=True)
            if np.isinf(x["signal"] if has_std(x) else x).any():
                raise ValueError("X contains infinity. Mark unusable samples as NaN.")
        return recordings


@cache
def _names(with_std: bool, n_leads: int, by_lead: bool) -> list[str]:
    """Each feature is named where it is computed, so they are read off a made-up recording."""
    ecg = np.tile(make_ecg(random_state=0), (n_leads, 1))
    leads = with_fields(ecg, 0.01 * np.abs(ecg), 0.1 * ecg) if with_std else ecg
    return list(describe(leads, 360, "sleepecg", by_lead))

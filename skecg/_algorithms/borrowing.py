"""Mending a noisy lead from cleaner ones, which see the same heart from other angles."""

from functools import partial

import numpy as np
from scipy import ndimage

from skecg._core import Array, moving_mean
from skecg._engine import Plan, in_blocks

_WINDOW = 10.0  # seconds over which the leads' relation is taken as steady
_LAGS = (-0.008, 0.0, 0.008)  # seconds; a wave reaches each electrode at its own time
_SMOOTHING = 0.2  # seconds over which errors are compared
_TRUSTED = 0.008  # error power, over the ECG's, under which a lead is left as it is
_CLEANER = 3.0  # how many times less error, relative to its ECG, a lead needs to be of help
_RIDGE = 1e-4
_LEAST_MISFIT = 0.1  # of a prediction, as a share of its distance from the lead


def borrow_from_cleaner_leads(estimates: Array, fs: float) -> Array:
    """Improve (2, leads, times): each lead's ECG, and its expected error.

    Only a lead that is doubtful, and far more so than others, is changed. So a finding
    that one good lead shows alone is neither lost nor spread.
    """
    second = round(fs)
    plan = Plan(partial(_mend_window, fs=fs), second, round(_WINDOW * fs), second // 2)
    return in_blocks(estimates, plan)


def _mend_window(estimates: Array, fs: float) -> Array:
    mended = estimates.copy()
    ecg, std = estimates
    # A lead with a gap, or that is off, neither gives nor gets help.
    rows = np.flatnonzero(np.isfinite(ecg).all(axis=1) & ((ecg == 0).mean(axis=1) < 0.01))
    if len(rows) < 2 or ecg.shape[1] < 2 * fs:
        return mended
    scale = ecg[rows].std(axis=1, keepdims=True)
    signals, variances = ecg[rows] / scale, np.square(std[rows] / scale)
    errors = moving_mean(variances, _SMOOTHING * fs) + 1e-9
    for index, row in enumerate(rows):
        is_doubtful = errors[index] > _TRUSTED
        if is_doubtful.any():
            usual = errors[:, is_doubtful].mean(axis=1)
            if (helpers := _CLEANER * usual < usual[index]).any():
                own = signals[index], variances[index], errors[index]
                mended[:, row] = scale[index] * _blend(*own, signals[helpers], errors[helpers], fs)
    return mended


def _blend(
    lead: Array, variance: Array, error: Array, helpers: Array, helper_errors: Array, fs: float
) -> Array:
    """A lead and its prediction from `helpers`, each weighted by how sure it is."""
    shifted = [
        ndimage.shift(helpers, (0, round(lag * fs)), order=0, mode="nearest") for lag in _LAGS
    ]
    design = np.vstack([*shifted, np.ones(len(lead))])
    weights = 1 / (error + 0.5 * np.median(error) + helper_errors.mean(axis=0))
    weights /= weights.sum()
    gram = (design * weights) @ design.T + _RIDGE * np.eye(len(design))
    coefficients = np.linalg.solve(gram, design @ (weights * lead))
    distance = coefficients @ design - lead

    gains = coefficients[:-1].reshape(len(_LAGS), -1).sum(axis=0)
    apart = weights @ distance**2
    misfit = max(apart - weights @ variance, _LEAST_MISFIT * apart)
    doubt = misfit + np.square(gains) @ helper_errors
    # Far more distance than the lead's error explains is something that only it can see.
    doubt += np.maximum(moving_mean(distance**2, _SMOOTHING * fs) - 6 * (error + doubt), 0)
    share = error / (error + doubt) * np.clip(2 * error / _TRUSTED - 1, 0, 1)
    # Errors that repeat with each beat pass into the prediction too, so some always stay.
    return np.array([lead + share * distance, np.sqrt(variance * (1 - 0.6 * share))])

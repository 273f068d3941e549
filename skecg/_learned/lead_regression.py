"""Mending a noisy lead from cleaner ones, which see the same heart from other angles."""

from functools import partial

import numpy as np

from skecg._core import Array, median, moving_mean
from skecg._engine import Plan, in_blocks

_WINDOW = 10.0  # seconds over which the leads' relation is taken as steady
_LAG = 0.008  # seconds either way; a wave reaches each electrode at its own time
_SMOOTHING = 0.2  # seconds over which errors are compared
_TRUSTED = 0.008  # error power, over the ECG's, under which a lead is left as it is
_NOISY = 0.02  # removed power, likewise
_NOISE_SPAN = 2.0  # seconds
_CLEANER = 2.0  # how many times less error, relative to its ECG, a lead needs to be of help
_FIT_RATE = 125  # samples a second, at least, on which the relation is fitted
_RIDGE = 1e-4
_LEAST_MISFIT = 0.2  # of a prediction, as a share of its distance from the lead


def regress_on_cleaner_leads(estimates: Array, removed: Array, fs: float) -> Array:
    """Improve the first two planes of `estimates`: each lead's ECG, and its expected error.

    A lead is changed only where noise was `removed` from it, and it is far more doubtful
    than others. So a finding that one quiet lead shows alone is neither lost nor spread.
    """
    second = round(fs)
    plan = Plan(partial(_regress_window, fs=fs), second, round(_WINDOW * fs), second // 2)
    improved = in_blocks(np.array([*estimates[:2], removed]), plan)
    return np.concatenate([improved[:2], estimates[2:]])


def _regress_window(planes: Array, fs: float) -> Array:
    improved = planes.copy()
    ecg, std, removed = planes
    # A lead with a gap, or that is off, neither gives nor gets help.
    rows = np.flatnonzero(np.isfinite(ecg).all(axis=1) & ((ecg == 0).mean(axis=1) < 0.01))
    if len(rows) < 2 or ecg.shape[1] < 2 * fs:
        return improved
    scale = ecg[rows].std(axis=1, keepdims=True)
    signals = ecg[rows] / scale
    variances = np.square(std[rows] / scale)
    errors = moving_mean(variances, _SMOOTHING * fs) + 1e-9
    for index in np.flatnonzero(errors.max(axis=1) > _TRUSTED / 2):
        noise = moving_mean(np.square(removed[rows[index]] / scale[index]), _NOISE_SPAN * fs)
        if noise.max() <= _NOISY / 2:
            continue
        # From 0 to 1, so that help sets in smoothly.
        need = np.clip(2 * np.minimum(errors[index] / _TRUSTED, noise / _NOISY) - 1, 0, 1)
        error_there = errors @ need
        helpers = _CLEANER * error_there < error_there[index]
        if helpers.any():
            noisy_lead = signals[index], variances[index], errors[index]
            distance, share = _prediction(*noisy_lead, signals[helpers], errors[helpers], fs)
            share *= need
            improved[0, rows[index]] += scale[index] * share * distance
            # Errors that repeat with each beat pass into the prediction too, so some stay.
            improved[1, rows[index]] *= np.sqrt(1 - 0.6 * share)
    return improved


def _prediction(
    lead: Array, variance: Array, error: Array, helpers: Array, helper_errors: Array, fs: float
) -> tuple[Array, Array]:
    """How far a regression on `helpers` lies from a lead, and how much of that way to go."""
    lag = round(_LAG * fs)
    padded = np.hstack([helpers[:, :1].repeat(lag, 1), helpers, helpers[:, -1:].repeat(lag, 1)])
    shifted = [padded[:, start : start + len(lead)] for start in (0, lag, 2 * lag)]
    design = np.vstack([*shifted, np.ones(len(lead))])
    weights = 1 / (error + 0.5 * median(error) + helper_errors.mean(axis=0))
    weights /= weights.sum()
    step = max(1, int(fs / _FIT_RATE))
    weighted = design[:, ::step] * (step * weights[::step])
    gram = weighted @ design[:, ::step].T + _RIDGE * np.eye(len(design))
    coefficients = np.linalg.solve(gram, weighted @ lead[::step])
    distance = coefficients @ design - lead

    gains = coefficients[:-1].reshape(len(shifted), -1).sum(axis=0)
    apart = weights @ distance**2
    misfit = max(apart - weights @ variance, _LEAST_MISFIT * apart)
    prediction_error = misfit + np.square(gains) @ helper_errors
    # Far more distance than the lead's error explains is something that only it can see.
    excess = moving_mean(distance**2, _SMOOTHING * fs) - 6 * (error + prediction_error)
    prediction_error += np.maximum(excess, 0)
    return distance, error / (error + prediction_error)

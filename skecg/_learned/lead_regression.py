"""Mending a noisy lead from cleaner ones, which see the same heart from other angles."""

from functools import partial
from typing import NamedTuple

import numpy as np

from skecg._core import Array, median, moving_mean
from skecg._runner.blocks import Plan, in_blocks

_WINDOW = 10.0  # seconds over which the leads' relation is taken as steady
_LAG = 0.008  # seconds either way; a wave reaches each electrode at its own time
_SMOOTHING = 0.2  # seconds over which errors are compared
_TRUSTED = 0.008  # error power, over the ECG's, under which a lead is left as it is
_NOISY = 0.02  # removed power, likewise
_NOISE_SPAN = 2.0  # seconds
_CLEANER = 2.0  # how many times less error, relative to its ECG, a lead needs to be of help
_FIT_RATE = 125  # samples a second, at least, on which the relation and the errors are judged
_RIDGE = 1e-4
_LEAST_MISFIT = 0.2  # of a prediction, as a share of its distance from the lead


class _Lead(NamedTuple):
    """A lead to mend. Its error's `variance`, and that smoothed, are at the rate of the fit."""

    signal: Array
    variance: Array
    error: Array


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
    ecg = planes[0]
    # A lead with a gap, or that is off, neither gives nor gets help.
    rows = np.flatnonzero(np.isfinite(ecg).all(axis=1) & ((ecg == 0).mean(axis=1) < 0.01))
    if len(rows) < 2 or ecg.shape[1] < 2 * fs:
        return improved
    scale = ecg[rows].std(axis=1, keepdims=True)
    step = max(1, int(fs / _FIT_RATE))
    rate = fs / step
    variances, removed_powers = np.square(planes[1:, rows, ::step] / scale)
    errors = moving_mean(variances, _SMOOTHING * rate) + 1e-9
    noises = moving_mean(removed_powers, _NOISE_SPAN * rate)
    # From 0 to 1, so that help sets in smoothly.
    needs = np.clip(2 * np.minimum(errors / _TRUSTED, noises / _NOISY) - 1, 0, 1)
    errors_in_need = needs @ errors.T  # A row has each lead's error where one lead needs help.
    can_help = _CLEANER * errors_in_need < errors_in_need.diagonal()[:, None]
    for index in np.flatnonzero(can_help.any(axis=1)):
        row, helpers = rows[index], can_help[index]
        design = _with_lags(ecg[rows[helpers]] / scale[helpers], round(_LAG * fs))
        lead = _Lead(ecg[row] / scale[index], variances[index], errors[index])
        distance, share = _prediction(lead, design, errors[helpers], step, rate)
        share = (share * needs[index]).repeat(step)[: len(distance)]
        improved[0, row] += scale[index] * share * distance
        # Errors that repeat with each beat pass into the prediction too, so some stay.
        improved[1, row] *= np.sqrt(1 - 0.6 * share)
    return improved


def _with_lags(helpers: Array, lag: int) -> Array:
    """The rows to regress on: each helper `lag` samples late, on time and early, and a constant."""
    design = np.ones((3 * len(helpers) + 1, helpers.shape[1]))
    late, on_time, early = design[:-1].reshape(3, *helpers.shape)
    on_time[:] = helpers
    late[:, :lag], late[:, lag:] = helpers[:, :1], helpers[:, :-lag]
    early[:, :-lag], early[:, -lag:] = helpers[:, lag:], helpers[:, -1:]
    return design


def _prediction(
    lead: _Lead, design: Array, helper_errors: Array, step: int, rate: float
) -> tuple[Array, Array]:
    """How far a regression on `design` lies from a lead, and at each `step`, how far to go."""
    weights = 1 / (lead.error + 0.5 * median(lead.error) + helper_errors.mean(axis=0))
    weights /= weights.sum()
    fitted = design[:, ::step].copy()
    weighted = fitted * weights
    gram = weighted @ fitted.T + _RIDGE * np.eye(len(design))
    coefficients = np.linalg.solve(gram, weighted @ lead.signal[::step])
    distance = coefficients @ design - lead.signal
    squares = distance[::step] ** 2

    gains = coefficients[:-1].reshape(-1, len(helper_errors)).sum(axis=0)
    apart = weights @ squares
    misfit = max(apart - weights @ lead.variance, _LEAST_MISFIT * apart)
    prediction_error = misfit + np.square(gains) @ helper_errors
    # Far more distance than the lead's error explains is something that only it can see.
    excess = moving_mean(squares, _SMOOTHING * rate) - 6 * (lead.error + prediction_error)
    prediction_error += np.maximum(excess, 0)
    return distance, lead.error / (lead.error + prediction_error)

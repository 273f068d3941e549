"""Denoising the leads of one recording so that they help each other.

Estimates are (fields, leads, times): the ECG, its expected error, and any events.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from skecg._core import BASELINE, LIMB_VIEWS, Array, bridged, highpass, moving_mean
from skecg._learned.lead_regression import regress_on_cleaner_leads
from skecg._learned.limb_leads import Frontal, find_frontal
from skecg._learned.recorder_faults import live_stretches

Filter: TypeAlias = Callable[[Array], Array]

_QUIET = 0.02  # power removed from I and II, over the ECG's, under which the rest are derived
_ONE_ELECTRODE = 0.1  # the most noise in the lead that avoids an electrode, over the other two's
# Each of I, II and III avoids one electrode. In LIMB_LEADS, that electrode's augmented lead:
_AUGMENTED = (5, 4, 3)
# Chest leads are measured against Wilson's central terminal, the mean of the limb electrodes.
_WILSON_SHARE = -1 / 3


def denoise_jointly(leads: Array, names: Sequence[str], fs: float, denoise: Filter) -> Array:
    """Estimates for (leads, times), from a filter that `denoise`s each lead on its own."""
    if (frontal := find_frontal(leads, names, fs)) is None:
        estimates = denoise(leads)
        return regress_on_cleaner_leads(estimates, _removed(leads, estimates, fs), fs)
    if (span := frontal.span) != slice(0, leads.shape[1]):
        inner = frontal._replace(signals=frontal.signals[:, span])
        parts = [
            *([denoise(leads[:, : span.start])] if span.start else []),
            _denoise_related(leads[:, span], inner, fs, denoise),
            *([denoise(leads[:, span.stop :])] if span.stop < leads.shape[1] else []),
        ]
        return np.concatenate(parts, axis=2)
    return _denoise_related(leads, frontal, fs, denoise)


def _denoise_related(leads: Array, frontal: Frontal, fs: float, denoise: Filter) -> Array:
    """Denoise two limb leads and the chest leads, and derive the other limb leads."""
    others = [row for row in range(len(leads)) if row not in frontal.rows]
    signals = np.vstack([frontal.signals, leads[others]])
    # One batch is faster than two, and a bad electrode seldom calls for more.
    estimates = denoise(signals)
    removed = _removed(signals, estimates, fs)
    pair = [0, 1]
    if removed[:2].var() >= _QUIET * np.nan_to_num(estimates[0, :2]).var():
        pair, estimates[:, :2] = _choose_limbs(frontal.signals, estimates[:, :2], fs, denoise)
        removed[:2] = _removed(LIMB_VIEWS[pair] @ frontal.signals, estimates[:, :2], fs)
    # Each lead as a sum of the signals that are denoised: the pair, and then the others.
    mixing = np.zeros((len(leads), 2 + len(others)))
    mixing[frontal.rows, :2] = frontal.views @ np.linalg.inv(LIMB_VIEWS[pair])
    mixing[others, 2:] = np.eye(len(others))
    if pair[1] in _AUGMENTED and others:
        # Chest leads carry the bad electrode's noise, unless referred to the two good limbs.
        referred = signals[2:] - _WILSON_SHARE * (LIMB_VIEWS[pair[1]] @ frontal.signals)
        new_estimates = denoise(referred)
        new_removed = _removed(referred, new_estimates, fs)
        is_quieter = _noise(new_removed, new_estimates) < _noise(removed, estimates)[2:]
        is_live = [live == ((0, leads.shape[1]),) for live in live_stretches(signals[2:], fs)]
        better = np.flatnonzero(is_quieter & is_live)
        estimates[:, 2 + better] = new_estimates[:, better]
        removed[2 + better] = new_removed[better]
        mixing[np.array(others)[better], 1] = _WILSON_SHARE
    return _mixed(regress_on_cleaner_leads(estimates, removed, fs), mixing, np.isnan(leads))


def _mixed(estimates: Array, mixing: Array, is_missing: Array) -> Array:
    """Estimates for sums of signals. Their errors add as if they were independent."""
    estimates[np.isnan(estimates)] = 0
    squares = mixing**2
    result = np.empty((len(estimates), *is_missing.shape))
    np.matmul(mixing, estimates[0], out=result[0])
    np.sqrt(squares @ estimates[1] ** 2, out=result[1])
    np.matmul(squares / squares.sum(axis=1, keepdims=True), estimates[2:], out=result[2:])
    np.copyto(result, np.nan, where=is_missing)
    return result


def _choose_limbs(
    frontal: Array, estimates: Array, fs: float, denoise: Filter
) -> tuple[list[int], Array]:
    """Two limb leads that give the rest, and their estimates.

    `frontal` holds I and II, and `estimates` are theirs. If one electrode is bad, the two are the
    lead that avoids it, and its own augmented lead.
    """
    three = LIMB_VIEWS[:3] @ frontal
    estimates = np.concatenate([estimates, denoise(three[2:])], axis=1)
    powers = _removed(three, estimates, fs).var(axis=1)
    avoiding = int(powers.argmin())
    if powers[avoiding] >= _ONE_ELECTRODE * np.delete(powers, avoiding).mean():
        return [0, 1], _reconcile(estimates, fs)
    augmented = _derive_augmented(three, estimates, avoiding)
    return [avoiding, _AUGMENTED[avoiding]], np.stack([estimates[:, avoiding], augmented], axis=1)


def _derive_augmented(three: Array, estimates: Array, avoiding: int) -> Array:
    """The bad electrode's augmented lead, from the `estimates` of I, II and III.

    Either spoilt lead gives it, with the one that avoids the electrode. They hold the same noise,
    which in a lead with little ECG may pass for a rhythm. So the larger is trusted far more.
    """
    spoilt = [lead for lead in range(3) if lead != avoiding]
    sizes = np.nanstd(three[spoilt], axis=1)
    candidates = [
        LIMB_VIEWS[_AUGMENTED[avoiding]] @ np.linalg.inv(LIMB_VIEWS[pair]) @ estimates[0, pair]
        for pair in ([avoiding, lead] for lead in spoilt)
    ]
    weights = (sizes / sizes.max()) ** 8
    augmented = np.average(estimates[:, spoilt], axis=1, weights=weights)
    augmented[0] = np.average(candidates, axis=0, weights=weights)
    return augmented


def _noise(removed: Array, estimates: Array) -> Array:
    """The power of what was removed from each lead, and of what is thought to be left."""
    return removed.var(axis=1) + np.nan_to_num(estimates[1] ** 2).mean(axis=1)


def _removed(leads: Array, estimates: Array, fs: float) -> Array:
    """Less the baseline, which does no harm."""
    removed = leads - estimates[0]
    for row in np.flatnonzero(np.isnan(removed).any(axis=1)):
        removed[row] = 0 if np.isnan(removed[row]).all() else bridged(removed[row])
    return highpass(removed, fs, 2 * BASELINE)


def _reconcile(three: Array, fs: float) -> Array:
    """I and II from the estimates of I, II and III, by weighted least squares at each time."""
    ecg, std = np.nan_to_num(three[:2])
    views = LIMB_VIEWS[:3]
    weights = 1 / (moving_mean(std**2, 0.1 * fs) + 1e-6 * np.mean(std**2) + np.finfo(float).tiny)
    # Expected errors differ less between leads than the true ones do, so they are sharpened.
    weights = (weights / weights.max(axis=0)) ** 1.5
    # The 2-by-2 normal equations of every sample, solved by Cramer's rule.
    (a, b), (_, d) = np.einsum("li,lj,lt->ijt", views, views, weights)
    first, second = views.T @ (weights * ecg)
    solved = np.array([d * first - b * second, a * second - b * first]) / (a * d - b * b)
    return np.array([np.where(np.isnan(three[0, :2]), np.nan, solved), *three[1:, :2]])

"""The limb leads are views of two independent signals, so only two need denoising."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skecg._core import Array
from skecg._core.checks import caution
from skecg._core.dsp import bridged, median
from skecg._core.leads import CHEST_LEADS, LIMB_VIEWS, limb_view, standard_name
from skecg._learned.recorder_faults import are_dropouts, live_stretches

_TOLERANCE = 0.015  # of a lead's height, by which the relations may be off
_PARALLEL = 1e-6  # determinant under which the leads all view the heart from one angle
_PULSE = 1.5  # seconds at either end of a recording in which a calibration pulse may lie
_ROUNDING_SPAN = 0.02  # seconds over which rounding errors average out
_LAG = 0.3  # seconds over which a lead's moves show its noise
_SPARED = 0.3  # power removed from a lead that avoids a bad electrode, over that from another
_NOISY = 0.02  # power removed from that other, over the ECG's, from which its error matters
# I, II and III, each with the augmented lead at right angles to it.
_PAIRS = LIMB_VIEWS[[[0, 5], [1, 4], [2, 3]]]


class Frontal(NamedTuple):
    """The `rows` of the limb leads, their `views` of I and II, and those two `signals`.

    The leads obey their relations within `span`. Outside it there is a calibration pulse.
    """

    rows: list[int]
    views: Array
    signals: Array
    span: slice


def denoise_related(
    leads: Array, names: Sequence[str], fs: float, denoise: Callable[[Array], Array]
) -> Array:
    """What `denoise` makes of (leads, times), with limb leads that still obey their relations."""
    if (frontal := _find_frontal(leads, names, fs)) is None:
        return denoise(leads)
    span = frontal.span
    others = [row for row in range(len(leads)) if row not in frontal.rows]
    is_chest = np.array([standard_name(names[row]) in CHEST_LEADS for row in others], bool)
    limbs, rest = frontal.signals[:, span], leads[others, span]
    pair, estimates = _denoise_with_pair(limbs, rest, is_chest, fs, denoise)
    # Each lead as a sum of the signals that were denoised: the pair, and then the others.
    mixing = np.zeros((len(leads), 2 + len(others)))
    mixing[frontal.rows, :2] = frontal.views @ np.linalg.inv(pair)
    mixing[others, 2:] = np.eye(len(others))
    parts = [_mixed(estimates, mixing, np.isnan(leads[:, span]))]
    if span.start:
        parts.insert(0, denoise(leads[:, : span.start]))
    if span.stop < leads.shape[1]:
        parts.append(denoise(leads[:, span.stop :]))
    return np.concatenate(parts, axis=2) if parts[1:] else parts[0]


def _denoise_with_pair(
    frontal: Array, others: Array, is_chest: Array, fs: float, denoise: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Two views of I and II, and the estimates of them and of the `others`."""
    pair = quiet_pair(frontal, fs)
    signals = np.vstack([pair @ frontal, others])
    shares = reference_shares(others, signals[1], fs) * is_chest
    rows, shares = 2 + np.flatnonzero(shares), shares[shares > 0, None]
    if len(rows):
        is_sound = _are_sound(signals[[1, *rows]], fs)
        rows, shares = (part[is_sound[1:] & is_sound[0]] for part in (rows, shares))
    signals[rows] += shares * signals[1]
    estimates = denoise(signals)
    estimates[0, rows] -= shares * estimates[0, 1]
    estimates[1:2, rows] = np.hypot(estimates[1:2, rows], shares * estimates[1:2, 1:2])
    ecg = np.linalg.inv(pair) @ estimates[0, :2]
    removed = np.square(LIMB_VIEWS[:3] @ _moves(frontal - ecg, fs)).mean(axis=1)
    from_chosen = removed[(LIMB_VIEWS[:3] == pair[0]).all(axis=1)].item()
    if from_chosen > max(removed.min() / _SPARED, _NOISY * np.square(_moves(ecg, fs)).mean()):
        # What was removed shows that a derived lead was the clean one, and must not bear the error.
        better = _PAIRS[removed.argmin()]
        estimates[:, :2] = _mixed(estimates[:, :2], better @ np.linalg.inv(pair), np.isnan(frontal))
        estimates[:, :1] = denoise(better[:1] @ frontal)
        return better, estimates
    return pair, estimates


def quiet_pair(frontal: Array, fs: float) -> Array:
    """The pair whose first lead moves least, and so avoids any one bad electrode."""
    return _PAIRS[median(np.abs(LIMB_VIEWS[:3] @ _moves(frontal, fs)), axis=1).argmin()]


def reference_shares(chest: Array, augmented: Array, fs: float) -> Array:
    """How much of the pair's `augmented` lead to add to each chest lead.

    A chest lead is measured against the mean of the three limbs, and so holds the noise of the
    worst. A third of that limb's augmented lead refers it to the two others, if that is quieter.
    """
    before, after = (median(np.abs(_moves(x, fs)), axis=1) for x in (chest, chest + augmented / 3))
    return ((after < before) & ~np.isnan(augmented).any()) / 3


def _are_sound(leads: Array, fs: float) -> Array:
    """A lead that is off, or at its rail, could no longer be told in a sum with another."""
    is_live = [live == ((0, leads.shape[1]),) for live in live_stretches(leads, fs)]
    return np.logical_and(is_live, ~are_dropouts(leads, fs).any(axis=1))


def _moves(leads: Array, fs: float) -> Array:
    lag = min(round(_LAG * fs), leads.shape[1] - 1)
    moves = leads[:, lag::4] - leads[:, : leads.shape[1] - lag : 4]
    return np.where(np.isnan(moves), 0, moves)


def _mixed(estimates: Array, mixing: Array, is_missing: Array) -> Array:
    """Estimates for sums of signals. Their errors add as if they were independent."""
    estimates[np.isnan(estimates)] = 0
    squares = mixing**2
    result = np.empty((len(estimates), *is_missing.shape))
    np.matmul(mixing, estimates[0], out=result[0])
    np.sqrt(squares @ estimates[1:2] ** 2, out=result[1:2])
    np.matmul(squares / squares.sum(axis=1, keepdims=True), estimates[2:], out=result[2:])
    np.copyto(result, np.nan, where=is_missing)
    return result


def _find_frontal(leads: Array, names: Sequence[str], fs: float) -> Frontal | None:
    """None unless three or more limb leads are live together and obey their relations."""
    view_of = _limb_views(tuple(names))
    stretches = dict(zip(view_of, live_stretches(leads[list(view_of)], fs), strict=True))
    # A lead that is off while the others are not stays so, and is left out.
    shared = [live for live, count in Counter(stretches.values()).most_common(1) if count > 2]
    rows = [row for row in view_of if stretches[row] and [stretches[row]] == shared]
    views = np.array([view_of[row] for row in rows])
    known = ~np.isnan(leads[rows]).any(axis=0)
    if len(rows) < 3 or np.linalg.det(gram := views.T @ views) < _PARALLEL or not known.any():
        return None
    limbs = bridged(leads[rows])
    limbs -= limbs.mean(axis=1, keepdims=True)
    signals = np.linalg.solve(gram, views.T) @ limbs
    misfit = limbs - views @ signals
    misfit -= median(misfit[:, :: leads.shape[1] // 200 + 1], axis=1)[:, None]
    misfit = ndimage.uniform_filter1d(misfit * known, round(_ROUNDING_SPAN * fs))
    is_broken = np.abs(misfit).max(axis=0) > _TOLERANCE * median(np.ptp(limbs, axis=1))
    if (span := _span_without_pulses(is_broken, fs)) is None:
        sizes = np.linalg.svd(limbs / (limbs.std(axis=1, keepdims=True) + 1e-300), compute_uv=False)
        if sizes[2] < _TOLERANCE * sizes[0]:  # They are still views of two signals.
            caution(
                "The limb leads do not obey Einthoven's relations, which were therefore not used. "
                "If each lead was scaled by itself, denoise before scaling. Else check their names."
            )
        return None
    signals[:, np.isnan(leads[rows]).all(axis=0)] = np.nan
    return Frontal(rows, views, signals, span)


@lru_cache(maxsize=8)
def _limb_views(names: tuple[str, ...]) -> dict[int, Array]:
    return {row: view for row, view in enumerate(map(limb_view, names)) if view is not None}


def _span_without_pulses(is_broken: Array, fs: float) -> slice | None:
    """All but the ends that hold the broken samples; None if any lies further in."""
    n_times = len(is_broken)
    broken = np.flatnonzero(is_broken)
    end = min(round(_PULSE * fs), n_times // 5)
    early, late = broken[broken < end], broken[broken >= n_times - end]
    if len(early) + len(late) < len(broken):
        return None
    return slice(int(early.max(initial=-1)) + 1, int(late.min(initial=n_times)))

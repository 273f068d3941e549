"""Samples that say nothing of the heart: a lead that is off, dropouts, and clipping.

These are found by rule, since no network can be trained on every recorder's rail.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from skecg._core import Array
from skecg._core.dsp import bridged, in_long_runs, is_stuck, median, quantiles, runs
from skecg._kernels.grading import extremes
from skecg._runner.blocks import stretches_between
from skecg._runner.leadwise import parting_gaps

Stretches: TypeAlias = tuple[tuple[int, int], ...]  # of (start, stop)

_LONGEST_BRIDGE = 0.1  # seconds of a gap
_STUCK = 2.0  # seconds of one value that mean a lead is off
_BEAT = 1.5  # seconds that mostly hold a beat
_JUMP = 2.0  # heights of the ECG by which a dropout leaves the trace
_PACING_JUMP = 10.0  # likewise, over which a lone spike is no pacing spike
_PACING_WIDTH = 0.006  # seconds
_CAPTURE = 0.12  # seconds from a pacing spike to its QRS
_AT_THE_RAIL = 0.002  # of the signal's range
_CUT_OFF = 0.02  # likewise: how much a wave must have lost
_WRAP = 0.6  # likewise: the jump of a count that wraps round
_LONGEST_WAVE = 0.4  # seconds
_STRAIGHT = 0.7  # seconds
_BENT = 0.01  # of a line's rise, by which it may stray
_OUTSHONE = 10.0  # times as high
_SHORTEST_OUTSHONE = 3  # seconds


def live_stretches(leads: Array, fs: float) -> list[Stretches]:
    """For each lead, where it is neither off nor in a gap too long to bridge."""
    return [
        ((0, len(lead)),) if is_live else _find_live_stretches(lead, fs)
        for lead, is_live in zip(leads, _are_surely_live(leads, fs), strict=True)
    ]


def _find_live_stretches(lead: Array, fs: float) -> Stretches:
    gaps = parting_gaps(runs(np.isnan(lead)), len(lead), _LONGEST_BRIDGE * fs)
    stretches = []
    for start, stop in stretches_between(gaps, len(lead)):
        stuck = is_stuck(bridged(lead[start:stop]), min(round(_STUCK * fs), stop - start - 1))
        stretches += [(start + first, start + last) for first, last in runs(~stuck).tolist()]
    return tuple((start, stop) for start, stop in stretches if not np.isnan(lead[start:stop]).all())


def _are_surely_live(leads: Array, fs: float) -> Array:
    """A quick test that most leads pass. A stuck stretch would hold three equal probes in a row."""
    probes = leads[:, :: max(1, min(round(_STUCK * fs), leads.shape[1] - 1) // 4)]
    moves = np.diff(probes) != 0
    keeps_moving = (moves[:, 1:] | moves[:, :-1]).all(axis=1)
    return keeps_moving & ~np.isnan(leads.sum(axis=1)) & (moves.shape[1] > 2)


def are_dropouts(leads: Array, fs: float) -> Array:
    """True where a lead jumps to one far value and back: a glitch at the rail, or filled zeros."""
    found = np.zeros(leads.shape, bool)
    finite = np.ascontiguousarray(bridged(leads))
    low, high, steepest = extremes(finite)
    # Most leads have no step that could be one, and are spared the rest.
    for row in np.flatnonzero((steepest >= 0.25 * (high - low)) & (leads.shape[1] >= fs / 2)):
        found[row] = _is_dropout(finite[row], low[row], high[row], fs) & ~np.isnan(leads[row])
    return found


def _is_dropout(x: Array, low: float, high: float, fs: float) -> Array:
    found = np.zeros(len(x), bool)
    is_between = (x > low) & (x < high)
    if not is_between.any():
        return found
    trace = x[is_between]
    pieces = np.array_split(trace, max(1, int(len(trace) / (_BEAT * fs))))
    height = float(median(np.array([np.ptp(piece) for piece in pieces])))
    padded = np.concatenate([[np.inf], x, [np.inf]])
    for rail in (low, high):
        spans = runs(x == rail)
        jumps = np.abs([padded[spans[:, 0]] - rail, padded[spans[:, 1] + 1] - rail]).min(axis=0)
        spans = spans[jumps > _JUMP * height]
        if len(spans) and not _are_pacing_spikes(x, spans, height, fs):
            for start, stop in spans:
                found[start:stop] = True
    return found


def _are_pacing_spikes(x: Array, spans: Array, height: float, fs: float) -> bool:
    """Pacing spikes are brief, and come at steady intervals or just before a QRS."""
    if median(spans[:, 1] - spans[:, 0]) > max(_PACING_WIDTH * fs, 2):
        return False
    if len(spans) < 3 and abs(x[spans[0, 0]] - median(x)) > _PACING_JUMP * height:
        return False
    intervals = np.diff(spans[:, 0]) / fs
    if len(intervals) > 2:
        low, interval, high = quantiles(intervals, [0.2, 0.5, 0.8])
        if 0.3 < interval < 2 and high - low < 0.1 * interval:
            return True
    following = x.take(spans[:, 1:] + np.arange(round(_CAPTURE * fs)), mode="clip")
    return bool(np.mean(np.ptp(following, axis=1) > 0.5 * height) > 0.7)


def is_filled(lead: Array, fs: float) -> Array:
    """True on a straight line that is too long for a heart's: a dropout that was interpolated."""
    found = np.zeros(len(lead), bool)
    steps = np.diff(lead)
    for goes_one_way in (steps >= 0, steps <= 0):
        for start, stop in runs(in_long_runs(goes_one_way, round(_STRAIGHT * fs))):
            middle = lead[(7 * start + stop) // 8 : (start + 7 * stop) // 8]
            misfit = np.abs(middle - np.linspace(middle[0], middle[-1], len(middle))).max()
            # It may have been rounded since, to whole counts.
            sizes = np.abs(steps[start:stop])
            rounding = sizes.min(where=sizes > 0, initial=np.inf) + _BENT * np.ptp(middle)
            found[start : stop + 1] |= np.ptp(middle) > 0 and misfit <= rounding
    return found


def outshone_stretches(leads: Array, fs: float) -> Iterator[tuple[int, int, int]]:
    """The (row, start, stop) of what is tiny beside another part of its finite lead."""
    second = round(fs)
    count = leads.shape[1] // second
    heights = np.ptp(leads[:, : count * second].reshape(len(leads), count, second), axis=2)
    is_tiny = _OUTSHONE * heights < heights.max(axis=1, keepdims=True, initial=0)
    for row in np.flatnonzero(is_tiny.any(axis=1)).tolist():
        for start, stop in runs(in_long_runs(is_tiny[row], _SHORTEST_OUTSHONE)):
            yield row, start * second, leads.shape[1] if stop == count else stop * second


def is_clipped(lead: Array, fs: float) -> Array:
    """True where waves are cut off flat at a rail, or where the counts wrap round."""
    if len(lead) < fs / 2 or np.isnan(lead).all():
        return np.zeros(len(lead), bool)
    x = bridged(lead)
    low, high, steepest = extremes(x[None])[:, 0]
    if low == high:
        return np.zeros(len(lead), bool)
    x = (x - low) / (high - low)
    found = _is_cut_off(1 - x, fs) | _is_cut_off(x, fs)
    if steepest > _WRAP * (high - low):  # Most leads have no step that could be a wrap.
        found |= _wraps_round(x, fs)
    return found


def _is_cut_off(depth: Array, fs: float) -> Array:
    """`depth` is each sample's distance from a rail. A cut wave meets the rail steeply."""
    is_at_rail = depth <= _AT_THE_RAIL
    if not (is_at_rail[1:] & is_at_rail[:-1]).any():  # as in most leads
        return np.zeros(len(depth), bool)
    starts, stops = runs(is_at_rail).T
    lengths = stops - starts
    reach = max(1, round(0.004 * fs))
    flanks = depth.take([starts - 1 - reach, stops + reach], mode="clip")
    edges = depth.take([starts - 1, stops], mode="clip")
    lost = (flanks - edges).min(axis=0) / reach * (lengths - 1) / 4  # the top of a parabola
    is_cut = lost > _CUT_OFF
    # Two equal samples at one peak can be chance, and a flat baseline is no rail.
    is_rail = is_cut.sum() >= 3 or (is_cut & (lengths >= max(4, 0.02 * fs))).any()
    return is_at_rail & (is_rail and median(depth) > 0.05)


def _wraps_round(x: Array, fs: float) -> Array:
    """A wave that leaves by one end of the range enters by the other, and soon goes back."""
    found = np.zeros(len(x), bool)
    steps = np.diff(x)
    jumps = np.flatnonzero(np.abs(steps) > _WRAP)
    level = x - median(x)
    jumps = jumps[level[jumps] * level[jumps + 1] < -0.01]
    if len(jumps) > 1 and median(np.abs(steps)) < 0.03:
        is_pair = (np.diff(jumps) < _LONGEST_WAVE * fs) & (steps[jumps[1:]] * steps[jumps[:-1]] < 0)
        for start, stop in zip(jumps[:-1][is_pair], jumps[1:][is_pair], strict=True):
            found[start + 1 : stop + 1] = True
    return found

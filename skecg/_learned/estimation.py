"""Around the network: leave out what is no ECG, subtract the mains, and change the rate."""

from collections import defaultdict
from functools import partial

import numpy as np

from skecg._core import BASELINE, Array, Fields
from skecg._core.dsp import bridged, highpass, moving_mean, moving_median, rate_ratio, resample
from skecg._learned.network.architecture import RATE
from skecg._learned.network.inference import Network
from skecg._learned.recorder_faults import are_dropouts, live_stretches, outshone_stretches
from skecg._methods.hum import without_strong_hum
from skecg._methods.shrinkage import keep_events, local_power
from skecg._runner.blocks import Plan, in_blocks

LOWEST_RATE = 90  # Hz; a lower rate cuts into the QRS
LONG_CONTEXT = 40  # seconds; a long signal is cut into windows of one to two times this
# In samples at the network's rate. Together they make ten seconds.
_MARGIN, _SHORT_WINDOW, _FADE = 96, 3136, 160
_RATE_TOLERANCE = 0.005  # The network does not mind a rate this far off.
_NO_HEART = 60.0  # times as high as another stretch; no QRS so dwarfs a lone P wave
_MOSTLY_NOISE = 0.5  # of a lead's standard deviation, kept
_EVENT = 6.0  # local power, over its usual level, from which content beyond the network is kept
_HARMLESS = 3e-4  # share of the ECG's power under which that content is all kept


def estimate_leads(
    leads: Array,
    fs: float,
    network: Network,
    fields: Fields,
    strength: float = 1.0,
    together: bool = False,
) -> Array:
    """(fields, leads, times). Gaps stay NaN, and a lead that is off comes back as zero.

    If `together`, leads that are live over the same stretch inform each other.
    """
    run = partial(network.run, fields=fields, together=together)
    window = round(LONG_CONTEXT * RATE) if network.has_long_context else _SHORT_WINDOW
    plan = Plan(run, _MARGIN, window, _FADE, network.has_long_context)
    results = np.zeros((len(fields), *leads.shape))
    usable = leads.copy()
    usable[are_dropouts(leads, fs)] = np.nan
    rows_by_stretch = defaultdict(list)  # Those of one length can share a batch.
    for row, stretches in enumerate(live_stretches(usable, fs)):
        for stretch in stretches:
            rows_by_stretch[stretch].append(row)
    for (start, stop), rows in rows_by_stretch.items():
        finite = bridged(usable[rows, start:stop])
        estimates = _estimate(finite, fs, plan, strength)
        # An electrode that comes off gives so much that the ECG beside it passes for nothing.
        for row, first, last in outshone_stretches(finite, fs):
            lead, part = finite[row], finite[row, None, first:last]
            is_far_larger = np.ptp(lead) > _NO_HEART * np.ptp(part)
            if is_far_larger or estimates[0, row].std() < _MOSTLY_NOISE * lead.std():
                estimates[:, row, first:last] = _estimate(part, fs, plan, strength)[:, 0]
        results[:, rows, start:stop] = estimates
    if "std" in fields:
        for ecg, std in zip(*results[:2], strict=True):
            is_off = std == 0
            if is_off.any() and not is_off.all():
                std[is_off] = ecg[~is_off].std()  # The whole ECG is missing there.
    results[:, np.isnan(leads)] = np.nan
    return results


def _estimate(leads: Array, fs: float, plan: Plan, strength: float) -> Array:
    x = without_strong_hum(leads - leads.mean(1, keepdims=True), fs)
    # The network works in single precision, which is faster for the steps around it too.
    unit = np.abs(x).max(axis=1, keepdims=True) + np.finfo(float).tiny
    estimates = _at_own_rate((x / unit).astype(np.float32), fs, plan).astype(float)
    estimates[:2] *= unit
    if strength != 1:
        noise_left = (1 - strength) * (highpass(x, fs, BASELINE) - estimates[0])
        estimates[0] += noise_left
        estimates[1:2] = np.hypot(estimates[1:2], noise_left)
    return estimates


def _at_own_rate(x: Array, fs: float, plan: Plan) -> Array:
    n_times = x.shape[1]
    ratio = rate_ratio(fs, RATE, _RATE_TOLERANCE)
    seen = resample(x, ratio)
    results = in_blocks(seen, plan)
    if ratio == 1:
        return results
    ecg, low_band = resample(np.array([results[0], seen]), 1 / ratio)[..., :n_times]
    ecg += _real_content(x - low_band, ecg, fs)
    nearest = np.round(np.arange(n_times) * float(ratio)).astype(int)
    return np.concatenate([ecg[None], results[1:].take(nearest, axis=2, mode="clip")])


def _real_content(unseen: Array, ecg: Array, fs: float) -> Array:
    """What to keep of the band that resampling hid from the network."""
    n_times = unseen.shape[1]
    step = round(0.02 * fs)  # The level changes slowly, so it is taken on a coarse grid.
    starts = np.arange(0, n_times, step)
    lengths = np.diff(starts, append=n_times).astype(np.float32)
    power = np.add.reduceat(unseen * unseen, starts, axis=1) / lengths
    level = moving_median(moving_mean(power, 2), 0.4 * fs / step)
    harmless = _HARMLESS * ecg.var(axis=1, keepdims=True)
    share = harmless / (harmless + level + np.finfo(np.float32).tiny)
    floor, share = np.array([_EVENT * level, share]).repeat(step, axis=2)[..., :n_times]
    events = keep_events(unseen, local_power(unseen, round(0.003 * fs)), floor)
    return events + (unseen - events) * share

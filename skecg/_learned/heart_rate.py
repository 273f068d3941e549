"""Noticing a heart that beats far faster or slower than any the network has met."""

import math

import numpy as np
from scipy import signal

from skecg._core import EVERYTHING, Array, Estimate
from skecg._core.checks import caution
from skecg._core.dsp import median, moving_mean, quantiles
from skecg._learned.beats import pick_beats
from skecg._learned.estimation import estimate_leads
from skecg._learned.network.inference import Network

_KNOWN = (19, 320)  # beats a minute, from complete block to ventricular flutter
_USUAL = 75
_LOOKED_AT = 30  # seconds
_SLOPE_SPAN = 0.012  # seconds


def is_too_fast_to_denoise(lead: Array, fs: float, network: Network) -> bool:
    """Whether its beats are too fast to be told from noise. It warns of very slow ones too."""
    lead = lead[: round(_LOOKED_AT * fs)]
    rate, spikes = _rate_of_sharp_beats(lead, fs)
    is_known = rate == 0 or _KNOWN[0] <= rate <= _KNOWN[1]
    if is_known or _is_interference(lead, spikes, rate, fs, network):
        return False
    is_too_fast = rate > _KNOWN[1]
    factor = 2.0 ** round(math.log2(_USUAL / rate))
    harm = "it was left as it is" if is_too_fast else "it may erase beats"
    caution(
        f"The heart rate is far {'above' if factor < 1 else 'below'} any that ECGDenoiser was "
        f"trained on ({_KNOWN[0]} to {_KNOWN[1]} a minute), so {harm}. Check fs. "
        f"For an animal, pass {factor:g} times the true rate as fs (fs={factor * fs:g})."
    )
    return is_too_fast


def _is_interference(lead: Array, spikes: Array, rate: float, fs: float, network: Network) -> bool:
    """Whether a train of spikes has a heart beating beneath it."""
    if "beats" not in network.fields:
        return False
    estimate = Estimate(*np.nan_to_num(estimate_leads(lead[None], fs, network, EVERYTHING)))
    beats = pick_beats(estimate, fs, threshold=0.8)[0]
    if len(beats) < max(4, 0.5 * len(lead) / fs):
        return False
    # In an animal's ECG, whatever the network takes for a beat is one of the spikes.
    return bool(median(np.abs(beats[:, None] - spikes).min(axis=1)) > 0.12 * 60 * fs / rate)


def _rate_of_sharp_beats(lead: Array, fs: float) -> tuple[float, Array]:
    """Beats a minute and their samples, if they are regular spikes; otherwise a rate of zero."""
    none = 0.0, np.zeros(0, int)
    if len(lead) < fs:
        return none
    steepness = moving_mean(np.square(np.diff(lead)), _SLOPE_SPAN * fs)
    usual, tall = quantiles(steepness[::2], [0.5, 0.997])
    if not tall > 8 * usual:
        return none
    beats = signal.find_peaks(np.maximum(steepness, 0.3 * tall), distance=max(1, 0.05 * fs))[0]
    intervals = np.diff(beats) / fs
    if len(intervals) and intervals.max() > 60 / _KNOWN[0]:
        intervals = intervals[intervals > 0.4]  # A slowed QRS has several slopes.
    if len(intervals) < 4:
        return none
    low, interval, high = quantiles(intervals, [0.15, 0.5, 0.85])
    is_throughout = len(intervals) * interval > 0.6 * len(lead) / fs  # and not a burst of buzzing
    return (60 / interval, beats) if is_throughout and high - low < 0.25 * interval else none

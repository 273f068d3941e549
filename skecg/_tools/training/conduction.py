"""Rhythms that the databases have few of, composed from their beats: tachycardia, block, pacing.

Times are in seconds, and amplitudes in heights of the QRS.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from skecg._core import Array
from skecg._learned.network.architecture import RATE
from skecg._tools.training.findings import hump, stamp, wide_complex
from skecg._tools.training.randomness import choose, drift, log_uniform, periodic, random_sign
from skecg._tools.training.targets import Target

FASTEST = 330  # beats a minute
_TIME = np.arange(-200, 200) / RATE  # from the R peak
_QRS = 0.07  # either side of it
_STEEPEST_WIDE = 0.11  # from one sample to the next, in a QRS that counts as wide


class Composed(NamedTuple):
    ecg: Array
    beats: Array  # samples
    is_ventricular_tachycardia: bool = False


def narrow_tachycardia(rng: np.random.Generator, target: Target, n_times: int) -> Composed:
    """As a child's, whose every wave is the shorter for the rate."""
    interval = 60 / rng.uniform(130, FASTEST)
    times = _steady(rng, n_times, interval, choose(rng, {0.01: 0.75, 0.15: 0.25}))
    narrowing = rng.uniform(0.45, 1)
    ecg = _beats(rng, n_times, times, _real_beat(rng, target, False), narrowing, interval)
    if rng.random() < 0.5:
        p_wave = _p_wave(rng, narrowing) * log_uniform(rng, 0.04, 0.25)
        ecg += stamp(n_times, (times - rng.uniform(0.25, 0.5) * interval) * RATE, p_wave)
    return Composed(ecg, _samples(times, n_times))


def wide_tachycardia(rng: np.random.Generator, target: Target, n_times: int) -> Composed:
    """Ectopic beats in a row. In some, one shape turns into another and back."""
    interval = 60 / rng.uniform(115, 280)
    times = _steady(rng, n_times, interval, log_uniform(rng, 0.005, 0.08))
    ecg = _beats(rng, n_times, times, _wide_beat(rng, target), rng.uniform(0.85, 1.3), interval)
    if rng.random() < 0.25:
        other = _beats(rng, n_times, times, _wide_beat(rng, target), 1, interval)
        ecg += (other - ecg) * (0.5 + 0.5 * np.tanh(2 * drift(rng, n_times, rng.uniform(0.5, 3))))
    return Composed(ecg, _samples(times, n_times), is_ventricular_tachycardia=True)


def heart_block(rng: np.random.Generator, target: Target, n_times: int) -> Composed:
    """Of any degree. The P waves may be tall, or flutter waves, and the escape may fail."""
    p_times = _steady(rng, n_times, 60 / rng.uniform(50, 135), 0.015)
    if rng.random() < 0.55:  # complete
        times = _steady(rng, n_times, 60 / rng.uniform(18, 55), 0.015)
    else:
        cycle = int(rng.integers(2, 6))
        place = np.arange(len(p_times)) % cycle
        delay = rng.uniform(0.13, 0.32) + rng.choice([0, 0.04]) * place  # Wenckebach's grows.
        times = (p_times + delay)[place < rng.choice([1, cycle - 1, cycle - 1, cycle])]
    if rng.random() < 0.2:
        times = times[np.abs(times - rng.uniform(0, n_times / RATE)) > rng.uniform(1.5, 5)]
    beat = _wide_beat(rng, target) if rng.random() < 0.35 else _real_beat(rng, target, False)
    ecg = _beats(rng, n_times, times, beat, rng.uniform(0.9, 1.2), rng.uniform(0.7, 1.3))
    if rng.random() < 0.12:
        atria = 0.4 * periodic(rng, np.full(n_times, rng.uniform(3.8, 5.6)), rng.uniform(0.1, 0.5))
    else:
        atria = stamp(n_times, p_times * RATE, _p_wave(rng))
    return Composed(ecg + log_uniform(rng, 0.08, 0.6) * atria, _samples(times, n_times))


def pacing(rng: np.random.Generator, target: Target, n_times: int) -> Composed:
    """A ventricular spike before each beat, and perhaps an atrial one. Some fail to capture."""
    interval = 60 / rng.uniform(45, 115)
    spikes = _steady(rng, n_times, interval, 0.001)
    is_captured = rng.random(len(spikes)) > rng.choice([0, 0.15, 0.3, 0.6])
    if rng.random() < 0.25:
        is_captured &= np.abs(spikes - rng.uniform(0, n_times / RATE)) > rng.uniform(1, 5)
    times = spikes[is_captured] + rng.uniform(0.04, 0.11)
    beat = _wide_beat(rng, target) if rng.random() < 0.8 else _real_beat(rng, target, False)
    ecg = _beats(rng, n_times, times, beat, rng.uniform(0.9, 1.3), interval)
    ecg += _spikes(rng, n_times, spikes)
    p_times = _steady(rng, n_times, 60 / rng.uniform(50, 110), 0.015)
    if rng.random() < 0.35:
        p_times = spikes - rng.uniform(0.08, 0.18)
        ecg += _spikes(rng, n_times, p_times - 0.05)
    ecg += stamp(n_times, p_times * RATE, _p_wave(rng)) * log_uniform(rng, 0.02, 0.2)
    return Composed(ecg, _samples(times, n_times))


def _steady(rng: np.random.Generator, n_times: int, interval: float, unrest: float) -> Array:
    count = int(1.2 * n_times / RATE / interval) + 4
    steps = interval * np.exp(unrest * rng.normal(size=count))
    return np.cumsum(np.maximum(steps, 60 / FASTEST)) - (1 + rng.random()) * interval


def _samples(times: Array, n_times: int) -> Array:
    samples = np.round(times * RATE).astype(int)
    return samples[(samples >= 0) & (samples < n_times)]


def _beats(
    rng: np.random.Generator, n_times: int, times: Array, beat: Array, width: float, interval: float
) -> Array:
    """Copies with the QRS `width` times as wide, and the T wave as early as `interval` makes it."""
    qrs = np.clip(_TIME, -_QRS, _QRS)
    warped = width * qrs + (_TIME - qrs) * min(interval / 0.8, 1.3) ** rng.uniform(0.5, 0.9)
    ecg = np.zeros(n_times)
    for time in times:
        near = np.arange(max(int((time - 0.2) * RATE), 0), min(int((time + 0.7) * RATE), n_times))
        ecg[near] += rng.normal(1, 0.03) * np.interp(near / RATE - time, warped, beat, 0, 0)
    return ecg * np.exp(rng.uniform(0, 0.15) * drift(rng, n_times, 1.5))


def _real_beat(rng: np.random.Generator, target: Target, is_odd: bool) -> Array:
    """A QRS and its T wave. A usual one is the median of a few, which leaves little noise."""
    chosen = np.flatnonzero((target.is_odd == is_odd)[:-1])
    if not len(chosen):
        return _wide_beat(rng, target)
    chosen = chosen[max(0, rng.integers(len(chosen)) - (0 if is_odd else 6)) :][
        : 1 if is_odd else 7
    ]
    lead = target.signals[rng.integers(len(target.signals))]
    around = target.beats[chosen, None] + np.round(_TIME * RATE).astype(int)
    beat = np.median(lead.take(around, mode="clip"), axis=0)
    start = -0.11 if is_odd else -0.08
    stop = np.clip(np.median(np.diff(target.beats)[chosen]) / RATE - 0.2, 0.25, 0.52)
    beat = beat - np.interp(_TIME, [start, stop], np.interp([start, stop], _TIME, beat))
    beat *= np.clip(np.minimum((_TIME - start) / 0.015, (stop - _TIME) / 0.05), 0, 1)
    return beat / (np.ptp(beat) or 1.0)


def _wide_beat(rng: np.random.Generator, target: Target) -> Array:
    if target.is_odd.sum() > 15 and rng.random() < 0.85:
        beat = _real_beat(rng, target, True)
        if 0 < np.abs(np.diff(beat)).max() < _STEEPEST_WIDE:
            return random_sign(rng) * beat
    beat = wide_complex(rng, _TIME, rng.uniform(0.022, 0.05))
    return random_sign(rng) * beat / np.ptp(beat)


def _p_wave(rng: np.random.Generator, narrowing: float = 1.0) -> Array:
    width = narrowing * rng.uniform(0.016, 0.032)
    wave = hump(rng, _TIME, width)
    if rng.random() < 0.3:  # notched or biphasic
        wave += rng.uniform(-0.9, 0.9) * hump(rng, _TIME - 2 * width, width)
    return random_sign(rng) * wave / np.ptp(wave)


def _spikes(rng: np.random.Generator, n_times: int, times: Array) -> Array:
    """With the recharge that follows, and as a recorder's filter widens them."""
    recharge = log_uniform(rng, 0.003, 0.1) * np.exp(-np.abs(_TIME) / log_uniform(rng, 0.008, 0.08))
    spike = (_TIME == 0) - (_TIME > 0) * recharge
    lowpass = signal.butter(rng.integers(1, 5), log_uniform(rng, 30, 170), fs=RATE)
    spike = signal.lfilter(*lowpass, spike)
    return stamp(n_times, times * RATE, spike / spike.max()) * (
        random_sign(rng) * log_uniform(rng, 0.15, 5)
    )

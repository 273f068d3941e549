"""Simulations of each kind of noise, which need no download."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft, signal

from skecg._core import Array
from skecg._core.dsp import standardise


def _coloured(
    n_times: int, fs: float, rng: np.random.Generator, amplitude: Callable[[Array], Array]
) -> Array:
    """Gaussian noise of unit variance with an `amplitude` spectrum."""
    # Cut from a longer stretch, so that slow noise does not end where it began.
    length = fft.next_fast_len(n_times + round(10 * fs), real=True)
    spectrum = fft.rfft(rng.normal(size=length)) * amplitude(fft.rfftfreq(length, 1 / fs))
    return standardise(fft.irfft(spectrum, length))[:n_times]


def _pink(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    return _coloured(n_times, fs, rng, lambda f: np.maximum(f, 0.1) ** -0.5)


def _bursts(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    level = np.full(n_times, 0.05)
    for start in rng.integers(n_times, size=math.ceil(n_times / fs / 4)):
        level[start : start + math.ceil(rng.uniform(0.3, 1.5) * fs)] = rng.uniform(0.5, 1)
    return level * rng.normal(size=n_times)


def _changing(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    """White noise that is ten times as large for 3 s of every 10."""
    period = min(n_times, round(10 * fs))
    level = np.ones(n_times)
    loud = round(0.3 * period)
    for start in range(0, n_times, period):
        level[start + rng.integers(period - loud + 1) :][:loud] = 10
    return level * rng.normal(size=n_times)


def _pulses(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    pulses = np.zeros(n_times)
    for start in rng.integers(n_times, size=math.ceil(10 * n_times / fs)):
        pulses[start : start + math.ceil(rng.uniform(0.002, 0.01) * fs)] += rng.normal()
    return pulses


def _wander(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    return _coloured(n_times, fs, rng, lambda f: 1 / (1 + (f / 0.25) ** 2))


def _muscle(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    activity = _coloured(n_times, fs, rng, lambda f: f / (f + 10) / (1 + (f / 60) ** 2))
    effort = np.exp(0.6 * _coloured(n_times, fs, rng, lambda f: np.exp(-((f / 0.7) ** 2))))
    return activity * effort


def _motion(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    jolts = np.zeros(n_times)
    count = math.ceil(2 * n_times / fs)
    jolts[rng.integers(n_times, size=count)] = rng.laplace(size=count)
    time = np.arange(math.ceil(2 * fs)) / fs
    response = (1 - np.exp(-time / 0.03)) ** 2 * np.exp(-time / 0.2)
    sway = _coloured(n_times, fs, rng, lambda f: 1 / (1 + (f / 3) ** 2))
    return standardise(signal.oaconvolve(jolts, response)[:n_times]) + 0.5 * sway


SIMULATORS = {
    "white": lambda n_times, fs, rng: rng.normal(size=n_times),
    "pink": _pink,
    "bursts": _bursts,
    "changing": _changing,
    "pulse": _pulses,
    "bw": _wander,
    "ma": _muscle,
    "em": _motion,
}

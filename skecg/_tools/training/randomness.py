"""Random ingredients of training examples."""

import math
from bisect import bisect
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import fft

from skecg._core import Array
from skecg._core.dsp import mirrored
from skecg._learned.network.architecture import RATE

Option = TypeVar("Option")


def choose(rng: np.random.Generator, chances: Mapping[Option, float]) -> Option:
    totals = list(accumulate(chances.values()))
    return list(chances)[bisect(totals, rng.random() * totals[-1])]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_sign(rng: np.random.Generator) -> int:
    return 1 if rng.random() < 0.5 else -1


def drift(rng: np.random.Generator, n_times: int, seconds: float) -> Array:
    """A curve of about unit size that takes a new course every so many `seconds`."""
    knots = rng.normal(size=int(n_times / RATE / seconds) + 3)
    places = np.arange(n_times) / (RATE * seconds) + rng.random()
    return np.interp(places, np.arange(len(knots)), knots)


def stretch_mask(rng: np.random.Generator, n_times: int, seconds: float, ramp: float) -> Array:
    """One for so many `seconds` somewhere and zero elsewhere, joined by ramps."""
    distance = np.abs(np.arange(n_times) - rng.integers(n_times)) / RATE
    return np.clip((seconds / 2 - distance) / ramp + 0.5, 0, 1)


def ripple(rng: np.random.Generator, frequencies: Array, depth: float) -> Array:
    """A smooth random frequency response that strays from one by `depth` nepers."""
    corners = np.log([0.3, 1, 2.5, 6, 15, 35, 80, 180])
    log_gains = rng.normal(0, depth, len(corners))
    return np.exp(np.interp(np.log(frequencies + 1e-3), corners, log_gains))


class Excerpt(NamedTuple):
    """Its sample n is the recording's sample ``start + speed * n``."""

    spectrum: Array
    start: int
    speed: float


def draw_excerpt(
    rng: np.random.Generator,
    recording: Array,
    length: int,
    speed: float,
    margin: int,
    mixing: Array | None = None,
) -> Excerpt:
    """The spectrum of `length` samples of a mix of channels, played at `speed`.

    The `margin` at either end may reach past the recording, which is then mirrored.
    Each row of `mixing` gives one mix. None gives a single, random one.
    """
    needed = fft.next_fast_len(round(length * speed), real=True)
    slack = round(margin * needed / length)
    start = int(rng.integers(max(1, recording.shape[1] - needed + 2 * slack))) - slack
    channels = recording[:, max(start, 0) : start + needed]
    if mixing is None:
        first, second = channels[rng.integers(len(recording), size=2)]
        excerpt = first + rng.uniform(-0.8, 0.8) * second if rng.random() < 0.35 else first
    else:
        excerpt = mixing.astype(np.float32) @ channels
    before = max(-start, 0)
    excerpt = mirrored(excerpt, before, needed - before - excerpt.shape[-1])
    # Equal ends keep the wrap-around of the transform from ringing.
    excerpt = excerpt - np.linspace(excerpt[..., 0], excerpt[..., -1], needed, dtype="f", axis=-1)
    spectrum = np.zeros((*excerpt.shape[:-1], length // 2 + 1), np.complex64)
    kept = fft.rfft(excerpt)[..., : spectrum.shape[-1]]
    spectrum[..., : kept.shape[-1]] = kept
    return Excerpt(spectrum, start, needed / length)


def periodic(rng: np.random.Generator, rate: Array, fall: float) -> Array:
    """A random waveform that repeats at `rate` Hz, with each harmonic `fall` times the last."""
    phase = 2 * np.pi * (np.cumsum(rate) / RATE + rng.random())
    waves = np.sin(phase)
    for harmonic in range(2, 7):
        waves += fall ** (harmonic - 1) * np.sin(harmonic * phase + rng.uniform(0, 2 * np.pi))
    return waves

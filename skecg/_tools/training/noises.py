"""Noise to train on: varied recordings, and generated noise of many spectra."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from scipy import fft

from skecg._core import Array
from skecg._core.dsp import cross_fade, highpass, standardise
from skecg._learned.network.architecture import RATE
from skecg._tools.training.randomness import (
    choose,
    draw_excerpt,
    drift,
    log_uniform,
    periodic,
    random_sign,
    ripple,
    stretch_mask,
)

Recordings: TypeAlias = Mapping[str, Sequence[Array]]

_KINDS = {
    "handheld": 0.38,
    "clinical": 0.14,
    "white": 0.26,
    "bw": 0.1,
    "ma": 0.1,
    "em": 0.23,
    "coloured": 0.04,
    "filtered motion": 0.02,
    "gait": 0.02,
    "pops": 0.02,
}
_NSTDB = ["bw", "ma", "em"]
_COUNTS = {1: 0.65, 2: 0.09, 3: 0.04, 0: 0.22}  # of kinds in a window; 0 is nstdb's three
_LONGEST_MIRRORED = round(12 * RATE)  # A short recording is mirrored to fill this many samples.
_JOIN = round(0.15 * RATE)  # samples either side of where two excerpts meet
# Many recorders remove the baseline, and with it the drift that gives motion away.
_HIGH_PASS_CHANCE = 0.15
_OWN_SHARE = 0.5  # of the windows, if a user gives their recorder's noise


def draw_kinds(rng: np.random.Generator, recordings: Recordings) -> list[str]:
    """One kind of noise, the three kinds of nstdb, or any few."""
    if "own" in recordings and rng.random() < _OWN_SHARE:
        return ["own"]
    return [choose(rng, _KINDS) for _ in range(choose(rng, _COUNTS))] or _NSTDB


def draw_noise(
    rng: np.random.Generator, recordings: Recordings, kinds: list[str], n_times: int
) -> Array:
    """A sum of those `kinds`, of unit variance."""
    spread = 0.4 if kinds == _NSTDB else 0.7
    noise = np.zeros(n_times)
    for kind in kinds:
        size = np.exp(rng.normal(0, spread))
        noise += size * standardise(_draw_kind(rng, recordings, kind, n_times))
    if rng.random() < 0.03:
        noise += noise.std() * log_uniform(rng, 0.1, 2) * _hum(rng, n_times)
    if rng.random() < _HIGH_PASS_CHANCE:
        noise = highpass(noise, RATE, rng.uniform(0.45, 0.8))
    return standardise(noise)


def draw_wander(rng: np.random.Generator, recordings: Recordings, n_times: int) -> Array:
    """Baseline wander of unit variance."""
    if rng.random() < 0.6:
        return standardise(_recorded(rng, recordings["bw"], n_times))
    phase = 2 * np.pi * (log_uniform(rng, 0.03, 0.4) * np.arange(n_times) / RATE + rng.random())
    return standardise(np.sin(phase + 0.2 * drift(rng, n_times, 3)))


def draw_motion_in_step(
    rng: np.random.Generator, recordings: Recordings, n_times: int, heart_rate: float
) -> Array:
    """Motion of unit variance with a sway at about `heart_rate` Hz, as a walker's may have.

    A network that never met it takes whatever repeats for part of the beat, and is sure of that.
    """
    pace = heart_rate * rng.normal(1, 0.02) * (1 + 0.03 * drift(rng, n_times, 1))
    swell = np.exp(rng.uniform(0.1, 0.5) * drift(rng, n_times, 1.5))
    sway = standardise(periodic(rng, pace, rng.uniform(0.05, 0.45)) * swell)
    motion = standardise(_recorded(rng, recordings["em"], n_times))
    return standardise(motion + rng.uniform(0.5, 1.5) * sway)


def _draw_kind(rng: np.random.Generator, recordings: Recordings, kind: str, n_times: int) -> Array:
    if kind == "pops":
        return _pops(rng, n_times)
    if kind == "bw" and rng.random() < 0.25:
        return draw_wander(rng, recordings, n_times)
    if kind in recordings:
        noise = _recorded(rng, recordings[kind], n_times)
        chance_of_bursts = 0.1
    elif kind == "filtered motion":
        noise = _filtered_motion(rng, recordings["em"], n_times)
        chance_of_bursts = 0.6
    elif kind == "gait":
        noise = _gait(rng, recordings["ma"], n_times)
        chance_of_bursts = 0.2
    elif kind == "white":
        noise = rng.normal(size=n_times)
        chance_of_bursts = 0.2
    else:
        noise = _coloured(rng, n_times)
        chance_of_bursts = 0.35
    return standardise(noise) * _bursts(rng, n_times) if rng.random() < chance_of_bursts else noise


def _recorded(rng: np.random.Generator, recordings: Sequence[Array], n_times: int) -> Array:
    """Recorded noise is soon memorised, unless no excerpt comes twice."""
    recording = recordings[int(rng.integers(len(recordings)))]
    if n_times > max(_LONGEST_MIRRORED, recording.shape[1]):
        return _joined(rng, recordings, n_times)
    length = fft.next_fast_len(n_times + 1024, real=True)
    spectrum = draw_excerpt(rng, recording, length, log_uniform(rng, 0.75, 1.33), 512).spectrum
    frequencies = fft.rfftfreq(length, 1 / RATE)
    spectrum = spectrum * ripple(rng, frequencies, 0.6 * rng.random() ** 2)
    if rng.random() < 0.2:
        spectrum = spectrum * np.exp(1j * rng.uniform(0, 2 * np.pi))
    excerpt = fft.irfft(spectrum, length)[512 : 512 + n_times]
    return random_sign(rng) * excerpt[:: random_sign(rng)]


def _joined(rng: np.random.Generator, recordings: Sequence[Array], n_times: int) -> Array:
    """Two excerpts of different levels, one fading into the other."""
    first, second = (
        standardise(_recorded(rng, recordings, length + _JOIN)) * np.exp(rng.normal(0, 0.3))
        for length in (n_times // 2, n_times - n_times // 2)
    )
    join = cross_fade(first[-2 * _JOIN :], second[: 2 * _JOIN])
    return np.concatenate([first[: -2 * _JOIN], join, second[2 * _JOIN :]])


def _gait(rng: np.random.Generator, muscle: Sequence[Array], n_times: int) -> Array:
    """Motion that repeats at a walking or running pace, with muscle noise at each step."""
    pace = rng.uniform(0.8, 3) * (1 + 0.05 * drift(rng, n_times, 1))
    steps = standardise(periodic(rng, pace, rng.uniform(0.2, 0.7)))
    steps *= np.exp(0.3 * drift(rng, n_times, 0.5))
    effort = log_uniform(rng, 0.05, 0.7) * np.exp(0.5 * np.tanh(steps))
    return steps + effort * standardise(_recorded(rng, muscle, n_times))


def _coloured(rng: np.random.Generator, n_times: int) -> Array:
    length = fft.next_fast_len(2 * n_times, real=True)
    frequencies = fft.rfftfreq(length, 1 / RATE) + 1e-3
    amplitude = np.maximum(frequencies, 0.1) ** rng.uniform(-1.1, 0.3)
    amplitude *= ripple(rng, frequencies, rng.uniform(0, 0.7))
    if rng.random() < 0.35:
        amplitude /= 1 + (log_uniform(rng, 1, 40) / frequencies) ** 2
    if rng.random() < 0.35:
        amplitude /= 1 + (frequencies / log_uniform(rng, 8, 150)) ** 4
    return fft.irfft(fft.rfft(rng.normal(size=length)) * amplitude, length)[:n_times]


def _filtered_motion(rng: np.random.Generator, motion: Sequence[Array], n_times: int) -> Array:
    """Motion as a filtering recorder shows it, with no drift or fine texture to give it away."""
    length = fft.next_fast_len(n_times + 1024, real=True)
    raw = _recorded(rng, motion, length) if rng.random() < 0.5 else rng.normal(size=length).cumsum()
    frequencies = np.arange(1, length + 1) * RATE / (2 * length)
    response = 1 / (1 + (log_uniform(rng, 0.3, 1.5) / frequencies) ** 4)
    response /= 1 + (frequencies / log_uniform(rng, 1.5, 12)) ** 4
    return fft.idct(fft.dct(raw) * response)[512 : 512 + n_times]


def _bursts(rng: np.random.Generator, n_times: int) -> Array:
    if rng.random() < 0.3:
        return np.exp(rng.uniform(0.3, 1) * drift(rng, n_times, log_uniform(rng, 0.3, 3)))
    level = np.full(n_times, log_uniform(rng, 0.01, 0.4))
    for _ in range(rng.integers(1, 5)):
        burst = stretch_mask(rng, n_times, log_uniform(rng, 0.25, 4), log_uniform(rng, 0.005, 0.3))
        level += rng.uniform(0.3, 1) * burst
    return level


def _pops(rng: np.random.Generator, n_times: int) -> Array:
    """Jumps of the electrode's potential, each of which decays."""
    noise = np.zeros(n_times)
    for start in rng.integers(n_times - 1, size=rng.integers(1, 4)):
        time = np.arange(n_times - start) / RATE
        rise, decay = log_uniform(rng, 0.002, 0.08), log_uniform(rng, 0.2, 5)
        noise[start:] += rng.normal() * (1 - np.exp(-time / rise)) * np.exp(-time / decay)
    return noise


def _hum(rng: np.random.Generator, n_times: int) -> Array:
    """What a mains filter may leave behind."""
    frequency = rng.choice([50, 60, 100, 120]) * rng.uniform(0.98, 1.02)
    phase = 2 * np.pi * (frequency * np.arange(n_times) / RATE + rng.random())
    return np.sin(phase) * (1 + rng.random() * drift(rng, n_times, 1))

"""Interference that can pass for a heart: it repeats, or it is as sharp as a QRS.

Amplitudes are in standard deviations of the ECG.
"""

import numpy as np

from skecg._core import Array
from skecg._core.dsp import standardise
from skecg._learned.network.architecture import RATE
from skecg._tools.training.randomness import choose, drift, log_uniform, periodic, random_sign


def draw_artefact(rng: np.random.Generator, n_times: int) -> Array:
    chances = {_sharp_pops: 0.5, _running: 0.28, _scanner_gradients: 0.14, _railway_hum: 0.08}
    return choose(rng, chances | {draw_shock: 0.15})(rng, n_times)


def draw_shock(rng: np.random.Generator, n_times: int) -> Array:
    """A jump, and the slow swings with which an amplifier recovers, as after a defibrillation."""
    time = np.maximum(np.arange(n_times) - rng.integers(n_times), 0) / RATE
    swings = np.cos(2 * np.pi * log_uniform(rng, 0.1, 0.7) * time + rng.uniform(-1, 1))
    envelope = np.tanh(time / log_uniform(rng, 0.005, 0.3)) * np.exp(-time / rng.uniform(0.5, 3))
    return random_sign(rng) * log_uniform(rng, 5, 40) * swings * envelope


def draw_test_signal(rng: np.random.Generator, n_times: int) -> Array:
    """A square wave or a train of calibration pulses, of unit variance."""
    phase = (log_uniform(rng, 0.4, 5) * np.arange(n_times) / RATE + rng.random()) % 1
    return standardise(1.0 * (phase < (0.5 if rng.random() < 0.6 else rng.uniform(0.1, 0.5))))


def _sharp_pops(rng: np.random.Generator, n_times: int) -> Array:
    """One-sided jumps of the electrode's potential, which decay about as fast as a beat."""
    noise = np.zeros(n_times)
    sign = random_sign(rng)
    size = log_uniform(rng, 2, 20)
    rise, decay = log_uniform(rng, 0.001, 0.012), log_uniform(rng, 0.02, 0.3)
    count = 1 + rng.poisson(log_uniform(rng, 0.05, 1) * n_times / RATE)
    for start in rng.integers(n_times - 1, size=count):
        time = np.arange(min(n_times - start, round(3 * RATE))) / RATE
        shape = (1 - np.exp(-time / rise)) * np.exp(-time / decay / log_uniform(rng, 0.7, 1.4))
        direction = sign if rng.random() < 0.85 else -sign
        noise[start : start + len(time)] += direction * size * log_uniform(rng, 0.3, 1.5) * shape
    return noise


def _running(rng: np.random.Generator, n_times: int) -> Array:
    """The same jolt at every step."""
    unsteadiness = 0.03 * rng.random() ** 2
    pace = rng.uniform(1.3, 3.3) * (1 + unsteadiness * drift(rng, n_times, 2))
    steps = standardise(periodic(rng, pace, rng.uniform(0.05, 0.75)))
    return steps * np.exp(5 * unsteadiness * drift(rng, n_times, 1)) * log_uniform(rng, 0.4, 6)


def _scanner_gradients(rng: np.random.Generator, n_times: int) -> Array:
    """A burst of ringing for each slice of an MRI scan."""
    since = (np.arange(n_times) / RATE + rng.random()) % (1 / log_uniform(rng, 4.5, 14))
    ringing = np.sin(2 * np.pi * log_uniform(rng, 12, 120) * since + rng.uniform(0, 2 * np.pi))
    bursts = ringing * np.exp(-since / log_uniform(rng, 0.006, 0.05))
    return standardise(bursts) * log_uniform(rng, 0.3, 6)


def _railway_hum(rng: np.random.Generator, n_times: int) -> Array:
    frequency = np.full(n_times, rng.choice([16.7, 16.7, 25]) * rng.uniform(0.98, 1.02))
    hum = standardise(periodic(rng, frequency, rng.uniform(0, 0.3)))
    return hum * np.exp(0.2 * rng.random() * drift(rng, n_times, 3)) * log_uniform(rng, 0.2, 6)

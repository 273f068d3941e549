"""Findings to add to clean signals, so that the network learns they are not noise.

Rare events are rare in any database, and a network that never met one erases it.
Amplitudes are in standard deviations of the ECG.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from skecg._core import BASELINE, Array
from skecg._core.dsp import standardise
from skecg._learned.network.architecture import RATE
from skecg._tools.training.randomness import (
    choose,
    drift,
    log_uniform,
    periodic,
    random_sign,
    stretch_mask,
)

_ECTOPIC_CHANCE = 0.11
_LONG = 15  # seconds, past which a window has room for a slow change
_SLOW_CHANGE_CHANCE = 0.35


class Finding(NamedTuple):
    """What to add to an ECG, and the samples of any beats that it adds."""

    signal: Array
    beats: Array


def draw_finding(rng: np.random.Generator, ecg: Array, beats: Array) -> Finding:
    """One finding to add to `ecg`, which has unit variance."""
    beats = beats if len(beats) else np.array([len(ecg) // 2])
    if rng.random() < _ECTOPIC_CHANCE:
        return _ectopic_beats(rng, ecg, beats)
    if len(ecg) > _LONG * RATE and rng.random() < _SLOW_CHANGE_CHANCE:
        return Finding(_slow_change(rng, ecg, beats), beats[:0])
    return Finding(choose(rng, _CHANCES)(rng, ecg, beats), beats[:0])


def draw_local_finding(rng: np.random.Generator, ecg: Array, beats: Array) -> Finding:
    """One for a single lead among several. Most last, as an infarct's Q or T wave does."""
    if rng.random() < 0.3 or not len(beats):
        return draw_finding(rng, ecg, beats)._replace(beats=beats[:0])
    return Finding(choose(rng, {_st_shift: 0.55, _lasting_wave: 0.45})(rng, ecg, beats), beats[:0])


def lethal_waves(rng: np.random.Generator, n_times: int) -> Array:
    """Ventricular tachycardia or fibrillation, of unit variance."""
    if rng.random() < 0.4:
        waves = _fibrillation(rng, n_times)
    else:
        waves = _oscillation(rng, n_times, log_uniform(rng, 2, 7), sharpest=0.75)
    return standardise(waves + slow_disorder(rng, n_times))


def slow_disorder(rng: np.random.Generator, n_times: int) -> Array:
    """For half of all lethal rhythms, slow waves that look like motion but must be kept.

    Real fibrillation has them, and a network that met none takes them out.
    """
    if rng.random() < 0.5:
        return np.zeros(n_times)
    frequencies = fft.rfftfreq(n_times, 1 / RATE)
    amplitude = 1 - 1 / (1 + (frequencies / BASELINE) ** 8)
    amplitude /= 1 + (frequencies / log_uniform(rng, 0.8, 3)) ** 2
    waves = fft.irfft(fft.rfft(rng.normal(size=n_times)) * amplitude, n_times)
    swell = np.exp(rng.uniform(0, 0.7) * drift(rng, n_times, 1.5))
    return standardise(waves * swell) * log_uniform(rng, 0.25, 1.5)


def _fibrillation(rng: np.random.Generator, n_times: int) -> Array:
    """Disordered waves about one frequency, which wax and wane."""
    frequencies = fft.rfftfreq(n_times, 1 / RATE)
    centre = log_uniform(rng, 2.2, 8)
    detuning = (frequencies / centre - centre / (frequencies + 1e-3)) / log_uniform(rng, 0.15, 0.9)
    amplitude = 1 / np.sqrt(1 + detuning**2) / (1 + (frequencies / (3 * centre)) ** 2)
    waves = standardise(fft.irfft(fft.rfft(rng.normal(size=n_times)) * amplitude, n_times))
    return standardise(waves + rng.uniform(-0.15, 0.15) * np.gradient(waves**2) * RATE / centre / 6)


def _oscillation(
    rng: np.random.Generator, n_times: int, frequency: float, sharpest: float = 0.5
) -> Array:
    """A wave with harmonics, each up to `sharpest` times the last, that is more or less steady."""
    disorder = rng.random() ** 2
    rate = frequency * (1 + 0.18 * disorder * drift(rng, n_times, log_uniform(rng, 0.2, 1.5)))
    waves = periodic(rng, rate, rng.uniform(0, sharpest))
    swell = np.exp(0.45 * disorder * drift(rng, n_times, log_uniform(rng, 0.3, 2)))
    return standardise(waves * swell)


def stamp(n_times: int, places: Array, shape: Array) -> Array:
    """Copies of `shape`, centred on `places`."""
    padded = np.zeros(n_times + len(shape))
    for place in places[(places >= 0) & (places < n_times)].astype(int):
        padded[place : place + len(shape)] += shape
    return padded[len(shape) // 2 :][:n_times]


def hump(rng: np.random.Generator, time: Array, width: float) -> Array:
    """A lopsided bell of random bluntness."""
    lean = 1 + rng.uniform(-0.25, 0.25) * np.sign(time)
    return np.exp(-0.5 * np.abs(time / (width * lean)) ** rng.uniform(1.7, 2.8))


def _between_beats(rng: np.random.Generator, n_times: int, beats: Array, count: int) -> Array:
    if len(beats) < 2 or rng.random() < 0.35:
        return rng.integers(n_times, size=count)
    gaps = rng.integers(len(beats) - 1, size=count)
    return beats[gaps] + np.diff(beats)[gaps] * rng.uniform(0.4, 0.75, count)


def _regular(rng: np.random.Generator, n_times: int, interval: float) -> Array:
    steps = interval * RATE * (1 + rng.normal(0, 0.01, int(n_times / RATE / interval) + 2))
    return np.cumsum(steps) - rng.random() * steps[0]


def _unconducted_p_waves(rng: np.random.Generator, ecg: Array, beats: Array) -> Array:
    time = np.arange(-54, 54) / RATE
    width = rng.uniform(0.014, 0.034)
    shape = hump(rng, time, width)
    style = rng.random()
    if style < 0.2:  # notched or biphasic
        shape += rng.uniform(-0.9, 0.9) * hump(rng, time - 2 * width, width)
    elif style < 0.35 and len(inner := beats[beats > 130]) > 2:  # the patient's own
        mean_p_wave = np.mean([ecg[beat - 122 : beat - 14] for beat in inner], axis=0)
        shape = (mean_p_wave - np.median(mean_p_wave)) * signal.windows.tukey(len(mean_p_wave), 0.5)
    height = log_uniform(rng, 0.14, choose(rng, {0.6: 0.7, 1.1: 0.3}))
    shape *= random_sign(rng) * height / (np.abs(shape).max() + 1e-9)
    if rng.random() < 0.42:
        return stamp(len(ecg), _regular(rng, len(ecg), rng.uniform(0.5, 1.2)), shape)
    return stamp(len(ecg), _between_beats(rng, len(ecg), beats, rng.choice([1, 1, 1, 2])), shape)


def _atrial_waves(rng: np.random.Generator, ecg: Array, beats: Array) -> Array:
    waves = _oscillation(rng, len(ecg), rng.uniform(3.8, 9.5)) * log_uniform(rng, 0.06, 0.45)
    if rng.random() < 0.25:
        waves *= stretch_mask(rng, len(ecg), rng.uniform(3, 10), 0.3)
    return waves


def _st_shift(rng: np.random.Generator, ecg: Array, beats: Array) -> Array:
    time = np.arange(-180, 180) / RATE
    start, stop = rng.uniform(0.0, 0.07), rng.uniform(0.14, 0.36)
    rise, fall = log_uniform(rng, 0.005, 0.04), log_uniform(rng, 0.01, 0.12)
    plateau = np.clip(np.minimum((time - start) / rise, (stop - time) / fall), 0, 1)
    shape = plateau * (1 + rng.uniform(-2, 2) * (time - 0.15)) * log_uniform(rng, 0.15, 1.2)
    style = rng.random()
    if style < 0.25:  # sudden
        beats = beats[rng.integers(len(beats)) :]
    shift = stamp(len(ecg), beats, random_sign(rng) * shape)
    return shift * np.linspace(0, 1.5, len(ecg)) if style > 0.7 else shift


def _slow_change(rng: np.random.Generator, ecg: Array, beats: Array) -> Array:
    """A change that grows or fades, which an average over beats would pull back."""
    change = choose(rng, {_st_shift: 0.7, _change_of_some_beats: 0.3})(rng, ecg, beats)
    return change * np.linspace(rng.uniform(-1, 0.3), 1.3, len(ecg))[:: int(random_sign(rng))]


def _change_of_some_beats(rng: np.random.Generator, ecg: Array, beats: Array) -> Array:
    """A wave of any width at one place in the beat: in all beats, in every few, or in one."""
    time = np.arange(-250, 250) / RATE
    width = log_uniform(rng, 0.004, 0.08)
    place = rng.uniform(0.15, 0.36) if width > 0.03 else rng.uniform(-0.2, 0.3)
    shape = hump(rng, time - place, width)
    shape += (
        rng.uniform(-1, 0.3) * (rng.random() < 0.4) * hump(rng, time - place - 2 * width, width)
    )
    every = choose(rng, {1: 0.25, 2: 0.3, 3: 0.1, 100: 0.35})
    chosen = beats[rng.integers(min(every, len(beats))) :: every]
    size = log_uniform(rng, 0.4, 3) if len(chosen) == 1 else log_uniform(rng, 0.12, 0.9)
    return stamp(len(ecg), chosen, random_sign(rng) * size * shape)


def _lasting_wave(rng: np.random.Generator, ecg: Array, beats: Array) -> Array:
    """A change of every QRS, or of every T wave."""
    place, width = rng.uniform(-0.06, 0.06), log_uniform(rng, 0.005, 0.02)
    if rng.random() < 0.5:
        place, width = rng.uniform(0.17, 0.35), rng.uniform(0.03, 0.08)
    shape = hump(rng, np.arange(-250, 250) / RATE - place, width)
    return stamp(len(ecg), beats, random_sign(rng) * log_uniform(rng, 0.25, 2) * shape)


def _odd_t_waves(rng: np.random.Generator, ecg: Array, beats: Array) -> Array:
    """A large change of one T wave, or a small one of every other, which averaging would dilute."""
    time = np.arange(-250, 250) / RATE
    shape = hump(rng, time - rng.uniform(0.17, 0.35), rng.uniform(0.03, 0.075))
    shape *= random_sign(rng) * log_uniform(rng, 0.1, 0.6)
    if rng.random() < 0.15:
        return stamp(len(ecg), rng.choice(beats, 1), 5 * shape)
    return stamp(len(ecg), beats[rng.integers(2) :: 2], shape)


def wide_complex(rng: np.random.Generator, time: Array, width: float) -> Array:
    """A QRS of up to three lobes, and a T wave that opposes it."""
    shape = hump(rng, time, width)
    for offset in rng.uniform(-2.5, 2.5, rng.integers(3)):
        lobe = hump(rng, time - offset * width, width * rng.uniform(0.5, 1.3))
        shape += rng.uniform(-0.8, 0.4) * lobe
    t_wave = hump(rng, time - rng.uniform(0.15, 0.33), rng.uniform(0.04, 0.08))
    return shape - rng.uniform(0, 0.55) * t_wave


def _ectopic_beats(rng: np.random.Generator, ecg: Array, beats: Array) -> Finding:
    shape = wide_complex(rng, np.arange(-200, 200) / RATE, log_uniform(rng, 0.012, 0.045))
    shape *= random_sign(rng) * log_uniform(rng, 2, 14) / np.abs(shape).max()
    places = np.unique(_between_beats(rng, len(ecg), beats, rng.choice([1, 1, 2])).astype(int))
    return Finding(stamp(len(ecg), places, shape), places)


def _pacing_spikes(rng: np.random.Generator, ecg: Array, beats: Array) -> Array:
    time = np.arange(-16.0, 16.0)
    shape = hump(rng, time - rng.uniform(-0.5, 0.5), rng.uniform(0.35, 1.3))
    if rng.random() < 0.4:  # the recharge
        shape -= rng.uniform(0, 0.5) * (time > 1) * np.exp(-np.abs(time - 2) / rng.uniform(1, 5))
    shape *= random_sign(rng) * log_uniform(rng, 1, 12) / shape.max()
    style = rng.random()
    if style < 0.25:
        return stamp(len(ecg), _regular(rng, len(ecg), rng.uniform(0.5, 1.5)), shape)
    places = beats - rng.uniform(0.02, 0.22 if style < 0.5 else 0.07) * RATE
    if style > 0.8:  # on demand
        places = rng.choice(places, rng.integers(1, 4))
    return stamp(len(ecg), np.unique(places), shape)


_CHANCES: dict[Callable[[np.random.Generator, Array, Array], Array], float] = {
    _unconducted_p_waves: 0.52,
    _change_of_some_beats: 0.2,
    _odd_t_waves: 0.18,
    _atrial_waves: 0.045,
    _st_shift: 0.045,
    _pacing_spikes: 0.05,
}

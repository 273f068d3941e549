"""Batches of noisy windows with their targets, each drawn afresh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from skecg._core import BASELINE, Array
from skecg._network import LENGTH_STEP, RATE, prepare
from skecg._training.findings import draw_finding, interrupt_rhythm
from skecg._training.noises import draw_noise, draw_wander
from skecg._training.randomness import (
    choose,
    drift,
    excerpt_spectrum,
    log_uniform,
    ripple,
    stretch_mask,
    unit,
)

_P_WAVE_BAND = (1.5, 15.0)  # Hz
_SMALL = 1.0  # standard deviations of the ECG: a P wave's height
_CLEAR_SNR = 15.0  # dB in that band, from which a small finding can be told from noise
_MARGIN = 720  # samples either side, for that filter to settle
# (windows, samples): mostly ten seconds, and some shorter, as users' strips may be.
_SHAPES = {(4, 3648): 0.86, (8, 1792): 0.09, (16, 704): 0.05}
_SNRS = {(-15, -4): 0.1, (-7, 12): 0.41, (2, 24): 0.4, (18, 45): 0.09}  # ranges in dB


@dataclass(frozen=True)
class Corpus:
    """Recordings at the network's rate, as (channels, times) arrays.

    `ecgs` holds groups of records, and `shares` how often each group is drawn from.
    """

    ecgs: Sequence[Sequence[Array]]
    shares: Sequence[float]
    noises: Mapping[str, Array]


class Batch(NamedTuple):
    """All but `bands` and `clarity` are (windows, times), in the network's units."""

    bands: Array
    target: Array
    finding: Array
    clarity: Array


def draw_batch(rng: np.random.Generator, corpus: Corpus) -> Batch:
    n_windows, length = choose(rng, _SHAPES)
    n_times = length - int(rng.integers(LENGTH_STEP))
    examples = [_draw_example(rng, corpus, n_times) for _ in range(n_windows)]
    noisy, target, finding, clarity = (np.array(part) for part in zip(*examples, strict=True))
    bands, scale = prepare(noisy)
    scale[scale == 0] = 1
    return Batch(
        bands, *(part.astype(np.float32) for part in (target / scale, finding / scale, clarity))
    )


def _draw_example(
    rng: np.random.Generator, corpus: Corpus, n_times: int
) -> tuple[Array, Array, Array, float]:
    ecg, baseline = _draw_ecg(rng, corpus, n_times)
    # A target that holds noise teaches the network to keep it, so take the better of two.
    if _roughness(ecg) > 0.06:
        other = _draw_ecg(rng, corpus, n_times)
        ecg, baseline = min((ecg, baseline), other, key=lambda pair: _roughness(pair[0]))
    if rng.random() < 0.08:
        ecg = interrupt_rhythm(rng, ecg)

    snr = rng.uniform(*choose(rng, _SNRS))
    noise = draw_noise(rng, corpus.noises, n_times) * 10 ** (-snr / 20)
    if rng.random() < 0.15:
        noise += baseline
    elif rng.random() < 0.06:
        noise += draw_wander(rng, corpus.noises, n_times) * log_uniform(rng, 0.5, 10)
    finding = draw_finding(rng, ecg) if rng.random() < 0.42 else np.zeros(n_times)
    finding -= finding.mean()
    clarity = _clarity(finding, noise)
    if rng.random() > 0.3 + 0.7 * clarity:
        finding = np.zeros(n_times)
    if rng.random() < 0.012:  # no heart at all
        ecg, finding = np.zeros(n_times), np.zeros(n_times)

    parts = np.array([ecg - ecg.mean(), finding, noise])
    if rng.random() < 0.015:  # a lead that comes off, or an amplifier at its rail
        stuck = stretch_mask(rng, n_times, log_uniform(rng, 0.2, 3), 0.005)
        parts *= 1 - stuck
        parts[2] += stuck * rng.normal() * log_uniform(rng, 0.3, 15)
    if rng.random() < 0.3:  # as if through a recorder's low-pass, or at another rate
        nyquist = rng.choice([35, 42, 50, 64, 100, 125, 128, 150, 180, 180, 180])
        length = fft.next_fast_len(n_times, real=True)
        frequencies = np.arange(length) * RATE / (2 * length)
        response = 0.5 - 0.5 * np.tanh((frequencies / nyquist - 1) * 16)
        padded = np.pad(parts, ((0, 0), (0, length - n_times)), "edge")
        parts = fft.idct(fft.dct(padded) * response)[:, :n_times]
    return parts.sum(axis=0), parts[0] + parts[1], parts[1], clarity


def _draw_ecg(rng: np.random.Generator, corpus: Corpus, n_times: int) -> tuple[Array, Array]:
    """A varied excerpt of unit variance, and the baseline that was taken out of it."""
    group = corpus.ecgs[rng.choice(len(corpus.ecgs), p=corpus.shares)]
    record = group[int(rng.integers(len(group)))]
    speed = min(log_uniform(rng, 0.78, 1.4), record.shape[1] / n_times * rng.uniform(0.85, 0.98))
    length = fft.next_fast_len(n_times + 2 * _MARGIN, real=True)
    margin = (length - n_times) // 2
    spectrum = excerpt_spectrum(rng, record, length, speed, margin)
    frequencies = fft.rfftfreq(length, 1 / RATE)
    if rng.random() < 0.6:
        spectrum = spectrum * ripple(rng, frequencies, 0.3)
    slow = 1 / (1 + (frequencies / BASELINE) ** 8)
    ecg, baseline = fft.irfft([spectrum * (1 - slow), spectrum * slow], length)[:, margin:][
        :, :n_times
    ]
    if rng.random() < 0.2:
        ecg = ecg * np.exp(0.1 * drift(rng, n_times, 2))
    return unit(ecg), baseline / (ecg.std() or 1.0)


def _clarity(finding: Array, noise: Array) -> float:
    """From 0, where noise under a unit ECG is full of bumps as large as `finding`, to 1."""
    length = fft.next_fast_len(len(noise), real=True)
    spectrum = fft.dct(noise - noise.mean(), n=length, norm="ortho")
    low, high = (round(2 * length * frequency / RATE) for frequency in _P_WAVE_BAND)
    snr = -10 * np.log10(np.square(spectrum[low:high]).sum() / len(noise))
    snr += 20 * np.log10(max(np.abs(finding).max(), _SMALL) / _SMALL)
    return float(0.5 + 0.5 * np.tanh((snr - _CLEAR_SNR) / 2))


def _roughness(ecg: Array) -> float:
    """The usual change over 8 ms, beyond a straight line: low on a clean signal."""
    return float(np.median(np.abs(ecg[6::3] - 2 * ecg[3:-3:3] + ecg[:-6:3]))) / 2

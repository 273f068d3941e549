"""Batches of noisy windows with their targets, each drawn afresh."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from skecg._core import BASELINE, Array, standardise
from skecg._learned import LENGTH_STEP, RATE, prepare
from skecg._training.corpus import LETHAL, Corpus
from skecg._training.findings import draw_finding, slow_disorder, with_a_lethal_rhythm, with_a_pause
from skecg._training.noises import draw_noise, draw_wander
from skecg._training.randomness import (
    choose,
    drift,
    excerpt_spectrum,
    log_uniform,
    random_sign,
    ripple,
    stretch_mask,
)

_P_WAVE_BAND = (1.5, 15.0)  # Hz
_SMALL = 1.0  # standard deviations of the ECG: a P wave's height
_CLEAR_SNR = 15.0  # dB in that band, from which a small finding can be told from noise
_MARGIN = 720  # samples either side, for that filter to settle
# (windows, samples): mostly ten seconds, and some shorter, as users' strips may be.
_SHAPES = {(4, 3648): 0.86, (8, 1792): 0.09, (16, 704): 0.05}
# Ranges of the signal-to-noise ratio in dB, and the chance of each.
_SNRS = {(-15, -4): 0.08, (-7, 12): 0.42, (2, 24): 0.41, (18, 45): 0.09}
_LETHAL_SNRS = {(-2, 15): 0.65, (15, 45): 0.35}


class Batch(NamedTuple):
    """All but `bands` and `clarity` are (windows, times), in the network's units.

    `finding` and `lethal` are the parts of `target` that were added, and that are
    ventricular tachycardia or fibrillation. Mostly they are zero.
    """

    bands: Array
    target: Array
    finding: Array
    lethal: Array
    clarity: Array


def draw_batch(rng: np.random.Generator, corpus: Corpus) -> Batch:
    n_windows, length = choose(rng, _SHAPES)
    n_times = length - int(rng.integers(LENGTH_STEP))
    examples = [_draw_example(rng, corpus, n_times) for _ in range(n_windows)]
    noisy, *signals, clarity = (np.array(part) for part in zip(*examples, strict=True))
    bands, scale = prepare(noisy)
    scale[scale == 0] = 1
    target, finding, lethal = ((part / scale).astype(np.float32) for part in signals)
    return Batch(bands, target, finding, lethal, clarity.astype(np.float32))


def _draw_example(
    rng: np.random.Generator, corpus: Corpus, n_times: int
) -> tuple[Array, Array, Array, Array, float]:
    """The noisy window, and then as in `Batch`."""
    ecg, baseline, lethal = _draw_rhythm(rng, corpus, n_times)
    snr = rng.uniform(*choose(rng, _LETHAL_SNRS if lethal.any() else _SNRS))
    noise = draw_noise(rng, corpus.noises, n_times) * 10 ** (-snr / 20)
    if rng.random() < 0.15:
        noise += baseline
    elif rng.random() < 0.06:
        noise += draw_wander(rng, corpus.noises, n_times) * log_uniform(rng, 0.5, 10)
    has_finding = rng.random() < 0.45 and not lethal.any()
    finding = draw_finding(rng, ecg) if has_finding else np.zeros(n_times)
    finding -= finding.mean()
    clarity = _clarity(finding, noise)
    if rng.random() > 0.3 + 0.7 * clarity:
        finding = np.zeros(n_times)

    parts = np.array([noise, ecg - ecg.mean(), finding, lethal - lethal.mean()])
    if rng.random() < 0.015:  # no heart at all
        parts[1:] = 0
    noise, ecg, finding, lethal = _through_a_recorder(rng, parts)
    return noise + ecg + finding, ecg + finding, finding, lethal, clarity


def _draw_rhythm(
    rng: np.random.Generator, corpus: Corpus, n_times: int
) -> tuple[Array, Array, Array]:
    """An ECG of unit variance, its baseline, and the part of it that is a lethal rhythm."""
    group = choose(rng, corpus.shares)
    if group == LETHAL:
        # So few patients are soon memorised, unless they are varied more than the rest.
        ecg, baseline = _draw_ecg(rng, corpus.ecgs[group], n_times, variety=1.6)
        ecg = standardise(ecg[:: random_sign(rng)] + slow_disorder(rng, n_times))
        return ecg, baseline, ecg
    ecg, baseline = _draw_ecg(rng, corpus.ecgs[group], n_times)
    # A target that holds noise teaches the network to keep it, so take the better of two.
    if _roughness(ecg) > 0.06:
        other = _draw_ecg(rng, corpus.ecgs[group], n_times)
        ecg, baseline = min((ecg, baseline), other, key=lambda pair: _roughness(pair[0]))
    chance, lethal = rng.random(), np.zeros(n_times)
    if chance < 0.04:
        ecg = with_a_pause(rng, ecg)
    elif chance < 0.09:
        ecg, lethal = with_a_lethal_rhythm(rng, ecg)
    size = ecg.std() if lethal.any() else 1.0
    return ecg / size, baseline, lethal / size


def _draw_ecg(
    rng: np.random.Generator, records: Sequence[Array], n_times: int, variety: float = 1.0
) -> tuple[Array, Array]:
    """A varied excerpt of unit variance, and the baseline that was taken out of it."""
    record = records[int(rng.integers(len(records)))]
    fastest = record.shape[1] / n_times * rng.uniform(0.88, 1)
    speed = min(log_uniform(rng, 0.78, 1.4) ** variety, fastest)
    length = fft.next_fast_len(n_times + 2 * _MARGIN, real=True)
    margin = (length - n_times) // 2
    spectrum = excerpt_spectrum(rng, record, length, speed, margin)
    frequencies = fft.rfftfreq(length, 1 / RATE)
    if rng.random() < 0.6:
        spectrum = spectrum * ripple(rng, frequencies, 0.3 * variety)
    slow = 1 / (1 + (frequencies / BASELINE) ** 8)
    both = fft.irfft([spectrum * (1 - slow), spectrum * slow], length)
    ecg, baseline = both[:, margin : margin + n_times]
    if rng.random() < 0.2 * variety:
        ecg = ecg * np.exp(0.1 * variety**2 * drift(rng, n_times, 2))
    return standardise(ecg), baseline / (ecg.std() or 1.0)


def _through_a_recorder(rng: np.random.Generator, parts: Array) -> Array:
    """What hardware does to every part of a window alike. The first part is the noise."""
    n_times = parts.shape[1]
    if rng.random() < 0.015:  # a lead that comes off, or an amplifier at its rail
        stuck = stretch_mask(rng, n_times, log_uniform(rng, 0.2, 3), 0.005)
        parts *= 1 - stuck
        parts[0] += stuck * rng.normal() * log_uniform(rng, 0.3, 15)
    if rng.random() < 0.3:  # a low-pass filter, or a lower rate
        nyquist = rng.choice([35, 42, 50, 64, 100, 125, 128, 150, 180, 180, 180])
        length = fft.next_fast_len(n_times, real=True)
        frequencies = np.arange(length) * RATE / (2 * length)
        response = 0.5 - 0.5 * np.tanh((frequencies / nyquist - 1) * 16)
        padded = np.pad(parts, ((0, 0), (0, length - n_times)), "edge")
        parts = fft.idct(fft.dct(padded) * response)[:, :n_times]
    return parts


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

"""Batches of noisy windows with their targets, each drawn afresh."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skecg._core import Array, highpass
from skecg._learned.network.architecture import LENGTH_STEP, RATE, STEM
from skecg._learned.network.inputs import prepare
from skecg._tools.training.artefacts import draw_artefact, draw_test_signal
from skecg._tools.training.corpus import Corpus
from skecg._tools.training.findings import Finding, draw_finding
from skecg._tools.training.noises import draw_motion_in_step, draw_noise, draw_wander
from skecg._tools.training.randomness import choose, log_uniform, stretch_mask
from skecg._tools.training.rhythms import SLOWEST, Rhythm, distance_to, draw_rhythm

_WANDER = 1.5  # Hz
_MOST_WANDER = 10.0  # all of the noise's power, over that above _WANDER
_SMALL = 1.0  # standard deviations of the ECG: a P wave's height
_CLEAR_SNR = 8.3  # dB, from which a small finding can be told from noise
_MOST_RECURRENCES = 1.6  # that make a finding any clearer
_STRIP = 3648  # samples; a longer window is scored in strips of this length
# (windows, samples): ten seconds, forty, and some shorter, as users' strips may be.
_SHAPES = {(4, _STRIP): 0.66, (1, 4 * _STRIP): 0.25, (8, 1792): 0.06, (16, 704): 0.03}
# Ranges of the signal-to-noise ratio in dB, and the chance of each.
_SNRS = {(-15, -4): 0.07, (-7, 12): 0.44, (2, 24): 0.41, (18, 45): 0.08}
_LETHAL_SNRS = {(-2, 15): 0.65, (15, 45): 0.35}
_FINDING_CHANCE = 0.6
_LEAST_CLARITY = 0.02  # of a finding, under which no control is run for it
_ARTEFACT_CHANCE = 0.07
_IN_STEP_CHANCE = 0.45
_IN_STEP_BELOW = 3.0  # dB; in lighter noise a sway cannot be told from a change of the T wave
_AT_A_BEAT = 14  # samples either side of a beat that are labelled as one
_NEAR_A_BEAT = 22  # samples within which the rest are given no label
_LEAST_LETHAL = 0.1  # of a strip, under which its lethal rhythm is too brief to score


class Batch(NamedTuple):
    """The network's input, and what its output is scored against.

    `target`, `finding` and `lethal` are (strips, times), in the network's units; a long window
    makes several strips. `finding` and `lethal` are the parts of `target` that were added, and
    that are ventricular tachycardia or fibrillation. Mostly they are zero.

    A window with a finding has a control: the same ECG and noise without it, later in the batch.
    """

    bands: Array
    target: Array
    finding: Array
    lethal: Array
    clarity: Array  # for each strip, from 0 to 1: how well its finding stands out of the noise
    events: Array  # as the network's, and 0 or 1, or NaN where there is no label
    scale: Array  # (strips, 1): from the network's units to those that a control shares
    control: Array  # for each strip, the row of its control, or its own row if it has none


class _Example(NamedTuple):
    noisy: Array
    target: Array
    finding: Array
    lethal: Array
    clarity: Array
    events: Array


class _Pair(NamedTuple):
    example: _Example
    control: _Example  # the same, but for any finding


def draw_batch(rng: np.random.Generator, corpus: Corpus) -> Batch:
    n_windows, length = choose(rng, _SHAPES)
    if SLOWEST * length > corpus.longest:
        n_windows = 4
        length = _STRIP
    n_strips = max(length // _STRIP, 1)
    n_times = length - n_strips * int(rng.integers(LENGTH_STEP // n_strips))
    pairs = [_draw_pair(rng, corpus, n_times, n_strips) for _ in range(n_windows)]
    examples, controls = _with_needed_controls(pairs)
    noisy, *signals, clarity, events = (np.array(part) for part in zip(*examples, strict=True))
    bands, scale = prepare(noisy)
    scale[scale == 0] = 1
    target, finding, lethal = (
        (part / scale).astype(np.float32).reshape(len(bands) * n_strips, -1) for part in signals
    )
    return Batch(
        bands,
        target,
        finding,
        lethal,
        clarity.astype("f").ravel(),
        events.astype("f"),
        scale.astype("f").repeat(n_strips, axis=0),
        np.add.outer(np.multiply(controls, n_strips), np.arange(n_strips)).ravel(),
    )


def _with_needed_controls(pairs: list[_Pair]) -> tuple[list[_Example], list[int]]:
    """The windows to run, and for each the index of its control, or else its own."""
    examples = [example for example, _ in pairs]
    controls = list(range(len(pairs)))
    for index, (example, control) in enumerate(pairs):
        if example.finding.any() and example.clarity.max() > _LEAST_CLARITY:
            controls[index] = len(examples)
            controls.append(len(examples))
            examples.append(control)
    return examples, controls


def _draw_pair(rng: np.random.Generator, corpus: Corpus, n_times: int, n_strips: int) -> _Pair:
    rhythm = draw_rhythm(rng, corpus, n_times)
    noise = _draw_all_noise(rng, corpus, rhythm)
    finding = np.zeros(n_times)
    beats = rhythm.beats
    for _ in range(0 if rhythm.is_lethal.any() else min(n_strips, 2)):
        if rng.random() < _FINDING_CHANCE:
            added = _draw_visible_finding(rng, rhythm, noise, n_strips)
            finding = finding + added.signal
            beats = np.union1d(beats, added.beats)
    clarity = _clarity(finding, noise, n_strips)

    parts = np.array([noise, rhythm.ecg - rhythm.ecg.mean(), finding - finding.mean()])
    is_there = np.ones(n_times, bool)
    if rng.random() < 0.025:  # no heart at all
        parts[1:] = 0
        is_there[:] = False
        if rng.random() < 0.4:
            parts[0] = draw_test_signal(rng, n_times) + log_uniform(rng, 1e-3, 0.3) * noise
    elif rng.random() < 0.015:  # a lead that comes off, or an amplifier at its rail
        stuck = stretch_mask(rng, n_times, log_uniform(rng, 0.2, 3), 0.005)
        parts *= 1 - stuck
        parts[0] += stuck * rng.normal() * log_uniform(rng, 0.3, 15)
        is_there = stuck < 0.5
    noise, ecg, finding = _low_passed(rng, parts) if rng.random() < 0.3 else parts

    is_lethal = rhythm.is_lethal & is_there
    is_scored = is_lethal.reshape(n_strips, -1).mean(axis=1) > _LEAST_LETHAL
    lethal = ecg * is_lethal * is_scored.repeat(n_times // n_strips)

    def example(finding: Array, beats: Array) -> _Example:
        events = _event_labels(beats[is_there[beats]], rhythm.is_labelled | ~is_there, is_lethal)
        return _Example(noise + ecg + finding, ecg + finding, finding, lethal, clarity, events)

    return _Pair(example(finding, beats), example(np.zeros(n_times), rhythm.beats))


def _draw_all_noise(rng: np.random.Generator, corpus: Corpus, rhythm: Rhythm) -> Array:
    n_times = len(rhythm.ecg)
    is_lethal = rhythm.is_lethal.any()
    snr = rng.uniform(*choose(rng, _LETHAL_SNRS if is_lethal else _SNRS))
    noise = draw_noise(rng, corpus.noises, n_times) * 10 ** (-snr / 20)
    can_keep_step = snr < _IN_STEP_BELOW and len(rhythm.beats) > 2 and not is_lethal
    if can_keep_step and rng.random() < _IN_STEP_CHANCE:
        heart_rate = RATE / float(np.median(np.diff(rhythm.beats)))
        in_step = draw_motion_in_step(rng, corpus.noises, n_times, heart_rate)
        share = rng.uniform(0.25, 0.8)  # of the noise's power
        noise = np.sqrt(1 - share) * noise + np.sqrt(share) * noise.std() * in_step
    if rng.random() < _ARTEFACT_CHANCE and not is_lethal:
        noise = log_uniform(rng, 0.1, 1) * noise + draw_artefact(rng, n_times)
    if rng.random() < 0.15:
        noise += rhythm.baseline
    elif rng.random() < 0.06:
        noise += draw_wander(rng, corpus.noises, n_times) * log_uniform(rng, 0.5, 10)
    return noise


def _draw_visible_finding(
    rng: np.random.Generator, rhythm: Rhythm, noise: Array, n_strips: int
) -> Finding:
    """Most findings that the noise drowns are left out, or the network would keep that noise."""
    finding = draw_finding(rng, rhythm.ecg, rhythm.beats)
    energies = np.square(finding.signal).reshape(n_strips, -1).sum(axis=1)
    clarity = _clarity(finding.signal, noise, n_strips)[energies.argmax()]
    if rng.random() < 0.3 + 0.7 * clarity:
        return finding
    return Finding(np.zeros(len(noise)), finding.beats[:0])


def _event_labels(beats: Array, is_labelled: Array, is_lethal: Array) -> Array:
    time = np.arange(STEM // 2, len(is_labelled), STEM)
    distance = distance_to(beats, time)
    is_known = is_labelled[time] & ((distance <= _AT_A_BEAT) | (distance > _NEAR_A_BEAT))
    return np.column_stack([np.where(is_known, distance <= _AT_A_BEAT, np.nan), is_lethal[time]])


def _low_passed(rng: np.random.Generator, parts: Array) -> Array:
    """As by a recorder's filter, or a lower sampling rate."""
    n_times = parts.shape[1]
    nyquist = rng.choice([35, 42, 50, 64, 100, 125, 128, 150, 180, 180, 180])
    length = fft.next_fast_len(n_times, real=True)
    frequencies = np.arange(length) * RATE / (2 * length)
    response = 0.5 - 0.5 * np.tanh((frequencies / nyquist - 1) * 16)
    padded = np.pad(parts, ((0, 0), (0, length - n_times)), "edge")
    return fft.idct(fft.dct(padded) * response)[:, :n_times]


def _clarity(finding: Array, noise: Array, n_strips: int) -> Array:
    """For each strip: from 0, where the noise is full of bumps as large as `finding`, to 1."""
    power, fast_power = (
        part.reshape(n_strips, -1).var(axis=1) for part in (noise, highpass(noise, RATE, _WANDER))
    )
    # Heavy wander is a sign of motion, but hides nothing if little else comes with it.
    snr = -10 * np.log10(np.minimum(power, _MOST_WANDER * fast_power) + 1e-12)
    size = np.abs(finding).reshape(n_strips, -1)
    heights = size.max(axis=1)
    snr += 20 * np.log10(np.maximum(heights, _SMALL) / _SMALL)
    # What recurs can be made out in more noise than what occurs once.
    n_waves = np.diff(size > heights[:, None] / 2, axis=1).sum(axis=1) / 2
    snr += 10 * np.log10(np.clip(n_waves, 1, _MOST_RECURRENCES))
    return 0.5 + 0.5 * np.tanh(snr - _CLEAR_SNR)

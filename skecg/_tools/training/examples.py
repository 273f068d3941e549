"""Batches of noisy windows with their targets, each drawn afresh."""

from typing import NamedTuple

import numpy as np

from skecg._core import Array
from skecg._core.dsp import filter_mirrored, highpass
from skecg._core.leads import TWELVE_LEADS, electrode_wiring
from skecg._learned.limb_leads import quiet_pair, reference_shares
from skecg._learned.network.architecture import LENGTH_STEP, RATE
from skecg._learned.network.inputs import prepare
from skecg._learned.network.operations import STEM, Tensor
from skecg._tools.training.artefacts import draw_artefact, draw_shock, draw_test_signal
from skecg._tools.training.corpus import Corpus
from skecg._tools.training.findings import draw_finding, draw_local_finding
from skecg._tools.training.noises import draw_kinds, draw_motion_in_step, draw_noise, draw_wander
from skecg._tools.training.randomness import choose, log_uniform, stretch_mask
from skecg._tools.training.rhythms import (
    SLOWEST,
    Rhythm,
    distance_to,
    draw_leads,
    draw_rhythm,
    other_views,
)

_WANDER = 1.5  # Hz
_MOST_WANDER = 10.0  # all of the noise's power, over that above _WANDER
_SMALL = 1.0  # standard deviations of the ECG: a P wave's height
_CLEAR_SNR = 8.3  # dB, from which a small finding can be told from noise
_MOST_RECURRENCES = 1.6  # that make a finding any clearer
_MOST_LOCAL_RECURRENCES = 2.5  # likewise, in one lead of several, which the others would erase
_LOCAL_EMPHASIS = 2.0  # of such a finding's clarity, and so of its weight in the loss
_STRIP = 3648  # samples; a longer window is scored in strips of this length
# (leads, samples): ten seconds, forty, and some shorter, as users' strips may be.
_SHAPES = {
    (1, _STRIP): 0.45, (1, 4 * _STRIP): 0.14, (1, 1792): 0.035, (1, 704): 0.015,
    (8, _STRIP): 0.19, (2, _STRIP): 0.05, (3, _STRIP): 0.02, (12, _STRIP): 0.025,
    (2, 4 * _STRIP): 0.035, (4, 4 * _STRIP): 0.02, (5, 1792): 0.02,
}  # fmt: skip
_EIGHT = (0, 1, 6, 7, 8, 9, 10, 11)  # the independent ones of the twelve leads
# Ranges of the signal-to-noise ratio in dB, and the chance of each.
_SNRS = {(-15, -4): 0.07, (-7, 12): 0.44, (2, 24): 0.41, (18, 45): 0.08}
_LETHAL_SNRS = {(-2, 15): 0.65, (15, 45): 0.35}
_FINDING_CHANCE = 0.6
_JOINT_FINDING_CHANCES = {"none": 0.45, "in all": 0.15, "local": 0.4}
_LEAST_CLARITY = 0.02  # of a finding, under which no control is run for it
_ONE_BAD_CHANCE = 0.3  # that only one electrode is noisy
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

    bands: Tensor
    target: Tensor
    finding: Tensor
    lethal: Tensor
    clarity: Tensor  # for each strip, from 0 up: how well its finding stands out of the noise
    events: Tensor  # as the network's, and 0 or 1, or NaN where there is no label
    scale: Tensor  # (strips, 1): from the network's units to those that a control shares
    control: Tensor  # for each strip, the row of its control, or its own row if it has none
    n_leads: Tensor  # how many windows in a row make a record


class _Example(NamedTuple):
    """A record. Each part has a row for each lead."""

    noisy: Array
    target: Array
    finding: Array
    lethal: Array
    clarity: Array
    events: Array


def draw_batch(rng: np.random.Generator, corpus: Corpus, n_strips: int) -> Batch:
    """Records of one shape, as many as hold `n_strips` of ten seconds in all their leads."""
    n_leads, length = choose(rng, _SHAPES)
    length = _STRIP if SLOWEST * length > corpus.longest else length
    n_parts = max(length // _STRIP, 1)
    n_times = length - n_parts * int(rng.integers(LENGTH_STEP // n_parts))
    examples: list[_Example] = []
    controls: list[int] = []
    while len(examples) * n_leads * length < n_strips * _STRIP:
        example, control = _draw_pair(rng, corpus, n_leads, n_times, n_parts)
        has_control = example.finding.any() and example.clarity.max() > _LEAST_CLARITY
        examples += [example, control] if has_control else [example]
        controls += [len(examples) - 1] * (len(examples) - len(controls))
    noisy, *signals, clarity, events = map(np.concatenate, zip(*examples, strict=True))
    bands, scale = prepare(noisy)
    scale[scale == 0] = 1
    target, finding, lethal = (
        (part / scale).astype(np.float32).reshape(len(bands) * n_parts, -1) for part in signals
    )
    n_rows = n_leads * n_parts
    return Batch(
        bands,
        target,
        finding,
        lethal,
        clarity.astype("f").ravel(),
        events.astype("f"),
        scale.astype("f").repeat(n_parts, axis=0),
        np.add.outer(np.multiply(controls, n_rows), np.arange(n_rows)).ravel(),
        np.array(n_leads),
    )


def _draw_pair(
    rng: np.random.Generator, corpus: Corpus, n_leads: int, n_times: int, n_strips: int
) -> tuple[_Example, _Example]:
    """An example, and its control."""
    rhythm, noise = _draw_record(rng, corpus, n_leads, n_times)
    finding, clarity, beats = _draw_findings(rng, rhythm, noise, n_strips)
    parts = np.array([noise, rhythm.ecg, finding])
    parts[1:] -= parts[1:].mean(axis=2, keepdims=True)
    is_there = np.array([_spoil(rng, lead, n_leads**-0.5) for lead in parts.swapaxes(0, 1)])
    noise, ecg, finding = _low_passed(rng, parts) if rng.random() < 0.3 else parts

    is_lethal = rhythm.is_lethal & is_there
    is_scored = is_lethal.reshape(n_leads, n_strips, -1).mean(axis=2) > _LEAST_LETHAL
    lethal = ecg * is_lethal * is_scored.repeat(n_times // n_strips, axis=1)

    def example(finding: Array, beats: Array) -> _Example:
        events = _event_labels(beats, rhythm.is_labelled, is_lethal, is_there)
        return _Example(noise + ecg + finding, ecg + finding, finding, lethal, clarity, events)

    return example(finding, beats), example(0 * finding, rhythm.beats)


def _draw_record(
    rng: np.random.Generator, corpus: Corpus, n_leads: int, n_times: int
) -> tuple[Rhythm, Array]:
    """A rhythm and its noise, as (leads, times), in standard deviations of each lead's ECG."""
    rows = _EIGHT if n_leads == len(_EIGHT) else rng.permutation(12)[:n_leads].tolist()
    rhythm = (
        draw_rhythm(rng, corpus, n_times)
        if n_leads == 1
        else draw_leads(rng, corpus, n_times, rows)
    )
    snr = rng.uniform(*choose(rng, _LETHAL_SNRS if rhythm.is_lethal.any() else _SNRS))
    kinds = draw_kinds(rng, corpus.noises)
    if n_leads == 1:
        noise = _draw_all_noise(rng, corpus, rhythm, kinds, snr, 1)
        return rhythm._replace(ecg=rhythm.ecg[None]), noise[None]

    ecg = rhythm.ecg
    wiring = electrode_wiring([TWELVE_LEADS[row] for row in rows])
    if rng.random() < 0.25:  # Leads share no electrode.
        wiring = np.diag(ecg.std(axis=1) ** rng.integers(2))
    snrs = snr + 2 + choose(rng, {6: 0.7, 1: 0.12, 12: 0.18}) * rng.normal(size=len(wiring.T))
    if rng.random() < _ONE_BAD_CHANCE:  # The more leads an electrode spoils, the likelier it is.
        bad = choose(rng, dict(enumerate(np.count_nonzero(wiring, axis=0) ** 0.6)))
        snrs = np.maximum(snrs, 5) + rng.uniform(5, 35)
        snrs[bad] = rng.uniform(-12, 8) + 6 * rhythm.is_lethal.any()
    are_alike = rng.random() < 0.65
    noise = wiring @ [
        _draw_all_noise(
            rng, corpus, rhythm, kinds if are_alike else draw_kinds(rng, corpus.noises), level, 0.3
        )
        for level in snrs
    ]
    if rows == _EIGHT:
        pair = quiet_pair(ecg[:2] + noise[:2], RATE)
        ecg[:2], noise[:2] = pair @ ecg[:2], pair @ noise[:2]
        shares = reference_shares(ecg[2:] + noise[2:], ecg[1] + noise[1], RATE)[:, None]
        for part in (ecg, noise) if rng.random() < 0.85 else ():
            part[2:] += shares * part[1]
    elif rng.random() < 0.1:  # Some recorders take their leads in turns.
        ecg[0] = draw_rhythm(rng, corpus, n_times).ecg
        rhythm = rhythm._replace(is_labelled=np.zeros(n_times, bool))
    size = ecg.std(axis=1, keepdims=True) + 1e-6
    return rhythm._replace(ecg=ecg / size), noise / size


def _draw_all_noise(
    rng: np.random.Generator,
    corpus: Corpus,
    rhythm: Rhythm,
    kinds: list[str],
    snr: float,
    rarity: float,
) -> Array:
    """Of those `kinds`, and now and then of others, whose chances are `rarity` times the usual."""
    n_times = len(rhythm.is_lethal)
    is_lethal = rhythm.is_lethal.any()
    noise = draw_noise(rng, corpus.noises, kinds, n_times) * 10 ** (-snr / 20)
    can_keep_step = snr < _IN_STEP_BELOW and len(rhythm.beats) > 2 and not is_lethal
    if can_keep_step and rng.random() < rarity * _IN_STEP_CHANCE:
        heart_rate = RATE / float(np.median(np.diff(rhythm.beats)))
        in_step = draw_motion_in_step(rng, corpus.noises, n_times, heart_rate)
        share = rng.uniform(0.25, 0.8)  # of the noise's power
        noise = np.sqrt(1 - share) * noise + np.sqrt(share) * noise.std() * in_step
    if rng.random() < rarity * _ARTEFACT_CHANCE:
        # Beside a lethal rhythm, the other artefacts could not be told from its waves.
        artefact = (draw_shock if is_lethal else draw_artefact)(rng, n_times)
        noise = log_uniform(rng, 0.1, 1) * noise + artefact
    if rng.random() < rarity * 0.15:
        noise += rhythm.baseline
    elif rng.random() < rarity * 0.06:
        noise += draw_wander(rng, corpus.noises, n_times) * log_uniform(rng, 0.5, 10)
    return noise


def _draw_findings(
    rng: np.random.Generator, rhythm: Rhythm, noise: Array, n_strips: int
) -> tuple[Array, Array, Array]:
    """What to add to each lead, its clarity in each strip, and all the beats that there are then.

    Most findings that the noise drowns are left out, or the network would keep that noise.
    """
    findings, beats = np.zeros_like(noise), rhythm.beats
    n_leads = len(noise)
    where = "in all" if n_leads == 1 else choose(rng, _JOINT_FINDING_CHANCES)
    if where == "none" or rhythm.is_lethal.any():
        return findings, np.zeros((n_leads, n_strips)), beats
    snrs = _hiding_snrs(noise, n_strips)
    recurrences = _MOST_LOCAL_RECURRENCES if where == "local" else _MOST_RECURRENCES
    for lead in rng.integers(
        n_leads, size=1 + n_leads // 4 if where == "local" else min(n_strips, 2)
    ):
        if n_leads == 1 and rng.random() > _FINDING_CHANCE:
            continue
        added = (draw_local_finding if where == "local" else draw_finding)(
            rng, rhythm.ecg[lead], rhythm.beats
        )
        signal = np.zeros_like(noise)
        if where == "in all":
            signal[1:] = other_views(rng, added.signal[None], n_leads - 1)
        signal[lead if where == "local" else 0] = added.signal
        energies = np.square(signal).reshape(snrs.size, -1).sum(axis=1)
        if rng.random() < 0.3 + 0.7 * _clarity(signal, snrs, recurrences).flat[energies.argmax()]:
            findings += signal
            beats = np.union1d(beats, added.beats)
    emphasis = _LOCAL_EMPHASIS if where == "local" else 1
    return findings, emphasis * _clarity(findings, snrs, recurrences), beats


def _spoil(rng: np.random.Generator, parts: Array, rarity: float) -> Array:
    """Now and then, take the heart from a lead's noise, ECG and finding. Give where it is left."""
    n_times = parts.shape[1]
    if rng.random() < rarity * 0.025:
        parts[1:] = 0
        if rng.random() < 0.4:
            parts[0] = draw_test_signal(rng, n_times) + log_uniform(rng, 1e-3, 0.3) * parts[0]
        return np.zeros(n_times, bool)
    if rng.random() < rarity * 0.015:  # a lead that comes off, or an amplifier at its rail
        stuck = stretch_mask(rng, n_times, log_uniform(rng, 0.2, 3), 0.005)
        parts *= 1 - stuck
        parts[0] += stuck * rng.normal() * log_uniform(rng, 0.3, 15)
        return stuck < 0.5
    return np.ones(n_times, bool)


def _event_labels(beats: Array, is_labelled: Array, is_lethal: Array, is_there: Array) -> Array:
    time = np.arange(STEM // 2, len(is_labelled), STEM)
    distance = distance_to(beats, time)
    is_known = is_labelled[time] & ((distance <= _AT_A_BEAT) | (distance > _NEAR_A_BEAT))
    is_beat = np.where(is_there[:, time], np.where(is_known, distance <= _AT_A_BEAT, np.nan), 0)
    return np.stack([is_beat, is_lethal[:, time]], axis=-1)


def _low_passed(rng: np.random.Generator, parts: Array) -> Array:
    """As by a recorder's filter, or a lower sampling rate."""
    nyquist = rng.choice([35, 42, 50, 64, 100, 125, 128, 150, 180, 180, 180])
    return filter_mirrored(parts, RATE, lambda f: 0.5 - 0.5 * np.tanh((f / nyquist - 1) * 16))


def _hiding_snrs(noise: Array, n_strips: int) -> Array:
    """(leads, strips). Heavy wander is a sign of motion, but hides nothing by itself."""
    power, fast_power = (
        part.reshape(len(noise), n_strips, -1).var(axis=2)
        for part in (noise, highpass(noise, RATE, _WANDER))
    )
    return -10 * np.log10(np.minimum(power, _MOST_WANDER * fast_power) + 1e-12)


def _clarity(finding: Array, snrs: Array, most_recurrences: float) -> Array:
    """For each strip: from 0, where the noise is full of bumps as large as `finding`, to 1."""
    size = np.abs(finding).reshape(*snrs.shape, -1)
    heights = size.max(axis=2)
    snrs = snrs + 20 * np.log10(np.maximum(heights, _SMALL) / _SMALL)
    # What recurs can be made out in more noise than what occurs once.
    n_waves = np.diff(size > heights[..., None] / 2).sum(axis=2) / 2
    snrs += 10 * np.log10(np.clip(n_waves, 1, most_recurrences))
    return 0.5 + 0.5 * np.tanh(snrs - _CLEAR_SNR)

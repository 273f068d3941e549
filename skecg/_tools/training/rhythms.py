"""Clean windows of ECG with their labels, varied so that no excerpt comes twice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from skecg._core import BASELINE, Array
from skecg._core.dsp import highpass, runs, standardise
from skecg._learned.network.architecture import RATE
from skecg._learned.ventricular import regular_waves
from skecg._tools.training import conduction
from skecg._tools.training.corpus import LETHAL, Corpus
from skecg._tools.training.findings import lethal_waves, slow_disorder
from skecg._tools.training.randomness import (
    choose,
    draw_excerpt,
    drift,
    log_uniform,
    ripple,
    stretch_mask,
)
from skecg._tools.training.targets import Target

SLOWEST = 0.7  # A recording is played at no less than this share of its speed.
_MARGIN = 720  # samples either side of a window, for the baseline's filter to settle
_NOISY = (0.11, 0.2)  # `_noise_level`s over which one more excerpt is tried
_QRS = round(0.065 * RATE)  # samples either side of an R peak
_SHARP = 0.25  # the `sharpness` from which a tachycardia's peaks are labelled as beats
_PLAYED_FAST_CHANCE = 0.045
_LETHAL_LEADS_CHANCE = 0.2
_DERIVED_CHANCE = 0.25  # that all leads are views of one, which is how they get the rare rhythms
_COMPOSED = {
    conduction.narrow_tachycardia: 0.02,
    conduction.wide_tachycardia: 0.045,
    conduction.heart_block: 0.04,
    conduction.pacing: 0.03,
    None: 0.865,
}


class Rhythm(NamedTuple):
    """A window. `beats` and the masks are as in `Target`, and `baseline` is not part of `ecg`."""

    ecg: Array
    baseline: Array
    beats: Array
    is_odd: Array
    is_labelled: Array
    is_lethal: Array

    def with_beats(self, is_kept: Array) -> "Rhythm":
        return self._replace(beats=self.beats[is_kept], is_odd=self.is_odd[is_kept])


def draw_rhythm(rng: np.random.Generator, corpus: Corpus, n_times: int) -> Rhythm:
    """An ECG of about unit variance, from a recording that is long enough."""
    group, target = _draw_target(rng, corpus, n_times)
    if group == LETHAL:
        # So few patients are soon memorised, unless they are varied more than the rest.
        rhythm = _vary(rng, target, n_times, variety=1.6)
        if rng.random() < 0.5:
            rhythm = rhythm._replace(ecg=rhythm.ecg[::-1], is_lethal=rhythm.is_lethal[::-1])
        disorder = slow_disorder(rng, n_times) * _softened(rhythm.is_lethal)
        return _with_waves_counted(rhythm)._replace(ecg=standardise(rhythm.ecg + disorder))
    if len(target.beats) > 100 and rng.random() < _PLAYED_FAST_CHANCE:
        return _played_fast(rng, target, n_times)

    rhythm = _vary(rng, target, n_times)
    if compose := choose(rng, _COMPOSED):
        if compose is conduction.wide_tachycardia or rng.random() < 0.3:
            others = (_draw_target(rng, corpus, n_times)[1] for _ in range(6))
            target = max(others, key=lambda other: other.is_odd.sum() > 15)
        return _with_an_episode(rng, rhythm, compose(rng, target, n_times))
    # A target that holds noise teaches the network to keep it, so take the quietest of a few.
    level = _noise_level(rhythm)
    for limit in _NOISY:
        if level > limit:
            other = _vary(rng, _draw_target(rng, corpus, n_times, group)[1], n_times)
            if (other_level := _noise_level(other)) < level:
                rhythm = other
                level = other_level
    if len(rhythm.beats) < 2:
        return rhythm
    if rhythm.is_odd.any() and rng.random() < 0.3:
        rhythm = _with_odd_beats_resized(rng, rhythm)
    if rng.random() < 0.07 and rhythm.is_labelled.mean() > 0.85:
        rhythm = _with_a_tiny_qrs(rng, rhythm)
    chance = rng.random()
    if chance < 0.04:
        return _with_a_pause(rng, rhythm)
    if chance < 0.09:
        return _with_waves_counted(_with_a_lethal_rhythm(rng, rhythm))
    if chance < 0.09 + 0.003 * n_times / RATE:
        return _turning_into(rng, rhythm, _vary(rng, target, n_times, variety=1.6))
    return rhythm


def draw_leads(
    rng: np.random.Generator, corpus: Corpus, n_times: int, rows: Sequence[int]
) -> Rhythm:
    """Likewise, with an `ecg` of (leads, times): those `rows` of twelve, or as many others."""
    if rng.random() < _LETHAL_LEADS_CHANCE:
        return _lethal_leads(rng, corpus, n_times, len(rows))
    if rng.random() < _DERIVED_CHANCE:
        rhythm = draw_rhythm(rng, corpus, n_times)
        return rhythm._replace(ecg=other_views(rng, rhythm.ecg[None], len(rows)))
    drawn = []
    for _ in range(2):
        targets = [_draw_target(rng, corpus, n_times)[1] for _ in range(min(len(rows), 8))]
        target = max(targets, key=lambda target: min(len(target.signals), len(rows)))
        count = len(target.signals)
        mixing = np.eye(count)[list(rows) if count == 12 else rng.permutation(count)[: len(rows)]]
        blend = rng.normal(np.eye(len(mixing)), rng.choice([0, 0, 0.1, 0.25]))
        mixing = rng.lognormal(0, 0.25, (len(mixing), 1)) * blend @ mixing
        rhythm = _vary(rng, target, n_times, mixing=mixing)
        level = _noise_level(rhythm._replace(ecg=standardise(rhythm.ecg[0])))
        drawn.append((level, rhythm))
        if level < _NOISY[0]:
            break
    rhythm = min(drawn, key=lambda pair: pair[0])[1]
    ecg = np.vstack([rhythm.ecg, other_views(rng, rhythm.ecg, len(rows) - len(rhythm.ecg))])
    return rhythm._replace(ecg=ecg, baseline=rhythm.baseline[0])


def _lethal_leads(rng: np.random.Generator, corpus: Corpus, n_times: int, count: int) -> Rhythm:
    """In fibrillation each lead has waves of its own, which the others must not take for noise."""
    target = _draw_target(rng, corpus, n_times)[1]
    if n_times < 15 * RATE and corpus.ecgs.get(LETHAL) and rng.random() < 0.7:
        target = _draw_target(rng, corpus, n_times, LETHAL)[1]
    mixing = rng.normal(np.eye(len(target.signals)), 0.2)[:2]
    rhythm = _vary(rng, target, n_times, variety=1.6, mixing=mixing)
    leads = np.vstack([rhythm.ecg, other_views(rng, rhythm.ecg, count - len(mixing))])
    rhythm = rhythm._replace(ecg=standardise(leads), baseline=rhythm.baseline[0])
    if not rhythm.is_lethal.any():
        rhythm = _with_a_lethal_rhythm(rng, rhythm)
    else:
        for lead in rhythm.ecg:
            shift = rng.integers(n_times) if rng.random() < 0.35 else 0
            mask = _softened(rhythm.is_lethal & np.roll(rhythm.is_lethal, shift))
            lead += mask * (np.roll(lead, shift) - lead + lead.std() * slow_disorder(rng, n_times))
    # Slow swings that several leads share look like an electrode's noise, and must be kept too.
    swings = np.outer(rng.normal(size=count), slow_disorder(rng, n_times))
    ecg = rhythm.ecg + swings * rhythm.ecg.std(axis=1, keepdims=True) * _softened(rhythm.is_lethal)
    return rhythm._replace(ecg=standardise(ecg), is_labelled=rhythm.is_labelled & ~rhythm.is_lethal)


def other_views(rng: np.random.Generator, leads: Array, count: int) -> Array:
    """As from other angles, where the QRS and the slow waves have other sizes and shapes."""
    if not count:
        return leads[:0]
    width = rng.uniform(0.01, 0.025) * RATE
    slow = ndimage.gaussian_filter1d(leads, width)
    parts = [
        leads,
        slow,
        leads - slow,
        2 * np.gradient(leads, axis=1),
        width * np.gradient(slow, axis=1),
    ]
    sizes = np.repeat([1, 0.5, 0.5, 0.5, 0.5], len(leads)) / np.sqrt(1.3 * len(leads))
    return rng.normal(0, sizes, (count, len(sizes))) @ np.vstack(parts)


def _draw_target(
    rng: np.random.Generator, corpus: Corpus, n_times: int, group: str | None = None
) -> tuple[str, Target]:
    while True:
        chosen = group or choose(rng, corpus.shares)
        target = corpus.ecgs[chosen][int(rng.integers(len(corpus.ecgs[chosen])))]
        if target.signals.shape[1] >= SLOWEST * n_times:
            return chosen, target


def _vary(
    rng: np.random.Generator,
    target: Target,
    n_times: int,
    variety: float = 1.0,
    speed: float | None = None,
    mixing: Array | None = None,
) -> Rhythm:
    """An excerpt of a mix of the leads, at another speed and through another filter."""
    fastest = target.signals.shape[1] / n_times * rng.uniform(0.88, 1)
    speed = min(speed or log_uniform(rng, 0.78, 1.4) ** variety, fastest)
    length = fft.next_fast_len(n_times + 2 * _MARGIN, real=True)
    margin = (length - n_times) // 2
    spectrum, start, speed = draw_excerpt(rng, target.signals, length, speed, margin, mixing)
    frequencies = fft.rfftfreq(length, 1 / RATE)
    if rng.random() < 0.6:
        spectrum = spectrum * ripple(rng, frequencies, 0.3 * variety)
    slow = 1 / (1 + (frequencies / BASELINE) ** 8)
    both = fft.irfft([spectrum * (1 - slow), spectrum * slow], length)
    ecg, baseline = both[..., margin : margin + n_times]
    if rng.random() < 0.2 * variety:
        ecg = ecg * np.exp(0.1 * variety**2 * drift(rng, n_times, 2))

    sources = (start + speed * (margin + np.arange(n_times))).astype(int)
    is_recorded = (sources >= 0) & (sources < len(target.is_labelled))
    beats = np.round((target.beats - start) / speed - margin).astype(int)
    return Rhythm(
        standardise(ecg),
        baseline / (ecg.std() or 1.0),
        beats,
        target.is_odd,
        target.is_labelled.take(sources, mode="clip") & is_recorded,
        target.is_lethal.take(sources, mode="clip"),
    ).with_beats((beats >= 0) & (beats < n_times))


def _played_fast(rng: np.random.Generator, target: Target, n_times: int) -> Rhythm:
    own_rate = 60 * RATE / np.quantile(np.diff(target.beats), 0.25)
    return _vary(rng, target, n_times, speed=rng.uniform(160, conduction.FASTEST) / own_rate)


def _with_an_episode(
    rng: np.random.Generator, rhythm: Rhythm, episode: conduction.Composed
) -> Rhythm:
    """With all or some runs replaced. A composed rhythm has no noise, so it keeps the baseline."""
    n_times, seconds = len(rhythm.ecg), log_uniform(rng, 1, 20)
    is_inside = np.full(n_times, rng.random() < 0.45)
    for _ in range(1 + int(0.25 * n_times / RATE / seconds)):
        is_inside |= stretch_mask(rng, n_times, seconds, 0.01) > 0.5
    mask = _softened(is_inside)
    ecg = episode.ecg * np.ptp(rhythm.ecg) * log_uniform(rng, 0.6, 2)
    ecg = highpass(rhythm.ecg + mask * (ecg - rhythm.ecg), RATE, BASELINE)
    beats = np.union1d(
        rhythm.beats[mask[rhythm.beats] < 0.5], episode.beats[is_inside[episode.beats]]
    )
    return Rhythm(
        standardise(ecg),
        rhythm.baseline,
        beats,
        np.zeros(len(beats), bool),
        (mask > 0.99) | (rhythm.is_labelled & (mask < 0.01)),
        np.where(is_inside, episode.is_ventricular_tachycardia, rhythm.is_lethal),
    )


def _with_waves_counted(rhythm: Rhythm) -> Rhythm:
    """No expert marked the beats of a lethal rhythm. Where its waves repeat, each is one."""
    beats, is_labelled = rhythm.beats, rhythm.is_labelled.copy()
    for start, stop in runs(rhythm.is_lethal & ~is_labelled):
        if stop - start > 2 * RATE:
            waves = regular_waves(rhythm.ecg[start:stop], RATE)
            if waves.sharpness > _SHARP:
                beats = np.union1d(beats[(beats < start) | (beats >= stop)], start + waves.peaks)
                is_labelled[start:stop] = waves.is_regular
    return rhythm._replace(beats=beats, is_odd=np.zeros(len(beats), bool), is_labelled=is_labelled)


def _with_odd_beats_resized(rng: np.random.Generator, rhythm: Rhythm) -> Rhythm:
    """In some leads ectopic beats dwarf the usual ones, and in others they barely show."""
    is_in_odd_beat = np.zeros(len(rhythm.ecg), bool)
    for beat in rhythm.beats[rhythm.is_odd]:
        is_in_odd_beat[max(beat - 2 * _QRS, 0) : beat + 6 * _QRS] = True
    gain = log_uniform(rng, 0.25, 5) ** _softened(is_in_odd_beat)
    return rhythm._replace(ecg=standardise((rhythm.ecg - np.median(rhythm.ecg)) * gain))


def _with_a_tiny_qrs(rng: np.random.Generator, rhythm: Rhythm) -> Rhythm:
    """As in a lead at right angles to the heart's axis, where the T wave is the taller."""
    time = np.arange(len(rhythm.ecg))
    is_outside = distance_to(rhythm.beats, time) > _QRS
    without_qrs = np.interp(time, time[is_outside], rhythm.ecg[is_outside])
    ecg = without_qrs + log_uniform(rng, 0.12, 0.5) * (rhythm.ecg - without_qrs)
    return rhythm._replace(ecg=standardise(ecg))


def _with_a_pause(rng: np.random.Generator, rhythm: Rhythm) -> Rhythm:
    """With a few beats left out, or now and then with many."""
    beats = rhythm.beats
    ecg = rhythm.ecg
    first = int(rng.integers(len(beats)))
    last = beats[min(first + int(rng.integers(6 if rng.random() < 0.8 else 25)), len(beats) - 1)]
    next_beat = beats[beats > last].min(initial=last + round(0.8 * RATE))
    # Cutting just before a QRS leaves its P wave standing, as a block does.
    start = beats[first] - RATE * rng.choice([0.07, 0.27])
    stop = next_beat - 0.27 * RATE
    time = np.arange(len(ecg))
    mask = np.clip(np.minimum(time - start, stop - time) / 12 + 0.5, 0, 1)
    return rhythm._replace(ecg=ecg + mask * (np.median(ecg) - ecg)).with_beats(mask[beats] < 0.5)


def _with_a_lethal_rhythm(rng: np.random.Generator, rhythm: Rhythm) -> Rhythm:
    """With part or all replaced by ventricular tachycardia or fibrillation."""
    n_times, leads = len(rhythm.is_lethal), np.atleast_2d(rhythm.ecg)
    mask = stretch_mask(rng, n_times, log_uniform(rng, 3, 80), 0.1)
    waves = [lethal_waves(rng, n_times) * log_uniform(rng, 0.55, 3) * lead.std() for lead in leads]
    return rhythm._replace(
        ecg=standardise(leads + mask * (waves - leads)).reshape(rhythm.ecg.shape),
        is_labelled=rhythm.is_labelled & (mask == 0),
        is_lethal=rhythm.is_lethal | (mask > 0.5),
    )


def _turning_into(rng: np.random.Generator, first: Rhythm, second: Rhythm) -> Rhythm:
    """Another rate and shape from some beat on, which must not be pulled back to the old one."""
    change = max(first.beats[rng.integers(len(first.beats))] - 4 * _QRS, 0)
    time = np.arange(len(first.ecg))
    is_later = time >= change
    first, second = (
        first.with_beats(first.beats < change),
        second.with_beats(second.beats >= change),
    )
    is_labelled = np.where(is_later, second.is_labelled, first.is_labelled)
    return Rhythm(
        first.ecg + _softened(is_later) * (second.ecg - first.ecg),
        first.baseline,
        np.concatenate([first.beats, second.beats]),
        np.concatenate([first.is_odd, second.is_odd]),
        is_labelled & (np.abs(time - change) > 2 * _QRS),
        np.where(is_later, second.is_lethal, first.is_lethal),
    )


def distance_to(places: Array, time: Array) -> Array:
    """From each time to the nearest of the sorted `places`."""
    bounded = np.concatenate([[-np.inf], places, [np.inf]])
    following = np.searchsorted(bounded, time)
    return np.minimum(time - bounded[following - 1], bounded[following] - time)


def _softened(mask: Array) -> Array:
    window = signal.windows.hann(2 * _QRS + 1)
    return np.convolve(np.pad(mask, _QRS, "edge"), window / window.sum(), "valid")


def _noise_level(rhythm: Rhythm) -> float:
    """The mean distance of the usual beats from their median, outside the QRS."""
    is_apart = distance_to(rhythm.beats[rhythm.is_odd], rhythm.beats) > RATE / 2
    if is_apart.sum() < 3:
        return _NOISY[0]  # An unusual rhythm is rare, and worth keeping.
    interval = np.quantile(np.diff(rhythm.beats), 0.2)
    offsets = np.arange(-0.35 * interval, 0.6 * interval, 3).astype(int)
    around = rhythm.beats[is_apart, None] + np.append(offsets[np.abs(offsets) > _QRS], _QRS)
    beats = rhythm.ecg.take(around, mode="clip")
    return float(np.abs(beats - np.median(beats, axis=0)).mean())

"""Strips from a user's own recordings, to tune or train on."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from skecg._core import BASELINE, SAME_RATE, Array
from skecg._core.dsp import highpass, rate_ratio, resample, runs, spread, standardise
from skecg.datasets._extraction import SHORTEST, extract_noise
from skecg.datasets._pairs import Pairs
from skecg.datasets._recorded_noise import bank_of
from skecg.io import Channel
from skecg.io._finding import find_recordings
from skecg.io._names import stem_of
from skecg.io._read import open_recording
from skecg.io._reading import ReadOptions, naming
from skecg.io._vocabulary import volts_per

_STRIP = 20.0  # seconds


def cut_pairs(
    clean: Sequence[Path],
    noisy: Sequence[Path] | None,
    options: ReadOptions,
    most: int,
    flatten: bool,
) -> tuple[Pairs, float]:
    """Strips from all over the recordings, at the first one's rate, and that rate.

    Without `noisy` recordings, both sides are the clean ones. `flatten` takes the
    baseline out of the clean side.
    """
    twins = spread(_match(clean, noisy), most)
    leads = [(file, _paired_leads(file, twin, options)) for file, twin in twins]
    fs = leads[0][1][0][0].fs
    seconds = min(_STRIP, *(len(c.samples) / c.fs for _, pairs in leads for c, _ in pairs))
    strips = []
    patients = []
    for file, pairs in leads:
        with naming(file):
            found = _strips_of(pairs, seconds, most // len(leads), fs, flatten)
            strips += found
            patients += [str(file)] * len(found)
    if not strips:
        raise ValueError(f"No lead has {seconds:g} s without a gap or a flat line. Add recordings.")
    length = min(strip.shape[1] for strip in strips)
    references, inputs = np.stack([strip[:, :length] for strip in strips], axis=1)
    return Pairs(inputs, references, np.array(patients)), fs


def _match(clean: Sequence[Path], noisy: Sequence[Path] | None) -> list[tuple[Path, Path]]:
    references = find_recordings(clean)
    if not noisy:
        return [(file, file) for file in references]
    twins = find_recordings(noisy)
    if not any(path.is_dir() for path in noisy):
        if len(twins) != len(references):
            raise ValueError(
                f"Give one --noisy for each of the {len(references)} clean recordings."
            )
        return list(zip(references, twins, strict=True))
    by_name = {place.with_name(stem_of(place)): file for file, place in twins.items()}
    try:
        return [(file, by_name[at.with_name(stem_of(at))]) for file, at in references.items()]
    except KeyError as error:
        raise ValueError(f"--noisy has no twin of {error.args[0]}. Give both one name.") from None


def _paired_leads(clean: Path, noisy: Path, options: ReadOptions) -> list[tuple[Channel, Channel]]:
    references = open_recording(clean, options)._ecg
    inputs = references if noisy == clean else open_recording(noisy, options)._ecg
    if sorted(c.name for c in references) == sorted(c.name for c in inputs):
        references, inputs = (sorted(side, key=lambda c: c.name) for side in (references, inputs))
    pairs = list(zip(references, inputs, strict=False))
    if len(references) != len(inputs) or not all(
        len(a.samples) == len(b.samples) and math.isclose(a.fs, b.fs, rel_tol=SAME_RATE)
        for a, b in pairs
    ):
        raise ValueError(
            f"{noisy} and {clean} differ in leads, length or rate, so they are no pair."
        )
    return pairs


def _strips_of(
    pairs: list[tuple[Channel, Channel]], seconds: float, count: int, fs: float, flatten: bool
) -> list[Array]:
    places = [
        (pair, slice(first, first + size))
        for pair in pairs
        for size in [round(seconds * pair[0].fs)]
        for first in range(0, len(pair[0].samples) - size + 1, size)
    ]
    strips = []
    for (clean, noisy), where in spread(places, 4 * count):  # Some may be unusable.
        strip = np.array([clean.samples[where], noisy.samples[where]])
        if np.ptp(strip[0]) > 0 and np.isfinite(strip).all():
            given = volts_per(noisy.unit)
            if given and (wanted := volts_per(clean.unit)):
                strip[1] *= given / wanted
            if flatten:
                strip[0] = highpass(strip[0], clean.fs, BASELINE)
            strips.append(resample(strip, rate_ratio(clean.fs, fs)))
    return spread(strips, count)


def unbroken_leads(paths: Sequence[Path], options: ReadOptions, fs: float) -> Iterator[Array]:
    """Each long stretch of each lead between gaps, standardised, as a (1, n_times) record."""
    for file in find_recordings(paths):
        for channel in open_recording(file, options)._ecg:
            lead = channel.samples[:]
            for start, stop in runs(np.isfinite(lead)):
                if stop - start >= SHORTEST * channel.fs and np.ptp(lead[start:stop]):
                    stretch = resample(lead[start:stop], rate_ratio(channel.fs, fs))
                    yield standardise(stretch).astype(np.float32)[None]


def noise_of_files(paths: Sequence[Path], options: ReadOptions, fs: float) -> list[Array]:
    """Unbroken stretches, at `fs`, of the noise that `extract_noise` finds in recordings."""
    stretches = []
    for file in find_recordings(paths):
        channels = open_recording(file, options)._ecg
        for rate in dict.fromkeys(channel.fs for channel in channels):
            with naming(file):
                noise = extract_noise([c.samples[:] for c in channels if c.fs == rate], rate)
            found = bank_of(noise, rate, SHORTEST).stretches
            stretches += [resample(stretch, rate_ratio(rate, fs)) for stretch in found]
    if not stretches:
        raise ValueError(
            "Those recordings have no 8 s of regular rhythm under noise as large as the ECG. "
            "Add some that were made while moving."
        )
    return [standardise(stretch).astype(np.float32) for stretch in stretches]

"""Noise that recorders really picked up, and random excerpts of it."""

import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skecg._core import Array
from skecg._core.dsp import fade_in, rate_ratio, resample, runs, standardise
from skecg._core.signals import as_real, check_time_is_last, is_list_of_recordings
from skecg.datasets._challenges import fetch_cinc2011, fetch_cinc2017
from skecg.datasets._download import local_copy, on_disk
from skecg.datasets._extraction import SHORTEST, extract_noise
from skecg.datasets._physionet import NOISE_RATE, Names, fetch_nstdb
from skecg.datasets._splits import CINC2017, HELD_OUT

# Bump this when extraction changes, since its results are cached on disk.
_EXTRACTION = 2
_WINDOW = 10.0  # seconds
_JOIN = 0.25  # seconds over which one stretch fades into the next


class NoiseBank(NamedTuple):
    """Unbroken stretches of noise."""

    stretches: Sequence[Array]
    fs: float


def bank_of(noise: Any, fs: float, shortest: float = 0) -> NoiseBank:
    """From an array or a list of them, with time last, and NaN between the stretches."""
    parts = noise if is_list_of_recordings(noise) else [noise]
    arrays = [as_real("noise", part) for part in parts]
    for array in arrays:
        check_time_is_last(array.shape, "Pass the noise's .T")
    stretches = [
        row[start:stop].astype(np.float64)
        for array in arrays
        for row in array.reshape(-1, array.shape[-1])
        for start, stop in runs(np.isfinite(row))
        if stop - start >= shortest * fs and np.ptp(row[start:stop]) > 0
    ]
    return NoiseBank(stretches, fs)


def recorded_noise(kind: str, source: str) -> NoiseBank:
    """The training, validation or test part of a kind of recorded noise."""
    if kind == "cinc2011":
        if source in ("train", "validation"):
            raise ValueError("cinc2011 is for testing only. Pass source='test', or another kind.")
        return _extracted("cinc2011", None, local_copy("cinc2011"))
    if kind == "handheld":
        held_out = set(HELD_OUT["cinc2017"])
        names = {
            "train": [name for name in CINC2017["train"] if name not in held_out],
            "validation": HELD_OUT["cinc2017"],
            "test": CINC2017["test"],
        }[source]
        return _extracted("cinc2017", tuple(names), local_copy("cinc2017"))
    half = "test" if source == "test" else "train"
    return NoiseBank(list(fetch_nstdb(kind, half=half)), NOISE_RATE)


@lru_cache(maxsize=4)
def _extracted(database: str, names: tuple[str, ...] | None, copy: Path | None) -> NoiseBank:
    stretches, fs = on_disk(_extract)(database, names, copy, _EXTRACTION)
    # Listed once for each window that it holds, sustained noise is drawn as often as it occurs.
    return NoiseBank([s for s in stretches for _ in range(round(len(s) / fs / _WINDOW))], fs)


def _extract(database: str, names: Names, copy: Path | None, version: int) -> NoiseBank:
    """`copy` and `version` only tell the cache's entries apart."""
    if database == "cinc2011":
        records = fetch_cinc2011(names)
    else:  # Any other label may mean ectopic beats, which must never pass for noise.
        records = [record for record in fetch_cinc2017(names) if record.label == "N"]
    noises = [extract_noise(record.signals, record.fs) for record in records]
    return bank_of(noises, records[0].fs, SHORTEST)


def draw_excerpt(bank: NoiseBank, n_times: int, fs: float, rng: np.random.Generator) -> Array:
    """A random excerpt at `fs`. Where no stretch is long enough, several are joined."""
    if not bank.stretches:
        raise ValueError(
            "The noise is all NaN or flat. extract_noise finds some only where it is larger than "
            "the ECG, in a regular rhythm, so give it noisier recordings."
        )
    ratio = rate_ratio(bank.fs, fs)
    needed = math.ceil(n_times / ratio)
    if long_enough := [stretch for stretch in bank.stretches if len(stretch) >= needed]:
        stretch = long_enough[rng.integers(len(long_enough))]
        start = rng.integers(len(stretch) - needed + 1)
        return resample(stretch[start : start + needed], ratio)[:n_times]
    joined = np.zeros(needed + max(map(len, bank.stretches)))
    end = 0
    while end < needed:
        stretch = standardise(bank.stretches[int(rng.integers(len(bank.stretches)))])
        shared = min(round(_JOIN * bank.fs), len(stretch) // 2, end)
        overlap = joined[end - shared : end]
        overlap += fade_in(shared) * (stretch[:shared] - overlap)
        joined[end : end + len(stretch) - shared] = stretch[shared:]
        end += len(stretch) - shared
    return resample(joined[:needed], ratio)[:n_times]

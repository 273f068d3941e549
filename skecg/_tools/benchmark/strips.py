"""The clean strips that the benchmark adds noise to."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from skecg._core import BASELINE, Array
from skecg._core.checks import check_choice
from skecg._core.dsp import bridged, rate_ratio, resample, spread, zero_phase
from skecg.datasets import (
    LabelledRecord,
    add_noise,
    fetch_ludb,
    fetch_mitdb,
    fetch_qtdb,
    fetch_vfdb,
)
from skecg.datasets._physionet import lethal_episodes
from skecg.datasets._splits import HELD_OUT

_SECONDS = 10
_MITDB_STARTS = (300, 600, 900, 1200, 1500)  # seconds
_QTDB_STARTS = (601, 611, 621)  # where its experts labelled waves


class Strip(NamedTuple):
    """A reference in mV, and its labels' positions and symbols."""

    patient: str
    clean: Array
    samples: Array
    symbols: Array
    beats: Array


@dataclass(frozen=True)
class Cohort:
    strips: Sequence[Strip]
    fs: float
    noise_source: str
    own_noise: Any = None  # for the kind "own"
    seed: int = 0

    @property
    def clean(self) -> Array:
        return np.array([strip.clean for strip in self.strips])

    @property
    def patients(self) -> list[str]:
        return [strip.patient for strip in self.strips]

    def rows(self, snr: float, kind: str, values: Array) -> list[tuple]:
        """For a table, from a value for each strip."""
        return [(snr, kind, *row) for row in zip(self.patients, values, strict=True)]

    def noisy(self, kind: str, snr: float) -> Array:
        """The same draw for each denoiser, whatever else is being run."""
        rng = np.random.default_rng([self.seed, *kind.encode()])
        noise = self.own_noise if kind == "own" else kind
        return add_noise(
            self.clean, self.fs, noise, snr, source=self.noise_source, random_state=rng
        )


def _cut(
    records: list[LabelledRecord], leads: Sequence[int], starts: Sequence[int], fs: float
) -> Iterator[Strip]:
    n_times = round(_SECONDS * fs)
    for record in records:
        ratio = rate_ratio(record.fs, fs)
        samples, beats = (
            np.round(at * float(ratio)).astype(int) for at in (record.samples, record.beats[0])
        )
        for lead in leads:
            reference = resample(zero_phase(record.signals[lead], record.fs, BASELINE), ratio)
            for first in (round(start * fs) for start in starts):
                inside = (samples >= first) & (samples < first + n_times)
                yield Strip(
                    record.patient,
                    reference[first : first + n_times].copy(),
                    samples[inside] - first,
                    record.symbols[inside],
                    beats[(beats >= first) & (beats < first + n_times)] - first,
                )


def _ds2(lead: int) -> Callable[[float], list[Strip]]:
    return lambda fs: list(_cut(fetch_mitdb("DS2"), [lead], _MITDB_STARTS, fs))


def _qtdb(fs: float, leads: Sequence[int] = (0, 1)) -> list[Strip]:
    return list(_cut(fetch_qtdb(HELD_OUT["qtdb"]), leads, _QTDB_STARTS, fs))


def _ludb(fs: float, leads: Sequence[int] = range(12)) -> list[Strip]:
    return list(_cut(fetch_ludb(HELD_OUT["ludb"]), leads, [0], fs))


def lethal_strips(fs: float, noise_source: str) -> list[Strip]:
    """Both leads of up to six strips of each ventricular tachycardia, flutter or fibrillation."""
    strips: list[Strip] = []
    for record in fetch_vfdb("test" if noise_source == "test" else HELD_OUT["vfdb"]):
        whole = replace(record, signals=bridged(record.signals))
        starts = []
        for first, last in np.divide(lethal_episodes(record), record.fs):
            starts += spread(list(range(math.ceil(first), int(last) - _SECONDS + 1, _SECONDS)), 6)
        strips += _cut([whole], [0, 1], starts, fs)
    return strips


def _validation(fs: float) -> list[Strip]:
    mitdb = _cut(fetch_mitdb(HELD_OUT["mitdb"]), [0], _MITDB_STARTS, fs)
    return [*mitdb, *with_wave_limits(fs)]


def with_wave_limits(fs: float) -> list[Strip]:
    """Held-out strips in which experts marked where each wave starts, peaks and ends."""
    return _qtdb(fs, [0]) + _ludb(fs, [1])


# For each name: its strips, their own rate, and the half of the noise to use.
COHORTS: dict[str, tuple[Callable[[float], list[Strip]], float, str]] = {
    "DS2": (_ds2(0), 360, "test"),
    "DS2-second-lead": (_ds2(1), 360, "test"),
    "qtdb": (_qtdb, 250, "test"),
    "ludb": (_ludb, 500, "test"),
    "validation": (_validation, 360, "validation"),
}


def rate_of(name: str, fs: float | None) -> float:
    check_choice("records", name, COHORTS)
    return COHORTS[name][1] if fs is None else fs


def load_cohort(name: str, fs: float) -> Cohort:
    load, _, noise_source = COHORTS[name]
    return Cohort(load(fs), fs, noise_source)

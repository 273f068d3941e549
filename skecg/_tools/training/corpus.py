"""Which signals and which noise the network learns from, and how often from each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from skecg._core import Array
from skecg._core.dsp import rate_ratio, resample
from skecg._learned.network.architecture import RATE
from skecg._tools.training.targets import Target, make_target, without_slow_noise
from skecg.datasets import (
    LabelledRecord,
    extract_noise,
    fetch_chapman,
    fetch_cinc2017,
    fetch_ludb,
    fetch_mitdb,
    fetch_qtdb,
    fetch_vfdb,
    make_ecg,
)
from skecg.datasets._download import local_copy, on_disk
from skecg.datasets._extraction import SHORTEST, unexplained_share
from skecg.datasets._physionet import lethal_episodes
from skecg.datasets._recorded_noise import bank_of, recorded_noise
from skecg.datasets._splits import HELD_OUT, LUDB, MITDB_TO_DEVELOP_ON, QTDB

LETHAL = "lethal rhythms"
_SHARES = {
    "mitdb": 0.26,
    "qtdb": 0.26,
    "ludb": 0.12,
    "chapman": 0.17,
    "cinc2017": 0.10,
    "synthetic": 0.025,
    LETHAL: 0.065,
}
_ALL_BEATS = ("mitdb", "ludb")  # in which experts marked every beat
_SLOW_NOISE = ("chapman", "cinc2017")  # Cleaning the others too costs 0.3 dB in light noise.
_SYNTHETIC_PATIENTS = 300
_CLEANEST_HANDHELD = 0.2  # the share of each rhythm's records that is taken for clean
_SHORTEST_EPISODE = 3  # seconds
_LONGEST_PIECE = 45  # seconds
_CONTEXT = 4  # seconds


@dataclass(frozen=True)
class Corpus:
    """Groups of ECGs, and kinds of noise as lists of (channels, times), at the network's rate.

    `shares` says how often each group of `ecgs` is drawn from.
    """

    ecgs: Mapping[str, Sequence[Target]]
    shares: Mapping[str, float]
    noises: Mapping[str, Sequence[Array]]

    @cached_property
    def longest(self) -> int:
        """Samples in the longest ECG that can be drawn."""
        drawn = [self.ecgs[group] for group, share in self.shares.items() if share]
        return max(target.signals.shape[1] for targets in drawn for target in targets)

    def with_own(self, ecgs: Sequence[Array], share: float, noises: Sequence[Array]) -> Self:
        """With a user's clean recordings, which get `share` of the draws, and their noise."""
        corpus = replace(self, noises={**self.noises, "own": noises}) if noises else self
        if not ecgs:
            return corpus
        shares = {name: rest * (1 - share) for name, rest in self.shares.items()}
        own_targets = [make_target(signals) for signals in ecgs]
        return replace(
            corpus, ecgs={**self.ecgs, "own": own_targets}, shares=shares | {"own": share}
        )

    def contents(self) -> dict[str, list[int]]:
        """The records and seconds in each group, by which one corpus is told from another."""
        groups = {
            name: [target.signals for target in targets] for name, targets in self.ecgs.items()
        }
        groups |= {f"noise: {kind}": list(rows) for kind, rows in self.noises.items()}
        return {
            name: [len(records), round(sum(record.shape[1] for record in records) / RATE)]
            for name, records in groups.items()
        }


def fetch_corpora(seed: int) -> tuple[Corpus, Corpus]:
    """The corpus to train on, and one of other patients to validate on."""
    databases = {
        "mitdb": fetch_mitdb(MITDB_TO_DEVELOP_ON),
        "qtdb": fetch_qtdb(QTDB),
        "ludb": fetch_ludb(LUDB),
        "chapman": [r for r in (*fetch_chapman("train"), *fetch_chapman("extra")) if _is_whole(r)],
        "cinc2017": fetch_cinc2017(on_disk(_cleanest_handheld)(local_copy("cinc2017"))),
        "vfdb": fetch_vfdb("train"),
    }
    corpora: list[Corpus] = []
    for source in ("train", "validation"):
        ecgs: dict[str, Sequence[Target]] = {}
        noises = _noises(source)
        for database, records in databases.items():
            held_out = set(HELD_OUT[database])
            chosen = [r for r in records if (r.name in held_out) == (source == "validation")]
            if database == "chapman":
                noises["clinical"] = _noise_in(chosen)
            if database == "vfdb":
                ecgs[LETHAL] = [piece for record in chosen for piece in _lethal_pieces(record)]
            else:
                ecgs[database] = [_as_target(record, database) for record in chosen]
        rng = np.random.default_rng([seed, len(corpora)])
        ecgs["synthetic"] = [_synthetic_patient(rng) for _ in range(_SYNTHETIC_PATIENTS)]
        corpora.append(Corpus(ecgs, _SHARES, noises))
    return corpora[0], corpora[1]


def at_network_rate(signals: Array, fs: float) -> Array:
    return resample(np.atleast_2d(signals), rate_ratio(fs, RATE)).astype(np.float32)


def _as_target(record: LabelledRecord, database: str) -> Target:
    ratio = float(rate_ratio(record.fs, RATE))
    beats = np.round(record.beats[0] * ratio).astype(int) if database in _ALL_BEATS else None
    lethal = np.round(np.multiply(lethal_episodes(record), ratio)).astype(int).tolist()
    target = make_target(at_network_rate(record.signals, record.fs), beats, lethal)
    for start, stop, rhythm in record.episodes:
        if rhythm == "VFL":  # The experts marked no beats in flutter.
            target.is_labelled[round(start * ratio) : round(stop * ratio)] = False
    return without_slow_noise(target) if database in _SLOW_NOISE else target


def _noises(source: str) -> dict[str, Sequence[Array]]:
    noises: dict[str, Sequence[Array]] = {}
    for kind in ("bw", "ma", "em"):
        channels, fs = recorded_noise(kind, source)
        noises[kind] = [at_network_rate(np.array(channels), fs)]
    stretches, fs = recorded_noise("handheld", source)
    return noises | {"handheld": [at_network_rate(stretch, fs) for stretch in stretches]}


def _noise_in(records: Sequence[LabelledRecord]) -> list[Array]:
    fs = records[0].fs
    bank = bank_of([extract_noise(record.signals, fs) for record in records], fs, SHORTEST)
    return [at_network_rate(stretch, fs) for stretch in bank.stretches]


def _is_whole(record: LabelledRecord) -> bool:
    return bool((np.ptp(record.signals, axis=1) > 0).all())


def _cleanest_handheld(copy: Path | None) -> list[str]:
    """Names of the quietest records of each rhythm. `copy` only tells cached results apart."""
    records = fetch_cinc2017("train")
    names = []
    for label in "NAO":
        alike = [record for record in records if record.label == label]
        alike.sort(key=lambda record: unexplained_share(record.signals[0], record.fs))
        names += [record.name for record in alike[: round(_CLEANEST_HANDHELD * len(alike))]]
    return names


def _lethal_pieces(record: LabelledRecord) -> Iterator[Target]:
    """Each episode with a little of what surrounds it; a long one in several pieces."""
    signals = at_network_rate(np.nan_to_num(record.signals), record.fs)
    episodes = np.round(np.multiply(lethal_episodes(record), RATE / record.fs)).astype(int)
    is_lethal = np.zeros(signals.shape[1], bool)
    context = round(_CONTEXT * RATE)
    for start, stop in episodes:
        is_lethal[start:stop] = True
    for start, stop in episodes:
        if (seconds := (stop - start) / RATE) < _SHORTEST_EPISODE:
            continue
        edges = np.linspace(start, stop, math.ceil(seconds / _LONGEST_PIECE) + 1).astype(int)
        for first, last in pairwise(edges):
            piece = slice(max(0, first - context), last + context)
            no_beats = np.zeros(0, int), np.zeros(0, bool), np.zeros_like(is_lethal[piece])
            # Short runs are many, and would crowd out the sustained rhythms.
            copies = 1 if seconds < 10 else 4
            yield from [Target(signals[:, piece], *no_beats, is_lethal[piece])] * copies


def _synthetic_patient(rng: np.random.Generator) -> Target:
    ecg, beats, _ = make_ecg(
        50,
        RATE,
        heart_rate=rng.uniform(30, 190),
        ectopic_rate=rng.choice([0, 0, 0.1, 0.3]),
        fibrillation=rng.random() < 0.25,
        random_state=rng,
        return_beats=True,
    )
    return make_target(ecg[None], beats)

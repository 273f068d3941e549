"""Which signals and which noise the network learns from, and how often from each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from skecg._core import Array, rate_ratio, resample
from skecg._learned import RATE
from skecg.datasets import (
    DS1,
    HELD_OUT,
    LUDB,
    QTDB,
    LabelledRecord,
    fetch_chapman,
    fetch_cinc2017,
    fetch_ludb,
    fetch_mitdb,
    fetch_qtdb,
    fetch_vfdb,
    lethal_episodes,
    local_copy,
    make_ecg,
    on_disk,
    recorded_noise,
    unexplained_share,
)

LETHAL = "lethal rhythms"
_SHARES = {
    "mitdb": 0.24,
    "qtdb": 0.30,
    "ludb": 0.13,
    "chapman": 0.12,
    "cinc2017": 0.11,
    "synthetic": 0.035,
    LETHAL: 0.065,
}
_SYNTHETIC_PATIENTS = 300
_CLEANEST_HANDHELD = 0.2  # the share of each rhythm's records that is taken for clean
_SHORTEST_EPISODE, _LONGEST_PIECE, _CONTEXT = 3, 30, 4  # seconds


@dataclass(frozen=True)
class Corpus:
    """Groups of ECGs and kinds of noise, each a list of (channels, times) at the network's rate.

    `shares` says how often each group of `ecgs` is drawn from.
    """

    ecgs: Mapping[str, Sequence[Array]]
    shares: Mapping[str, float]
    noises: Mapping[str, Sequence[Array]]

    def with_own(self, ecgs: Sequence[Array], share: float, noises: Sequence[Array]) -> Self:
        """With a user's clean recordings, which get `share` of the draws, and their noise."""
        corpus = replace(self, noises={**self.noises, "own": noises}) if noises else self
        if not ecgs:
            return corpus
        shares = {name: rest * (1 - share) for name, rest in self.shares.items()}
        return replace(corpus, ecgs={**self.ecgs, "own": ecgs}, shares=shares | {"own": share})

    def contents(self) -> dict[str, list[int]]:
        """The records and seconds in each group, by which one corpus is told from another."""
        groups = {**self.ecgs, **{f"noise: {kind}": rows for kind, rows in self.noises.items()}}
        return {
            name: [len(records), round(sum(record.shape[1] for record in records) / RATE)]
            for name, records in groups.items()
        }


def fetch_corpora(seed: int) -> tuple[Corpus, Corpus]:
    """The corpus to train on, and one of other patients to validate on."""
    databases = {
        "mitdb": fetch_mitdb([name for name in DS1 if name != 201]),  # 202, in DS2, is its patient.
        "qtdb": fetch_qtdb(QTDB),
        "ludb": fetch_ludb(LUDB),
        "chapman": [record for record in fetch_chapman("train") if _is_whole(record)],
        "cinc2017": fetch_cinc2017(on_disk(_cleanest_handheld)(local_copy("cinc2017"))),
        "vfdb": fetch_vfdb("train"),
    }
    corpora: list[Corpus] = []
    for source in ("train", "validation"):
        ecgs: dict[str, Sequence[Array]] = {}
        for database, records in databases.items():
            held_out = set(HELD_OUT[database])
            chosen = [r for r in records if (r.name in held_out) == (source == "validation")]
            if database == "vfdb":
                ecgs[LETHAL] = [piece for record in chosen for piece in _lethal_pieces(record)]
            else:
                ecgs[database] = [at_network_rate(record.signals, record.fs) for record in chosen]
        rng = np.random.default_rng([seed, len(corpora)])
        ecgs["synthetic"] = [_synthetic_patient(rng) for _ in range(_SYNTHETIC_PATIENTS)]
        corpora.append(Corpus(ecgs, _SHARES, _noises(source)))
    return corpora[0], corpora[1]


def at_network_rate(signals: Array, fs: float) -> Array:
    return resample(np.atleast_2d(signals), rate_ratio(fs, RATE)).astype(np.float32)


def _noises(source: str) -> dict[str, Sequence[Array]]:
    noises: dict[str, Sequence[Array]] = {}
    for kind in ("bw", "ma", "em"):
        channels, fs = recorded_noise(kind, source)
        noises[kind] = [at_network_rate(np.array(channels), fs)]
    stretches, fs = recorded_noise("handheld", source)
    return noises | {"handheld": [at_network_rate(stretch, fs) for stretch in stretches]}


def _is_whole(record: LabelledRecord) -> bool:
    return bool((np.ptp(record.signals, axis=1) > 0).all())


def _cleanest_handheld(copy: Path | None) -> list[str]:
    """Names of the quietest records of each rhythm. `copy` only tells cached results apart."""
    records, names = fetch_cinc2017("train"), []
    for label in "NAO":
        alike = [record for record in records if record.label == label]
        alike.sort(key=lambda record: unexplained_share(record.signals[0], record.fs))
        names += [record.name for record in alike[: round(_CLEANEST_HANDHELD * len(alike))]]
    return names


def _lethal_pieces(record: LabelledRecord) -> Iterator[Array]:
    """Each episode with a little of what surrounds it; a long one in several pieces."""
    for start, stop in lethal_episodes(record):
        seconds, context = (stop - start) / record.fs, round(_CONTEXT * record.fs)
        if seconds >= _SHORTEST_EPISODE:
            edges = np.linspace(start, stop, math.ceil(seconds / _LONGEST_PIECE) + 1).astype(int)
            for first, last in pairwise(edges):
                piece = record.signals[:, max(0, first - context) : last + context]
                # Short runs are many, and would crowd out the sustained rhythms.
                copies = 1 if seconds < 10 else 3
                yield from [at_network_rate(np.nan_to_num(piece), record.fs)] * copies


def _synthetic_patient(rng: np.random.Generator) -> Array:
    ecg = make_ecg(
        30,
        RATE,
        heart_rate=rng.uniform(35, 170),
        ectopic_rate=rng.choice([0, 0, 0.1, 0.3]),
        fibrillation=rng.random() < 0.25,
        random_state=rng,
    )
    return ecg[None].astype(np.float32)

"""A bounded sample of strips from any number of recordings, of any length."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skecg._core import Array

_TRIES = 4  # places that are looked at for each strip, since some are gaps or flat


class Strips(NamedTuple):
    noisy: list[Array]
    clean: list[Array] | None
    groups: list[int]


def sample_strips(
    noisy: Sequence[Array],
    clean: Sequence[Array] | None,
    groups: Array,
    *,
    count: int,
    n_times: int,
    splits_leads: bool,
    rng: np.random.Generator,
) -> Strips:
    """At most `count` strips of about `n_times`, taken from each patient in turn.

    Recordings have time last. Strips that are flat or mostly missing are passed over.
    """
    records_of = defaultdict(list)
    for record in rng.permutation(len(noisy)):
        records_of[groups[record]].append(record)

    def places(record: int) -> Iterator[tuple[int, tuple]]:
        *leads, length = noisy[record].shape
        rows = list(np.ndindex(*leads)) if splits_leads else [(...,)]
        n_pieces = max(length // n_times, 1)
        for number in rng.permutation(len(rows) * n_pieces)[: _TRIES * count]:
            row, piece = divmod(number, n_pieces)
            stop = length if n_pieces == 1 else (piece + 1) * n_times
            yield record, (*rows[row], slice(piece * n_times, stop))

    chosen = []
    by_patient = [
        _round_robin([places(record) for record in patient_records])
        for patient_records in records_of.values()
    ]
    for record, where in _round_robin(by_patient):
        strip = noisy[record][where]
        if clean is not None:  # A sample with no reference cannot be scored.
            strip = np.where(np.isfinite(clean[record][where]), strip, np.nan)
        if np.isfinite(strip).mean() > 0.5 and np.nanmin(strip) < np.nanmax(strip):
            chosen.append((record, where))
            if len(chosen) == count:
                break
    number_of = {patient: number for number, patient in enumerate(records_of)}
    return Strips(
        [noisy[record][where] for record, where in chosen],
        None if clean is None else [clean[record][where] for record, where in chosen],
        [number_of[groups[record]] for record, _ in chosen],
    )


def _round_robin(iterators: Sequence[Iterator]) -> Iterator:
    """Lazily: an iterator that is not reached is not started."""
    while iterators:
        unfinished = []
        for iterator in iterators:
            for item in itertools.islice(iterator, 1):
                unfinished.append(iterator)
                yield item
        iterators = unfinished

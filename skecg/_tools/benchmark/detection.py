"""Errors of wfdb's XQRS beat detector in heavy electrode motion."""

from typing import Any

import numpy as np
import pandas as pd

from skecg._calls.denoise import denoise
from skecg._core import Array
from skecg._core.dsp import zero_phase
from skecg.datasets import add_noise, fetch_mitdb

_FROM, _TO = 300, 360  # seconds
_SNR = -3.0
_DRAWS = 5  # since one draw's count may be a third off
_TOLERANCE = 0.15  # seconds


def count_errors(name: str, denoiser: Any, seed: int | None) -> pd.DataFrame:
    """Missed and false beats in one minute of each DS2 record, over a few draws of the noise.

    `denoiser` may be None, and a `seed` of None adds no noise.
    """
    rows = []
    rng = np.random.default_rng(seed)
    for record in fetch_mitdb("DS2", duration=_TO + 30):
        fs = record.fs
        first, last = (round(second * record.fs) for second in (_FROM, _TO))
        leads = zero_phase(record.signals[:1], fs, 0.5)[:, first:last]
        if seed is not None:
            leads = add_noise(leads[[0] * _DRAWS], fs, "em", _SNR, source="test", random_state=rng)
        if denoiser is not None:
            leads = denoise(leads, fs, denoiser)
        beats = record.beats[0][(record.beats[0] >= first) & (record.beats[0] < last)] - first
        errors = np.mean([_missed_and_false(lead, beats, fs) for lead in leads], axis=0)
        rows.append((name, record.patient, *errors))
    return pd.DataFrame(rows, columns=["denoiser", "patient", "missed", "false"])


def _missed_and_false(lead: Array, beats: Array, fs: float) -> tuple[int, int]:
    from wfdb.processing import xqrs_detect

    found = xqrs_detect(lead, fs, verbose=False)
    matched = int(np.count_nonzero(match_beats(beats, found, fs) >= 0))
    return len(beats) - matched, len(found) - matched


def match_beats(true: Array, found: Array, fs: float) -> Array:
    """For each true beat, the index of the one found within 150 ms of it, or -1."""
    from wfdb.processing import compare_annotations

    if not (len(true) and len(found)):
        return np.full(len(true), -1)
    return compare_annotations(true, found, round(_TOLERANCE * fs) + 1).matching_sample_nums

"""Errors of wfdb's XQRS beat detector in heavy electrode motion."""

from typing import Any

import numpy as np
import pandas as pd

from skecg._dsp import zero_phase
from skecg.datasets._noise import add_noise
from skecg.datasets._physionet import fetch_mitdb
from skecg.denoisers._denoise import denoise

_FROM, _TO = 300, 360  # seconds
_SNR = -3.0
_TOLERANCE = 0.15  # seconds


def count_errors(name: str, denoiser: Any, seed: int) -> pd.DataFrame:
    """Missed and false beats in one minute of each DS2 record; None is no denoiser."""
    from wfdb.processing import xqrs_detect

    rows, rng = [], np.random.default_rng(seed)
    for record in fetch_mitdb("DS2", duration=_TO + 30):
        first, last = round(_FROM * record.fs), round(_TO * record.fs)
        clean = zero_phase(record.signals[0], record.fs, 0.5)[first:last]
        lead = add_noise(clean, record.fs, "em", _SNR, source="test", random_state=rng)
        if denoiser is not None:
            lead = denoise(lead, record.fs, denoiser)
        found = first + xqrs_detect(lead, record.fs, verbose=False)
        beats = record.beats[0][(record.beats[0] >= first) & (record.beats[0] < last)]
        near = np.abs(beats[:, None] - found) <= _TOLERANCE * record.fs
        matched = min(near.any(axis=0).sum(), near.any(axis=1).sum())
        rows.append((name, record.patient, len(beats) - matched, len(found) - matched))
    return pd.DataFrame(rows, columns=["denoiser", "patient", "missed", "false"])

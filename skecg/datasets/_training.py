"""Which public signals `ECGDenoiser` learns from, and which are kept apart."""

from typing import NamedTuple

import numpy as np

from skecg._core import Array, rate_ratio, resample
from skecg.datasets._physionet import (
    DS1,
    LabelledRecord,
    fetch_ludb,
    fetch_mitdb,
    fetch_nstdb,
    fetch_qtdb,
)
from skecg.datasets._synthetic import make_ecg

# Patients that training never sees. Names, so that any copy of a database splits alike.
HELD_OUT = {
    "mitdb": ["101", "119", "223"],
    "qtdb": ["sel30", "sel38", "sel46", "sel306", "sel840", "sel16272", "sele0104", "sele0122",
             "sele0210", "sele0603"],
    "ludb": [str(name) for name in range(1, 200, 10)],
}  # fmt: skip
_SHARES = {"mitdb": 0.28, "qtdb": 0.42, "ludb": 0.26, "synthetic": 0.04}
_SYNTHETIC_PATIENTS = 300


class TrainingData(NamedTuple):
    """Groups of (leads, times) records, how often to draw from each, and recorded noise."""

    groups: list[list[Array]]
    shares: list[float]
    held_out: list[Array]
    noises: dict[str, Array]


def fetch_training_data(fs: float, seed: int) -> TrainingData:
    databases = {
        # 201 is the patient of 202, which is in DS2.
        "mitdb": fetch_mitdb([name for name in DS1 if name != 201]),
        "qtdb": fetch_qtdb(),
        "ludb": fetch_ludb(),
    }

    def at_rate(record: LabelledRecord) -> Array:
        return resample(record.signals, rate_ratio(record.fs, fs)).astype(np.float32)

    groups, held_out = [], []
    for name, records in databases.items():
        groups.append([at_rate(r) for r in records if r.name not in HELD_OUT[name]])
        held_out += [at_rate(r) for r in records if r.name in HELD_OUT[name]]
    rng = np.random.default_rng(seed)
    groups.append([_synthetic_patient(fs, rng) for _ in range(_SYNTHETIC_PATIENTS)])
    noises = {k: fetch_nstdb(k, half="train").astype(np.float32) for k in ("bw", "ma", "em")}
    return TrainingData(groups, list(_SHARES.values()), held_out, noises)


def _synthetic_patient(fs: float, rng: np.random.Generator) -> Array:
    ecg = make_ecg(
        30,
        fs,
        heart_rate=rng.uniform(35, 170),
        ectopic_rate=rng.choice([0, 0, 0.1, 0.3]),
        fibrillation=rng.random() < 0.25,
        random_state=rng,
    )
    return ecg[None].astype(np.float32)

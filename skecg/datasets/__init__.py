"""Synthetic ECG, PhysioNet's databases, noise, and noisy/clean pairs."""

from skecg.datasets._beats import Beats, fetch_beats
from skecg.datasets._noise import add_noise
from skecg.datasets._pairs import Pairs, make_pairs
from skecg.datasets._physionet import (
    LabelledRecord,
    fetch_ludb,
    fetch_mitdb,
    fetch_nstdb,
    fetch_qtdb,
)
from skecg.datasets._synthetic import make_ecg

# isort: split
# For skecg's other packages. Only what is in __all__ is public.
from skecg.datasets._beats import find_windows
from skecg.datasets._noise import NOISES
from skecg.datasets._physionet import mitdb_names
from skecg.datasets._training import HELD_OUT, fetch_training_data

__all__ = [
    "Beats",
    "LabelledRecord",
    "Pairs",
    "add_noise",
    "fetch_beats",
    "fetch_ludb",
    "fetch_mitdb",
    "fetch_nstdb",
    "fetch_qtdb",
    "make_ecg",
    "make_pairs",
]

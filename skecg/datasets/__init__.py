"""Synthetic ECG, PhysioNet's databases, noise, and noisy/clean pairs."""

from skecg.datasets._beats import Beats, fetch_beats
from skecg.datasets._challenges import fetch_chapman, fetch_cinc2011, fetch_cinc2017
from skecg.datasets._extraction import extract_noise
from skecg.datasets._noise import add_noise
from skecg.datasets._own_recordings import cut_pairs, noise_of_files, unbroken_leads
from skecg.datasets._pairs import Pairs, make_pairs
from skecg.datasets._physionet import (
    LabelledRecord,
    fetch_ludb,
    fetch_mitdb,
    fetch_nstdb,
    fetch_qtdb,
    fetch_vfdb,
)
from skecg.datasets._synthetic import make_ecg

# isort: split
# For skecg's other packages. Only what is in __all__ is public.
from skecg.datasets._beats import aami_classes
from skecg.datasets._download import local_copy, on_disk
from skecg.datasets._extraction import unexplained_share
from skecg.datasets._noise import NOISES
from skecg.datasets._physionet import lethal_episodes, mitdb_names
from skecg.datasets._recorded_noise import bank_of, recorded_noise
from skecg.datasets._splits import CINC2017, DS1, HELD_OUT, LUDB, QTDB

__all__ = [
    "Beats",
    "LabelledRecord",
    "Pairs",
    "add_noise",
    "extract_noise",
    "fetch_beats",
    "fetch_chapman",
    "fetch_cinc2011",
    "fetch_cinc2017",
    "fetch_ludb",
    "fetch_mitdb",
    "fetch_nstdb",
    "fetch_qtdb",
    "fetch_vfdb",
    "make_ecg",
    "make_pairs",
]

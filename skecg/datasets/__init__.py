"""Your own folders, synthetic ECG, PhysioNet's databases, noise, and noisy/clean pairs."""

from skecg.datasets._beats import Beats, cut_beats, fetch_beats
from skecg.datasets._challenges import fetch_chapman, fetch_cinc2011, fetch_cinc2017
from skecg.datasets._extraction import extract_noise
from skecg.datasets._folder import load_folder
from skecg.datasets._noise import add_noise
from skecg.datasets._pairs import Pairs, make_pairs
from skecg.datasets._physionet import (
    LabelledRecord,
    fetch_ludb,
    fetch_mitdb,
    fetch_nstdb,
    fetch_qtdb,
    fetch_vfdb,
)
from skecg.datasets._ptbxl import fetch_ptbxl
from skecg.datasets._synthetic import make_ecg

__all__ = [
    "Beats",
    "LabelledRecord",
    "Pairs",
    "add_noise",
    "cut_beats",
    "extract_noise",
    "fetch_beats",
    "fetch_chapman",
    "fetch_cinc2011",
    "fetch_cinc2017",
    "fetch_ludb",
    "fetch_mitdb",
    "fetch_nstdb",
    "fetch_ptbxl",
    "fetch_qtdb",
    "fetch_vfdb",
    "load_folder",
    "make_ecg",
    "make_pairs",
]

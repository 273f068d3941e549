"""Each method's mathematics on one finite signal, in its paper's words."""

from skecg._algorithms.collaborative_coloured import filter_coloured
from skecg._algorithms.collaborative_white import filter_white
from skecg._algorithms.hum import MAINS, plan_without_hum, without_strong_hum
from skecg._algorithms.nlm import nlm_coloured
from skecg._algorithms.noise_level import bandwidth_by_sure, sigma_finder
from skecg._algorithms.real_noise import (
    CONTEXT,
    analyse,
    coloured_share,
    remove_any_noise,
    remove_coloured_noise,
)
from skecg._algorithms.repetition import Matching, Repetition
from skecg._algorithms.shrinkage import keep_events, local_power
from skecg._algorithms.st_bemd_nlm import MIRRORED, Planes, StBemdNlmFilter
from skecg._algorithms.vmd_nlm import Modes, VmdNlmFilter
from skecg._algorithms.wavelet import threshold_wavelets, wavelet_reach

__all__ = [
    "CONTEXT",
    "MAINS",
    "MIRRORED",
    "Matching",
    "Modes",
    "Planes",
    "Repetition",
    "StBemdNlmFilter",
    "VmdNlmFilter",
    "analyse",
    "bandwidth_by_sure",
    "coloured_share",
    "filter_coloured",
    "filter_white",
    "keep_events",
    "local_power",
    "nlm_coloured",
    "plan_without_hum",
    "remove_any_noise",
    "remove_coloured_noise",
    "sigma_finder",
    "threshold_wavelets",
    "wavelet_reach",
    "without_strong_hum",
]

"""Each method's mathematics on one finite signal, in its paper's words."""

from skecg._algorithms.collaborative_coloured import filter_coloured
from skecg._algorithms.collaborative_white import filter_white
from skecg._algorithms.hum import MAINS, plan_without_hum, without_strong_hum
from skecg._algorithms.nlm import NlmFilter
from skecg._algorithms.noise_level import bandwidth_by_sure, sigma_finder
from skecg._algorithms.safeguards import restore_rhythms
from skecg._algorithms.shrinkage import keep_events, local_power
from skecg._algorithms.st_bemd_nlm import MIRRORED, Planes, StBemdNlmFilter
from skecg._algorithms.vmd_nlm import Modes, VmdNlmFilter
from skecg._algorithms.wavelet import threshold_wavelets, wavelet_reach

__all__ = [
    "MAINS",
    "MIRRORED",
    "Modes",
    "NlmFilter",
    "Planes",
    "StBemdNlmFilter",
    "VmdNlmFilter",
    "bandwidth_by_sure",
    "filter_coloured",
    "filter_white",
    "keep_events",
    "local_power",
    "plan_without_hum",
    "restore_rhythms",
    "sigma_finder",
    "threshold_wavelets",
    "wavelet_reach",
    "without_strong_hum",
]

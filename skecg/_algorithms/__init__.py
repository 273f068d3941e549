"""Each method's mathematics on one finite signal, in its paper's words."""

from skecg._algorithms.collaborative_coloured import filter_coloured
from skecg._algorithms.collaborative_white import filter_white
from skecg._algorithms.heart_rate import warn_of_a_strange_rate
from skecg._algorithms.hum import MAINS, plan_without_hum
from skecg._algorithms.joint_leads import denoise_jointly
from skecg._algorithms.learned import LearnedFilter
from skecg._algorithms.limb_leads import CHEST_LEADS, LIMB_LEADS, standard_name
from skecg._algorithms.noise_level import bandwidth_by_sure, sigma_finder
from skecg._algorithms.quality import DOUBTFUL, GOOD, GRADES, Quality, grade_seconds
from skecg._algorithms.st_bemd_nlm import MIRRORED, Planes, StBemdNlm
from skecg._algorithms.vmd_nlm import Modes, VmdNlm
from skecg._algorithms.wavelet import threshold_wavelets, wavelet_reach

__all__ = [
    "CHEST_LEADS",
    "DOUBTFUL",
    "GOOD",
    "GRADES",
    "LIMB_LEADS",
    "MAINS",
    "MIRRORED",
    "LearnedFilter",
    "Modes",
    "Planes",
    "Quality",
    "StBemdNlm",
    "VmdNlm",
    "bandwidth_by_sure",
    "denoise_jointly",
    "filter_coloured",
    "filter_white",
    "grade_seconds",
    "plan_without_hum",
    "sigma_finder",
    "standard_name",
    "threshold_wavelets",
    "warn_of_a_strange_rate",
    "wavelet_reach",
]

"""Everything behind `ECGDenoiser`: its network, the handling of leads, and the grades."""

from skecg._learned.heart_rate import warn_of_a_strange_rate
from skecg._learned.joint_leads import denoise_jointly
from skecg._learned.network import (
    CONTEXT,
    LENGTH_STEP,
    RATE,
    SIZES,
    Estimates,
    Network,
    forward,
    load_network,
    patches,
    prepare,
    save_network,
    shipped_weights,
    softmax_of_products,
)
from skecg._learned.quality import DOUBTFUL, GOOD, GRADES, Quality, grade_seconds
from skecg._learned.single_lead import LearnedFilter

__all__ = [
    "CONTEXT",
    "DOUBTFUL",
    "GOOD",
    "GRADES",
    "LENGTH_STEP",
    "RATE",
    "SIZES",
    "Estimates",
    "LearnedFilter",
    "Network",
    "Quality",
    "denoise_jointly",
    "forward",
    "grade_seconds",
    "load_network",
    "patches",
    "prepare",
    "save_network",
    "shipped_weights",
    "softmax_of_products",
    "warn_of_a_strange_rate",
]

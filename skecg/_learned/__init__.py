"""Everything behind `ECGDenoiser`: its network, the handling of leads, and the grades."""

from skecg._learned.beats import Beats, pick_beats
from skecg._learned.heart_rate import warn_of_a_strange_rate
from skecg._learned.joint_leads import denoise_jointly
from skecg._learned.network import (
    CONTEXT,
    LENGTH_STEP,
    RATE,
    SIZES,
    STEM,
    Attention,
    Estimates,
    Network,
    Outputs,
    forward,
    load_network,
    prepare,
    save_network,
    shipped_weights,
    size_of,
    widened,
)
from skecg._learned.quality import (
    DOUBTFUL,
    GOOD,
    GRADES,
    REASONS,
    UNUSABLE,
    Quality,
    grade_in_parts,
    grade_seconds,
)
from skecg._learned.single_lead import LONG_CONTEXT, LOWEST_RATE, LearnedFilter

__all__ = [
    "CONTEXT",
    "DOUBTFUL",
    "GOOD",
    "GRADES",
    "LENGTH_STEP",
    "LONG_CONTEXT",
    "LOWEST_RATE",
    "RATE",
    "REASONS",
    "SIZES",
    "STEM",
    "UNUSABLE",
    "Attention",
    "Beats",
    "Estimates",
    "LearnedFilter",
    "Network",
    "Outputs",
    "Quality",
    "denoise_jointly",
    "forward",
    "grade_in_parts",
    "grade_seconds",
    "load_network",
    "pick_beats",
    "prepare",
    "save_network",
    "shipped_weights",
    "size_of",
    "warn_of_a_strange_rate",
    "widened",
]

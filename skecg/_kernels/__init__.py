"""Compiled inner loops: serial, free of the GIL, and given valid input."""

from skecg._kernels.alignment import LINE, full_aligned
from skecg._kernels.attention import attend, attention_gradients
from skecg._kernels.convolution import convolve_windows, weight_gradients
from skecg._kernels.envelope import follow_line
from skecg._kernels.frames import frame_powers, interpolate_frames
from skecg._kernels.grading import (
    extremes,
    is_peak_over,
    means_between,
    powers_between,
    third_differences,
)
from skecg._kernels.matching import average_matches, best_matches, overlap_add
from skecg._kernels.nonlocal_means import nlm
from skecg._kernels.program import CONSTANTS, INPUT, MOST_OPERANDS, VIEW, WEIGHTS, Step, run_program
from skecg._kernels.simd import LANES
from skecg._kernels.vmd import fit_gains

__all__ = [
    "CONSTANTS",
    "INPUT",
    "LANES",
    "LINE",
    "MOST_OPERANDS",
    "VIEW",
    "WEIGHTS",
    "Step",
    "attend",
    "attention_gradients",
    "average_matches",
    "best_matches",
    "convolve_windows",
    "extremes",
    "fit_gains",
    "follow_line",
    "frame_powers",
    "full_aligned",
    "interpolate_frames",
    "is_peak_over",
    "means_between",
    "nlm",
    "overlap_add",
    "powers_between",
    "run_program",
    "third_differences",
    "weight_gradients",
]

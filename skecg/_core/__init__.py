"""What every package uses: types, checks, signal-processing steps and atomic files."""

from skecg._core.beats import detect_beats
from skecg._core.checks import (
    as_generator,
    as_list,
    check_below_nyquist,
    check_choice,
    check_number,
    check_rate,
)
from skecg._core.constants import BASELINE, GAUSSIAN_MAD, MOST_LEADS, SAME_RATE
from skecg._core.dsp import (
    fade_in,
    filter_mirrored,
    highpass,
    is_stuck,
    moving_median,
    rate_ratio,
    resample,
    runs,
    spread,
    standardise,
    zero_phase,
)
from skecg._core.files import atomic
from skecg._core.signals import as_finite, as_real, check_time_is_last, unmask
from skecg._core.types import Array, PathLike, Seed, Sink, Source

__all__ = [
    "BASELINE",
    "GAUSSIAN_MAD",
    "MOST_LEADS",
    "SAME_RATE",
    "Array",
    "PathLike",
    "Seed",
    "Sink",
    "Source",
    "as_finite",
    "as_generator",
    "as_list",
    "as_real",
    "atomic",
    "check_below_nyquist",
    "check_choice",
    "check_number",
    "check_rate",
    "check_time_is_last",
    "detect_beats",
    "fade_in",
    "filter_mirrored",
    "highpass",
    "is_stuck",
    "moving_median",
    "rate_ratio",
    "resample",
    "runs",
    "spread",
    "standardise",
    "unmask",
    "zero_phase",
]

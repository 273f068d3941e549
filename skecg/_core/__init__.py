"""What every package uses: types, checks, signal-processing steps and atomic files."""

from skecg._core.beats import detect_beats, vote_on_beats
from skecg._core.cautions import caution, collecting_cautions
from skecg._core.checks import (
    as_generator,
    as_list,
    check_below_nyquist,
    check_choice,
    check_given_rate,
    check_number,
    check_rate,
)
from skecg._core.constants import BASELINE, GAUSSIAN_MAD, MOST_LEADS, REFERENCE_RATE, SAME_RATE
from skecg._core.dsp import (
    bridged,
    ceil_div,
    cross_fade,
    fade_in,
    filter_mirrored,
    highpass,
    in_long_runs,
    is_stuck,
    median,
    mirrored,
    moving_mean,
    moving_median,
    quantiles,
    ramp,
    runs,
    spread,
    standardise,
    zero_phase,
)
from skecg._core.files import atomic, flush_to_disk, make_no_wider_than, rename_durably
from skecg._core.leads import (
    CHEST_LEADS,
    LIMB_LEADS,
    LIMB_VIEWS,
    TWELVE_LEADS,
    electrode_wiring,
    is_inverted,
    limb_view,
    standard_name,
)
from skecg._core.memo import Memo, reusable, reusing_results
from skecg._core.rates import check_same_rate, with_rate
from skecg._core.resampling import rate_ratio, resample, resample_across_gaps
from skecg._core.signals import (
    INFINITY_ERROR,
    NO_REFERENCE,
    as_finite,
    as_real,
    axis_within,
    check_time_is_last,
    comes_as_list,
    float_dtype,
    is_list_of_recordings,
    is_reference_for,
    rows_in,
    time_last,
    unmask,
    with_fields,
    with_length,
)
from skecg._core.steps import steps_within
from skecg._core.types import (
    EVERYTHING,
    SIGNAL,
    WITH_STD,
    Array,
    Estimate,
    Fields,
    LazySource,
    Level,
    PathLike,
    Seed,
    Sink,
    Source,
)

"""Each method's mathematics on one finite signal, in its paper's words."""

from skecg._algorithms.hum import MAINS, plan_without_hum
from skecg._algorithms.noise_level import bandwidth_by_sure, estimate_sigma
from skecg._algorithms.shrinkage import keep_events, local_power
from skecg._algorithms.stack_filters import filter_coloured, filter_white

__all__ = [
    "MAINS",
    "bandwidth_by_sure",
    "estimate_sigma",
    "filter_coloured",
    "filter_white",
    "keep_events",
    "local_power",
    "plan_without_hum",
]

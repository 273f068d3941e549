"""The scale of ECG paper, whose small boxes are 1 mm and large ones 5 mm."""

import math
from collections.abc import Iterable

import numpy as np

from skecg._core import Array

SPEED = 25.0  # mm a second
_GAIN = 10.0  # mm a millivolt
TALLEST = 60.0  # mm that a lead may take before the gain is halved, as a cart would
_UNCALIBRATED_HEIGHT = 18.0  # mm


def paper_gain(leads: Iterable[Array], is_calibrated: bool) -> tuple[float, str]:
    """One gain for all `leads`, in mm for each of their units, and how to caption it."""
    height = max(
        np.ptp(lead[np.isfinite(lead)]) if np.isfinite(lead).any() else 0 for lead in leads
    )
    if not is_calibrated:
        return _UNCALIBRATED_HEIGHT / (height or 1.0), "amplitude not calibrated"
    gain = _GAIN / 2 ** math.ceil(math.log2(max(height * _GAIN / TALLEST, 1)))
    return gain, f"{gain:g} mm/mV"


def median_level(trace: Array) -> float:
    """The level on which a trace rests between its waves; zero if it is all missing."""
    return float(np.nanmedian(trace)) if np.isfinite(trace).any() else 0.0


def middle_of(trace: Array) -> float:
    """The level that centres a trace."""
    known = trace[np.isfinite(trace)]
    return float(known.min() + known.max()) / 2 if len(known) else 0.0

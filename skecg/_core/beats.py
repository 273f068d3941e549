"""Finding heartbeats, with SleepECG's form of the Pan-Tompkins detector."""

import numpy as np

from skecg._core.types import Array


def detect_beats(lead: Array, fs: float) -> Array:
    """The sample of each R peak in a finite lead; none if it is flat or under two seconds."""
    from sleepecg import detect_heartbeats

    if len(lead) < 2 * fs or len(lead) - np.argmax(lead != lead[0]) < 2 * fs or not np.ptp(lead):
        return np.empty(0, int)
    return detect_heartbeats((lead - lead.mean()) / lead.std(), fs)

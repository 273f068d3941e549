"""Finding heartbeats, with SleepECG's form of the Pan-Tompkins detector."""

import numpy as np

from skecg._core.types import Array

_SAME_BEAT = 0.1  # seconds between two leads' marks of one beat


def detect_beats(lead: Array, fs: float) -> Array:
    """The sample of each R peak in a finite lead; none if it is flat or under two seconds."""
    from sleepecg import detect_heartbeats

    if len(lead) < 2 * fs or len(lead) - np.argmax(lead != lead[0]) < 2 * fs or not np.ptp(lead):
        return np.empty(0, int)
    return detect_heartbeats((lead - lead.mean()) / lead.std(), fs)


def vote_on_beats(leads: Array, fs: float) -> tuple[Array, Array]:
    """Where any lead has a beat, and the share of the leads that have one there."""
    marks = np.sort(np.concatenate([detect_beats(lead, fs) for lead in leads]))
    firsts = np.flatnonzero(np.diff(marks, prepend=-np.inf) > round(_SAME_BEAT * fs))
    counts = np.diff(firsts, append=len(marks))
    return marks[firsts + counts // 2].astype(int), counts / len(leads)

"""Finding the two independent signals that a recording's limb leads are views of."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skecg._core import LIMB_LEADS, LIMB_VIEWS, Array, bridged
from skecg._learned.single_lead import live_stretches

_TOLERANCE = 0.015  # of a lead's height, by which the relations may be off
_ROUNDING_SPAN = 0.02  # seconds over which rounding errors average out


class Frontal(NamedTuple):
    """The `rows` of the limb leads, their `views` of I and II, and those two `signals`."""

    rows: list[int]
    views: Array
    signals: Array


def find_frontal(leads: Array, names: Sequence[str | None], fs: float) -> Frontal | None:
    """None unless three or more limb leads are live together and obey their relations."""
    rows = [row for row, name in enumerate(names) if name in LIMB_LEADS]
    stretches = {row: tuple(live_stretches(leads[row], fs)) for row in rows}
    # A lead that is off while the others are not stays so, and is left out.
    shared = [own for own, count in Counter(stretches.values()).most_common(1) if count > 2]
    rows = [row for row in rows if stretches[row] and [stretches[row]] == shared]
    views = LIMB_VIEWS[[LIMB_LEADS.index(str(names[row])) for row in rows]]
    known = ~np.isnan(leads[rows]).any(axis=0)
    if len(rows) < 3 or np.linalg.matrix_rank(views) < 2 or not known.any():
        return None
    limbs = np.array([bridged(lead) for lead in leads[rows]])
    limbs -= limbs.mean(axis=1, keepdims=True)
    signals = np.linalg.pinv(views) @ limbs
    misfit = ndimage.uniform_filter1d((limbs - views @ signals) * known, round(_ROUNDING_SPAN * fs))
    if np.abs(misfit).max() > _TOLERANCE * np.median(np.ptp(limbs, axis=1)):
        return None
    signals[:, np.isnan(leads[rows]).all(axis=0)] = np.nan
    return Frontal(rows, views, signals)

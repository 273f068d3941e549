"""The twelve standard leads: their names, and how the six limb leads are related.

Three electrodes, on the right arm, left arm and left leg, give Einthoven's leads I, II and III,
and Goldberger's aVR, aVL and aVF. So the six are views of only two independent signals.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from skecg._core import Array

LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
TWELVE_LEADS = LIMB_LEADS + CHEST_LEADS
# Each limb lead, as a weighted sum of I and II.
LIMB_VIEWS = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
_LIMB_ELECTRODES = np.array([[-1, 1, 0], [-1, 0, 1]])  # I and II, from the arms and the left leg


@lru_cache
def standard_name(name: str) -> str | None:
    """One of the twelve leads, from a name such as "avr", "Lead II", "DIII" or "ECG V1"."""
    plain = re.sub(r"^(e[ck]g|lead|[\W_])*d?|[\W_]+$", "", name.lower().partition(" (")[0])
    return next((lead for lead in TWELVE_LEADS if lead.lower() == plain), None)


def limb_view(name: str) -> Array | None:
    """A limb lead as a weighted sum of I and II."""
    if (lead := standard_name(name)) not in LIMB_LEADS:
        return None
    return LIMB_VIEWS[LIMB_LEADS.index(str(lead))] * (-1 if is_inverted(name) else 1)


def is_inverted(name: str) -> bool:
    """The "-aVR" of Cabrera's sequence is another lead than aVR."""
    return bool(re.search(r"(^|[\s_(])[-−–]\s*av", name.lower()))


def electrode_wiring(names: Sequence[str]) -> Array:
    """Each lead as a sum of electrodes. One that is not of the twelve has its own."""
    wiring = np.eye(len(names), 3 + len(names), 3)
    for row, name in zip(wiring, names, strict=True):
        if (view := limb_view(name)) is not None:
            row[:] = np.append(view @ _LIMB_ELECTRODES, np.zeros(len(names)))
        elif standard_name(name) in CHEST_LEADS:
            row[:3] = -1 / 3  # Wilson's central terminal
    return wiring[:, wiring.any(axis=0)]

"""The colours and the arrangement of leads that pictures, the report and the viewer share."""

from collections.abc import Sequence

import numpy as np

from skecg._core import Array
from skecg._core.leads import TWELVE_LEADS, standard_name
from skecg._learned.quality import GRADES, VENTRICULAR, Quality

RAW = "#333333"
RAW_BEHIND = "#9a9a9a"
DENOISED = "#0b4f9c"
REMOVED = "#8a5a00"
ANNOTATION = "#7a1fa2"
GRADE_COLOURS = ("#bfe3c4", "#f2b134", "#7d7d7d", "#d81b60")  # by the indices of `shades_of`
SHADE = 0.15  # the opacity of those colours over a second of paper
GRID = {1: "#fbe4e4", 5: "#f1b5b5"}  # by spacing in mm
_TWELVE = (("I", "aVR", "V1", "V4"), ("II", "aVL", "V2", "V5"), ("III", "aVF", "V3", "V6"), ("II",))


def shades_of(quality: Quality) -> Array:
    """For each second: good, doubtful, unusable, or a ventricular rhythm, which is no noise."""
    return np.where(quality.reason == VENTRICULAR, len(GRADES), quality.grade)


def has_twelve_leads(names: Sequence[str]) -> bool:
    return set(TWELVE_LEADS) <= set(map(standard_name, names))


def arrange(names: Sequence[str]) -> list[list[int]]:
    """The leads of each row: the standard three rows of four and a rhythm strip, or one a row."""
    if not has_twelve_leads(names):
        return [[lead] for lead in range(len(names))]
    standard = [standard_name(name) for name in names]
    rows = [[standard.index(name) for name in row] for row in _TWELVE]
    placed = {lead for row in rows for lead in row}
    return rows + [[lead] for lead in range(len(names)) if lead not in placed]

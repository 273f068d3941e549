"""What the calls that give a table for each recording have in common."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skecg._calls.denoise import comes_as_list
from skecg._core import Array

if TYPE_CHECKING:
    import pandas as pd


def recordings_in(x: Any, planes: Sequence[list[Array]]) -> tuple[list[list[Any]], bool]:
    """Each recording's planes as (leads, times), and whether `x` is a set of recordings."""
    first = planes[0][0]
    if first.ndim + comes_as_list(x) > 3:
        raise ValueError(f"x must have at most 3 axes; got shape {first.shape}.")
    by_record: Any = [plane[0] for plane in planes] if first.ndim == 3 else planes
    recordings = [list(map(np.atleast_2d, parts)) for parts in zip(*by_record, strict=True)]
    return recordings, comes_as_list(x) or first.ndim == 3


def stacked(tables: Sequence["pd.DataFrame"]) -> "pd.DataFrame":
    """One table, with the number of each ``record`` in front."""
    import pandas as pd

    table = pd.concat(dict(enumerate(tables)), names=["record"])
    return table.reset_index(0).reset_index(drop=True)

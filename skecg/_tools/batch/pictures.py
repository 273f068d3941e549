"""The pictures that `--plot` saves beside an output."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from skecg._tools.batch.denoising import Denoised

if TYPE_CHECKING:
    from skecg.plot._paper import Excerpt

_SHOWN = 10  # seconds
_IN_SPECTRA = 300  # seconds
_MOST_DRAWN = 16  # leads


def save_paper(path: Path, result: Denoised, start: float, title: str) -> None:
    from matplotlib.figure import Figure

    from skecg.plot._paper import draw_on_paper

    draw_on_paper(_excerpt(result, start, _SHOWN), title, Figure()).savefig(path)


def save_spectra(path: Path, result: Denoised, start: float) -> None:
    from matplotlib.figure import Figure

    from skecg.plot import spectra

    noisy, denoised, fs, _, _, units, _ = _excerpt(result, start, _IN_SPECTRA)
    alike = np.array(units) == units[0]
    spectra(noisy[alike], denoised[alike], fs, unit=units[0], figure=Figure()).savefig(path)


def _excerpt(result: Denoised, start: float, seconds: float) -> "Excerpt":
    """Of the leads at the first one's rate, from `start` or as near as the record allows."""
    from skecg.plot._paper import Excerpt

    pairs = result.leads()
    fs = pairs[0][0].fs
    length = len(pairs[0][0].samples)
    rows = [row for row, (c, _) in enumerate(pairs) if (c.fs, len(c.samples)) == (fs, length)]
    rows = rows[:_MOST_DRAWN]
    first = max(0, min(round(start * fs), length - round(_SHOWN * fs)))
    where = slice(first, min(first + round(seconds * fs), length))
    noisy, denoised = (
        np.array([pairs[row][side].samples[where] for row in rows]) for side in (0, 1)
    )
    names = [pairs[row][0].name for row in rows]
    units = [pairs[row][0].unit for row in rows]
    grades = [result.qualities[row].grade if result.qualities else np.zeros(0) for row in rows]
    flagged = [
        {int(second): int(lead[second]) for second in np.flatnonzero(lead)} for lead in grades
    ]
    return Excerpt(noisy, denoised, fs, first, names, units, flagged)

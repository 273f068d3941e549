"""The pictures that `--plot` saves beside an output."""

from pathlib import Path

import numpy as np

from skecg._batch.denoising import Denoised
from skecg._core import atomic

_SHOWN = 10  # seconds
_IN_SPECTRA = 300  # seconds
_MOST_DRAWN = 16  # leads


def pictures_of(output: Path) -> list[Path]:
    return [output.with_name(f"{output.name}.{ending}") for ending in ("png", "spectra.png")]


def save_pictures(
    result: Denoised, title: str, start: float, output: Path, overwrite: bool
) -> None:
    """Of the leads at the first one's rate, from `start` or as near as the record allows."""
    from matplotlib.figure import Figure

    from skecg.plot import Excerpt, draw_on_paper, spectra

    pairs = result.leads()
    fs = pairs[0][0].fs
    length = len(pairs[0][0].samples)
    rows = [row for row, (c, _) in enumerate(pairs) if (c.fs, len(c.samples)) == (fs, length)]
    rows = rows[:_MOST_DRAWN]
    shown = round(_SHOWN * fs)
    first = max(0, min(round(start * fs), length - shown))
    where = slice(first, min(first + round(_IN_SPECTRA * fs), length))
    noisy, denoised = (
        np.array([pairs[row][side].samples[where] for row in rows]) for side in (0, 1)
    )
    names = [pairs[row][0].name for row in rows]
    units = [pairs[row][0].unit for row in rows]
    grades = [result.qualities[row].grade if result.qualities else np.zeros(0) for row in rows]
    flagged = [
        {int(second): int(lead[second]) for second in np.flatnonzero(lead)} for lead in grades
    ]
    excerpt = Excerpt(noisy[:, :shown], denoised[:, :shown], fs, first, names, units, flagged)
    alike = np.array(units) == units[0]
    drawings = (
        lambda: draw_on_paper(excerpt, title, Figure()),
        lambda: spectra(noisy[alike], denoised[alike], fs, unit=units[0], figure=Figure()),
    )
    for path, draw in zip(pictures_of(output), drawings, strict=True):
        if overwrite or not path.exists():
            with atomic(path) as draft:
                draw().savefig(draft)

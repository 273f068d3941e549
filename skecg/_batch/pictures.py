"""The pictures that `--plot` saves beside an output."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from skecg._core import atomic
from skecg.io import Recording
from skecg.plot import draw_leads, spectra

_SHOWN = 10  # seconds
_IN_SPECTRA = 300  # seconds
_MOST_LEADS = 16


def save_pictures(
    before: Recording, after: Recording, start: float, output: Path, overwrite: bool
) -> None:
    """Of the leads at the first one's rate, from `start` or as near as the record allows."""
    pairs = [pair for pair in zip(before.channels, after.channels, strict=True) if pair[0].is_ecg]
    fs, length = pairs[0][0].fs, len(pairs[0][0].samples)
    pairs = [pair for pair in pairs if pair[0].fs == fs][:_MOST_LEADS]
    shown = round(_SHOWN * fs)
    first = max(0, min(round(start * fs), length - shown))
    where = slice(first, min(first + round(_IN_SPECTRA * fs), length))
    noisy, denoised = (np.array([pair[side].samples[where] for pair in pairs]) for side in (0, 1))
    names, units = [old.name for old, _ in pairs], [old.unit for old, _ in pairs]
    alike = np.array(units) == units[0]
    drawings = {
        "png": lambda: draw_leads(
            noisy[:, :shown], denoised[:, :shown], fs, first, names, units, Figure()
        ),
        "spectra.png": lambda: spectra(
            noisy[alike], denoised[alike], fs, unit=units[0], figure=Figure()
        ),
    }
    for ending, draw in drawings.items():
        path = output.with_name(f"{output.name}.{ending}")
        if overwrite or not path.exists():
            with atomic(path) as draft:
                draw().savefig(draft)

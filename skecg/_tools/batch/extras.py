"""The files that can be asked for beside an output: grades, beats and pictures."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from skecg._calls.assess import quality_table
from skecg._calls.find_beats import beat_table
from skecg._learned.beats import Beats
from skecg._tools.batch.denoising import Denoised, rows_by_clock
from skecg.io import Recording
from skecg.io._text.write import as_plain_cell
from skecg.io._wfdb.annotations import write_beats

if TYPE_CHECKING:
    from skecg.plot._paper import Excerpt

Writer = Callable[[Path, Denoised], None]

_SHOWN = 10  # seconds
_IN_SPECTRA = 300  # seconds
_MOST_DRAWN = 16  # leads


class Extras(NamedTuple):
    """What is asked for. `plot_at` is the second from which to draw, if at all."""

    quality: bool = False
    beats: bool = False
    plot_at: float | None = None

    def writers(self, target: Path, recording: Recording, title: str) -> dict[str, Writer]:
        """By the name of each file."""
        writers: dict[str, Writer] = {}
        if self.quality:
            writers[f"{target.name}.quality.csv"] = _write_quality
        if self.beats and target.suffix.lower() == ".hea":
            writers[target.stem + _free_annotator(recording)] = _write_beats_as_wfdb
        elif self.beats:
            writers[f"{target.name}.beats.csv"] = _write_beats_as_csv
        if self.plot_at is not None:
            writers[f"{target.name}.png"] = partial(_save_paper, start=self.plot_at, title=title)
            writers[f"{target.name}.spectra.png"] = partial(_save_spectra, start=self.plot_at)
        return writers


def _free_annotator(recording: Recording) -> str:
    """The record's own annotation files keep their names."""
    taken = {suffix.lower() for suffix in recording._origin.annotation_files}
    names = [".beats", *(f".beats{number + 2}" for number in range(len(taken)))]
    return next(name for name in names if name not in taken)


def _write_quality(path: Path, result: Denoised) -> None:
    table = quality_table(list(map(as_plain_cell, result.before.leads)), result.qualities or [])
    table.to_csv(path, index=False, float_format="%.1f")


def _write_beats_as_wfdb(path: Path, result: Denoised) -> None:
    write_beats(path, *cast("Beats", result.beats)[:2], result.leads()[0][0].fs)


def _write_beats_as_csv(path: Path, result: Denoised) -> None:
    table = beat_table(cast("Beats", result.beats), result.leads()[0][0].fs)
    table.to_csv(path, index=False, float_format="%.4f")


def _save_paper(path: Path, result: Denoised, start: float, title: str) -> None:
    from matplotlib.figure import Figure

    from skecg.plot._paper import draw_on_paper

    draw_on_paper(_excerpt(result, start, _SHOWN), title, Figure()).savefig(path)


def _save_spectra(path: Path, result: Denoised, start: float) -> None:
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
    rows = rows_by_clock([before for before, _ in pairs])[0][:_MOST_DRAWN]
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

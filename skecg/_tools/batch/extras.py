"""The files that can be asked for beside an output: grades, beats and pictures."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

from skecg._calls.assess import quality_table
from skecg._calls.find_beats import beat_table
from skecg._learned.beats import Beats
from skecg._tools.batch.denoising import Denoised
from skecg._tools.batch.pictures import save_paper, save_spectra
from skecg.io import Recording
from skecg.io._text.write import as_plain_cell
from skecg.io._wfdb.annotations import write_beats

Writer = Callable[[Path, Denoised], None]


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
            writers[f"{target.name}.png"] = partial(save_paper, start=self.plot_at, title=title)
            writers[f"{target.name}.spectra.png"] = partial(save_spectra, start=self.plot_at)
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

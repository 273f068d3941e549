"""Denoising one file into another, in bounded memory."""

import errno
import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

from skecg import __version__
from skecg._batch.denoising import Denoised, Grades, count_grades, denoise_recording
from skecg._batch.pictures import pictures_of, save_pictures
from skecg._batch.routes import Route
from skecg._core import atomic
from skecg._learned import Beats
from skecg.denoisers import Recipe, beat_table, quality_table, stored_recipe
from skecg.io import (
    ReadOptions,
    Recording,
    as_plain_cell,
    check_output,
    drafting,
    is_no_recording,
    naming,
    open_any,
    open_recording,
    publish,
    read_sidecar,
    write_beats,
)

if TYPE_CHECKING:
    from skecg._batch.digest import Digest

# An output is done if it came from the same input and settings, by any version.
_NO_PART_OF_THE_TASK = {"skecg": None, "grades": None}
_OUT_OF_SPACE = (errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC))


class Outcome(NamedTuple):
    """After the status "out of space", no other file is worth trying."""

    status: Literal["denoised", "already done", "passed over", "failed", "out of space"]
    message: str
    notes: Sequence[str] = ()
    source: str = ""
    grades: Grades | None = None
    digest: "Digest | None" = None


@dataclass(frozen=True)
class Job:
    """What to do with every file. `plot_at` is the second from which to draw, if at all."""

    recipe: Recipe
    options: ReadOptions
    overwrite: bool = False
    plot_at: float | None = None
    n_threads: int = 1
    alone: bool = False
    anonymise: bool = False
    write_quality: bool = False
    report: bool = False
    write_beats: bool = False

    def __call__(self, route: Route) -> Outcome:
        """Never raises, since one bad file must not stop the rest."""
        source = str(route.source)
        if route.obstacle:
            return Outcome("failed", route.obstacle, source=source)
        try:
            return self._run(route)._replace(source=source)
        except Exception as error:
            if isinstance(error, OSError) and error.errno in _OUT_OF_SPACE:
                remedy = "Free some space, and repeat the command to resume."
                return Outcome("out of space", f"{route.target}: the disk is full. {remedy}")
            expected = isinstance(error, ValueError | OSError)
            message = str(error) if expected else f"{type(error).__name__}: {error}"
            message = message if message.startswith(source) else f"{source}: {message}"
            return Outcome("failed", message, source=source)

    def _run(self, route: Route) -> Outcome:
        source = route.source
        target = route.target
        try:
            recording = open_recording(source, self.options)
        except ValueError as error:
            if route.was_found and is_no_recording(source, error):
                return Outcome("passed over", f"{source}: passed over, as it holds no signal")
            raise
        provenance = self._provenance(source, recording)
        stored = {} if self.overwrite else _provenance_of(target)
        if "steps" in stored:
            stored["steps"] = stored_recipe(stored["steps"])
        is_done = stored | _NO_PART_OF_THE_TASK == provenance | _NO_PART_OF_THE_TASK
        grades = Grades(*stored["grades"]) if is_done and stored.get("grades") else None
        done = Outcome("already done", f"{source}: already done, as {target}", grades=grades)
        extras = {
            path: write for path, write in self._extras(target) if not (is_done and path.exists())
        }
        lacks_plot = self.plot_at is not None and not all(map(Path.exists, pictures_of(target)))
        # Grades are not kept in the output, so these need the work done again.
        if is_done and not (self.report or extras or lacks_plot):
            return done
        if not is_done:
            check_output(target, recording._origin.files, self.overwrite)
        for path in extras:
            if path.exists() and not self.overwrite:
                raise FileExistsError(f"{path} exists. Move it away, or pass --force.")

        with drafting(target) as folder:
            with naming(source):
                result = denoise_recording(
                    recording, self.recipe, folder, self.n_threads, self.alone, self.write_beats
                )
            grades = count_grades(result.qualities) if result.qualities else None
            if not is_done:
                if grades:
                    provenance["grades"] = list(grades)
                output = replace(result.after, provenance=provenance)
                if self.anonymise:
                    output = output.anonymised()
                publish(folder, target, output, self.overwrite)
            for path, write in extras.items():
                with atomic(path) as draft:
                    write(draft, result)
            if self.plot_at is not None:
                save_pictures(result, source.name, self.plot_at, target, self.overwrite)
            digest = None
            if self.report:  # Drawing needs libraries that are slow to import.
                from skecg._batch.digest import digest_of

                digest = digest_of(result)
        message = f"{source} -> {target}: {_choice(recording)}" + (f"; {grades}" if grades else "")
        outcome = done if is_done else Outcome("denoised", message)
        return outcome._replace(
            notes=[*recording.notes, *result.warned], grades=grades, digest=digest
        )

    def _extras(self, target: Path) -> Iterator[tuple[Path, Callable[[Path, Denoised], None]]]:
        """The files that were asked for beside the output, and what writes each."""
        if self.write_quality:
            yield target.with_name(f"{target.name}.quality.csv"), _write_quality
        if self.write_beats and target.suffix.lower() == ".hea":
            yield target.with_suffix(".beats"), _write_beats_as_wfdb
        elif self.write_beats:
            yield target.with_name(f"{target.name}.beats.csv"), _write_beats_as_csv

    def _provenance(self, source: Path, recording: Recording) -> dict[str, Any]:
        digest = hashlib.sha256()
        for path in sorted(set(recording._origin.files)):
            if path.is_file():
                with path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
        provenance: dict[str, Any] = {
            "skecg": __version__,
            "steps": self.recipe,
            "leads": [[c.name, c.fs] for c in recording.channels if c.is_ecg],
            "source": source.name,
            "digest": digest.hexdigest()[:16],
        }
        provenance |= {name: True for name in ("alone", "anonymise") if getattr(self, name)}
        if recording.provenance:
            provenance["earlier"] = recording.provenance
        return json.loads(json.dumps(provenance))


def _write_quality(path: Path, result: Denoised) -> None:
    table = quality_table(list(map(as_plain_cell, result.before.leads)), result.qualities or [])
    table.to_csv(path, index=False, float_format="%.1f")


def _write_beats_as_wfdb(path: Path, result: Denoised) -> None:
    write_beats(path, *cast("Beats", result.beats), result.leads()[0][0].fs)


def _write_beats_as_csv(path: Path, result: Denoised) -> None:
    table = beat_table(cast("Beats", result.beats), result.leads()[0][0].fs)
    table.to_csv(path, index=False, float_format="%.4f")


def _provenance_of(target: Path) -> dict[str, Any]:
    """Empty unless `target` is an output of ours."""
    if target.is_file():
        with suppress(ValueError):
            if sidecar := read_sidecar(target):
                return dict(sidecar["provenance"] or {})
            return dict(open_any(target, ReadOptions()).provenance or {})
    return {}


def _choice(recording: Recording) -> str:
    rates = dict.fromkeys(channel.fs for channel in recording.channels if channel.is_ecg)
    groups = [
        ", ".join(c.name for c in recording.channels if c.is_ecg and c.fs == fs) + f" at {fs:g} Hz"
        for fs in rates
    ]
    others = [channel.name for channel in recording.channels if not channel.is_ecg]
    return f"denoised {' and '.join(groups)}" + (f"; copied {', '.join(others)}" if others else "")

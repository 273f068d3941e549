"""Denoising one file into another, in bounded memory."""

import errno
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from skecg import __version__
from skecg._calls.recipes import Recipe
from skecg._tools.batch.denoising import Denoised, Grades, count_grades, denoise_recording
from skecg._tools.batch.extras import Extras, Writer
from skecg._tools.batch.resuming import Earlier, build_of, digest_of_files, find_earlier
from skecg._tools.batch.routes import Route
from skecg.io import Recording
from skecg.io._finding import is_no_recording
from skecg.io._identity import without_identity, without_names_of_files
from skecg.io._read import open_recording
from skecg.io._reading import ReadOptions, naming
from skecg.io._write import check_output, drafting, drafts_in, publish

if TYPE_CHECKING:
    from skecg._tools.batch.digest import Digest

_OUT_OF_SPACE = (errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC))


class Outcome(NamedTuple):
    """After the status "out of space", no other file is worth trying."""

    status: Literal["denoised", "already done", "passed over", "failed", "out of space"]
    message: str
    notes: Sequence[str] = ()
    source: str = ""
    grades: Grades | None = None
    digest: "Digest | None" = None
    target: str = ""


@dataclass(frozen=True)
class Job:
    """What to do with every file."""

    recipe: Recipe
    options: ReadOptions
    extras: Extras = field(default_factory=Extras)
    overwrite: bool = False
    n_threads: int = 1
    alone: bool = False
    keep_identity: bool = False
    anonymise: bool = False
    report: bool = False

    def __call__(self, route: Route) -> Outcome:
        """Never raises, since one bad file must not stop the rest."""
        source = str(route.source)
        if route.obstacle:
            return Outcome("failed", f"{source}: {route.obstacle}", source=source)
        try:
            return self._run(route)._replace(source=source, target=str(route.target))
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
        if self.anonymise:
            recording = recording.anonymised()
        elif not self.keep_identity:
            recording = without_identity(recording)
        task = self._task(source, recording)
        title = os.fsencode((target if self.anonymise else source).name).decode(errors="replace")
        writers = self.extras.writers(target, recording, title)

        with drafting(target) as folder:
            earlier = find_earlier(target, task)
            is_done = not self.overwrite and self._is_done(earlier, task, writers)
            stored = earlier.provenance.get("grades")
            grades = Grades(*stored) if is_done and stored else None
            done = Outcome("already done", f"{source}: already done, as {target}", grades=grades)
            if is_done and not self.report:
                return done
            self._check_may_replace(earlier, task, recording, writers)
            with naming(source):
                result = denoise_recording(
                    recording, self.recipe, folder, self.n_threads, self.alone, self.extras.beats
                )
            grades = count_grades(result.qualities) if result.qualities else None
            if not is_done:
                made = task | ({"grades": list(grades)} if grades else {})
                self._write(folder, earlier, made, result, writers)
            digest = None
            if self.report:  # Drawing needs libraries that are slow to import.
                from skecg._tools.batch.digest import digest_of

                digest = digest_of(result)
        message = f"{source} -> {target}: {_choice(recording)}" + (f"; {grades}" if grades else "")
        outcome = done if is_done else Outcome("denoised", message)
        return outcome._replace(
            notes=[*recording.notes, *result.warned], grades=grades, digest=digest
        )

    def _task(self, source: Path, recording: Recording) -> dict[str, Any]:
        """All that the output depends on, as its provenance records it."""
        options = self.options
        reading = options.delimiter, options.decimal, options.encoding
        task: dict[str, Any] = {
            "skecg": __version__,
            "build": build_of(self.recipe),
            "steps": self.recipe,
            "leads": [[c.name, c.fs] for c in recording._ecg],
            "source": source.name,
            "digest": digest_of_files(sorted(set(recording._origin.files))),
        }
        task |= {
            flag: True for flag in ("alone", "anonymise", "keep_identity") if getattr(self, flag)
        }
        task |= {"reading": reading} if any(reading) else {}
        task |= {"earlier": recording.provenance} if recording.provenance else {}
        return json.loads(json.dumps(without_names_of_files(task) if self.anonymise else task))

    def _is_done(self, earlier: Earlier, task: dict[str, Any], writers: dict[str, Writer]) -> bool:
        if not earlier.is_current(task):
            return False
        intact = {earlier.path.stem + ending for ending in earlier.intact_extras()}
        is_drawn_alike = self.extras.plot_at in (None, earlier.provenance.get("plot_at"))
        return is_drawn_alike and intact >= set(writers)

    def _check_may_replace(
        self,
        earlier: Earlier,
        task: dict[str, Any],
        recording: Recording,
        writers: dict[str, Writer],
    ) -> None:
        check_output(earlier.path, recording._origin.files, self.overwrite or earlier.is_of(task))
        if earlier.path.exists() and not self.overwrite:  # Otherwise `publish` sees to this.
            for name in writers.keys() - set(earlier.extras()):
                if (path := earlier.path.with_name(name)).exists():
                    raise FileExistsError(f"{path} exists. Move it away, or pass --force.")

    def _write(
        self,
        folder: Path,
        earlier: Earlier,
        provenance: dict[str, Any],
        result: Denoised,
        writers: dict[str, Writer],
    ) -> None:
        """The output and its extras together. Earlier extras stay only while they are true."""
        target = earlier.path
        extras = earlier.intact_extras() if earlier.is_current(provenance) else {}
        for name, write in writers.items():
            write(drafts_in(folder) / name, result)
            extras[name.removeprefix(target.stem)] = digest_of_files([drafts_in(folder) / name])
        provenance = provenance | {"extras": extras}
        if any(ending.endswith(".png") for ending in extras):
            plot_at = self.extras.plot_at
            provenance["plot_at"] = earlier.provenance["plot_at"] if plot_at is None else plot_at
        publish(
            folder,
            target,
            replace(result.after, provenance=provenance),
            overwrite=self.overwrite or earlier.is_of(provenance),
            outdated=[n for n in earlier.extras() if n.removeprefix(target.stem) not in extras],
            is_same_record=earlier.is_of_input(provenance),
        )


def _choice(recording: Recording) -> str:
    rates = dict.fromkeys(channel.fs for channel in recording._ecg)
    groups = [
        ", ".join(c.name for c in recording._ecg if c.fs == fs) + f" at {fs:g} Hz" for fs in rates
    ]
    others = [channel.name for channel in recording.channels if not channel.is_ecg]
    return f"denoised {' and '.join(groups)}" + (f"; copied {', '.join(others)}" if others else "")

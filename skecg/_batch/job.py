"""Denoising one file into another, in bounded memory."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from skecg import __version__
from skecg._batch.finding import Route
from skecg._core import Source
from skecg.denoisers import Recipe, build, steps_of
from skecg.io import (
    ReadOptions,
    Recording,
    Spool,
    check_output,
    drafting,
    naming,
    open_any,
    open_recording,
    publish,
    read_sidecar,
)

_MOST_IN_MEMORY = 2**23  # samples of all ECG leads; more go through files


class Outcome(NamedTuple):
    status: Literal["denoised", "already done", "failed"]
    message: str
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Job:
    """What to do with every file. `plot_at` is the second from which to draw, if at all."""

    recipe: Recipe
    options: ReadOptions
    overwrite: bool = False
    plot_at: float | None = None
    n_threads: int = 1

    def __call__(self, route: Route) -> Outcome:
        """Never raises, since one bad file must not stop the rest."""
        if route.obstacle:
            return Outcome("failed", route.obstacle)
        try:
            return self._run(route.source, route.target)
        except Exception as error:
            expected = isinstance(error, ValueError | OSError)
            message = str(error) if expected else f"{type(error).__name__}: {error}"
            named = message.startswith(str(route.source))
            return Outcome("failed", message if named else f"{route.source}: {message}")

    def _run(self, source: Path, target: Path) -> Outcome:
        recording = open_recording(source, self.options)
        provenance = self._provenance(source, recording)
        if not self.overwrite and _is_done(target, provenance):
            self._plot(recording, None, target)
            return Outcome("already done", f"{source}: already done, as {target}")
        check_output(target, recording._origin["files"], self.overwrite)
        with drafting(target) as folder:
            with naming(source):
                leads = self._denoise(recording, folder)
            result = replace(recording._with_samples(leads), provenance=provenance)
            publish(folder, target, result, self.overwrite)
            self._plot(recording, result, target)
        return Outcome("denoised", f"{source} -> {target}: {_choice(recording)}", recording.notes)

    def _denoise(self, recording: Recording, folder: Path) -> list[Source]:
        ecg = [channel for channel in recording.channels if channel.is_ecg]
        in_memory = sum(len(channel.samples) for channel in ecg) <= _MOST_IN_MEMORY
        leads: list[Any] = [c.samples[:] if in_memory else c.samples for c in ecg]
        for fs in {channel.fs for channel in ecg}:
            rows = [row for row, channel in enumerate(ecg) if channel.fs == fs]
            for number, step in enumerate(steps_of(build(self.recipe, fs, self.n_threads))):
                sources = [leads[row] for row in rows]
                for row in rows:
                    length, file = len(leads[row]), folder / f"lead{row}-{number % 2}"
                    leads[row] = np.empty(length) if in_memory else Spool(file, length)
                step._denoise_into(zip(sources, [leads[row] for row in rows], strict=True))
        return leads

    def _provenance(self, source: Path, recording: Recording) -> dict[str, Any]:
        digest = hashlib.sha256()
        for path in sorted(set(recording._origin["files"])):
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
        if recording.provenance:
            provenance["earlier"] = recording.provenance
        return json.loads(json.dumps(provenance))

    def _plot(self, before: Recording, after: Recording | None, target: Path) -> None:
        if self.plot_at is not None:
            from skecg._batch.pictures import save_pictures

            after = after or open_any(target, ReadOptions())
            save_pictures(before, after, self.plot_at, target, self.overwrite)


def _is_done(target: Path, provenance: Mapping[str, Any]) -> bool:
    """Whether `target` came from the same input and settings, by any version."""
    if not target.is_file():
        return False
    try:
        sidecar = read_sidecar(target)
        stored = sidecar["provenance"] if sidecar else open_any(target, ReadOptions()).provenance
    except ValueError:
        return False
    return {**(stored or {}), "skecg": None} == {**provenance, "skecg": None}


def _choice(recording: Recording) -> str:
    rates = dict.fromkeys(channel.fs for channel in recording.channels if channel.is_ecg)
    groups = [
        ", ".join(c.name for c in recording.channels if c.is_ecg and c.fs == fs) + f" at {fs:g} Hz"
        for fs in rates
    ]
    others = [channel.name for channel in recording.channels if not channel.is_ecg]
    return f"denoised {' and '.join(groups)}" + (f"; copied {', '.join(others)}" if others else "")

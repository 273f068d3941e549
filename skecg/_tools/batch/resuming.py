"""Whether the output that is already there is what a run would make."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import skecg
from skecg._calls.recipes import Recipe, recipe_named, stored_recipe
from skecg._migrations import unrecorded_extras
from skecg.io._read import open_any
from skecg.io._reading import ReadOptions
from skecg.io._sidecar import read_sidecar

_SETTINGS = ("alone", "anonymise", "keep_identity", "reading")  # besides the steps and the leads
_MARKED_WITHIN = 2**17  # bytes at the start of a WFDB header or an EDF file


class Earlier(NamedTuple):
    """What lies at an output's place. `provenance` is empty unless skecg wrote it."""

    path: Path
    provenance: Mapping[str, Any]
    is_whole: bool

    def is_of_input(self, task: Mapping[str, Any]) -> bool:
        return self.provenance.get("digest") == task["digest"]

    def is_of(self, task: Mapping[str, Any]) -> bool:
        """Whether the same command made it, so that it may be made again unasked."""
        stored = self.provenance
        if not self.is_of_input(task) or "steps" not in stored:
            return self.is_of_input(task)
        # A later skecg may choose other leads, and has other defaults for what went unwritten.
        return (
            all(stored.get(name) == task.get(name) for name in _SETTINGS)
            and (stored["leads"] == task["leads"] or stored.get("build") != task["build"])
            and task["steps"] in (stored_recipe(stored["steps"]), _with_defaults(stored["steps"]))
        )

    def is_current(self, task: Mapping[str, Any]) -> bool:
        return self.is_whole and self.is_of(task) and self.provenance.get("build") == task["build"]

    def extras(self) -> list[str]:
        """The names of the extras that were written with it."""
        if "extras" in self.provenance:  # A name from a file must not reach out of the folder.
            return [Path(self.path.stem + ending).name for ending in self.provenance["extras"]]
        return unrecorded_extras(self.path) if self.provenance else []

    def intact_extras(self) -> dict[str, str]:
        """The digest of each that is as it was written, by what follows the output's stem."""
        stored = self.provenance.get("extras", {})
        files = (self.path.with_name(name) for name in self.extras())
        return {
            ending: digest
            for (ending, digest), file in zip(stored.items(), files, strict=False)
            if file.is_file() and digest_of_files([file]) == digest
        }


def find_earlier(target: Path, task: Mapping[str, Any]) -> Earlier:
    if not target.is_file():
        return Earlier(target, {}, False)
    with suppress(ValueError):
        if sidecar := read_sidecar(target):
            is_whole = sidecar.get("size") == target.stat().st_size
            return Earlier(target, sidecar["provenance"] or {}, is_whole)
        recording = open_any(target, ReadOptions(with_annotation_files=False))
        return Earlier(target, recording.provenance or {}, True)
    # What no longer opens is of no use to anyone, if it still names this input as its own.
    with target.open("rb") as file:
        head = file.read(_MARKED_WITHIN).replace(b"\\\n#+", b"")
    is_ours = task["digest"].encode() in head
    return Earlier(target, {"digest": task["digest"]} if is_ours else {}, False)


def digest_of_files(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        if path.is_file():
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def build_of(recipe: Recipe) -> str:
    """A digest of the code and the weights, which changes whenever a result can."""
    weights = [Path(path) for step in recipe if (path := step["parameters"].get("weights"))]
    return _digest_of_skecg() + (digest_of_files(weights) if weights else "")


@cache
def _digest_of_skecg() -> str:
    package = Path(skecg.__file__).parent
    return digest_of_files(sorted([*package.rglob("*.py"), *package.rglob("*.npz")]))


def _with_defaults(steps: Recipe) -> Recipe:
    defaults = recipe_named("+".join(step["method"] for step in steps))
    pairs = zip(defaults, steps, strict=True)
    filled = [{**step, "parameters": new["parameters"] | step["parameters"]} for new, step in pairs]
    return json.loads(json.dumps(filled))

"""Which recordings the inputs hold, and where each one's result goes."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skecg.io import ENDINGS, ending_of, legal_name, parts_of, stem_of, wfdb_header_of

_READABLE = (*ENDINGS, ".dat", ".rec")
_PAPERWORK = re.compile(r"readme|licen[cs]e|\w+sums|reference([-_]\w+)?|records|changelog", re.I)


class Route(NamedTuple):
    """`obstacle` says why `source` cannot be written to `target`, if it cannot."""

    source: Path
    target: Path
    obstacle: str | None = None


def find_recordings(
    inputs: Sequence[Path], output: Path | None = None, passed_over: list[Path] | None = None
) -> dict[Path, Path]:
    """Each recording once, with its place under an output folder."""
    found: dict[str, tuple[Path, Path]] = {}
    for given in inputs:
        if given.is_dir():
            prefix = Path(given.resolve().name if len(inputs) > 1 else "")
            files = _walk(given, output, [] if passed_over is None else passed_over)
            for file in files:
                found.setdefault(os.path.abspath(file), (file, prefix / file.relative_to(given)))
        else:
            file = wfdb_header_of(given) or given
            found.setdefault(os.path.abspath(file), (file, Path(file.name)))
    if not found:
        raise ValueError(
            f"There is no recording in {', '.join(map(str, inputs))}. Folders are searched for "
            f"{' '.join(_READABLE)}; name any other file itself."
        )
    return dict(found.values())


def _walk(top: Path, output: Path | None, passed_over: list[Path]) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    seen = {top.resolve(), *([output.resolve()] if output else [])}
    for root, folders, names in os.walk(top, onerror=fail, followlinks=True):
        visible, folders[:] = sorted(name for name in folders if not name.startswith(".")), []
        for name in visible:
            if (real := Path(root, name).resolve()) not in seen:  # Links may form a loop.
                seen.add(real)
                folders.append(name)
        files = [Path(root, name) for name in sorted(names) if not name.startswith(".")]
        headers = [file for file in files if ending_of(file) == ".hea"]
        parts = {part for header in headers for part in _parts(header)}
        stems = {header.stem for header in headers}
        for file in files:
            if file in parts or (file.stem in stems and ending_of(file) not in ENDINGS):
                continue
            if ending_of(file) in _READABLE and not _PAPERWORK.fullmatch(stem_of(file)):
                yield file
            else:
                passed_over.append(file)


def _parts(file: Path) -> list[Path]:
    with suppress(OSError, ValueError):  # The reader reports what is wrong with a header.
        return parts_of(file) if ending_of(file) == ".hea" else []
    return []


def routes_into(folder: Path, recordings: dict[Path, Path], ending: str | None) -> list[Route]:
    """Keep each recording's place and name, and its format unless `ending` gives one."""
    inputs = {file.resolve() for source in recordings for file in (source, *_parts(source))}
    routes: list[Route] = []
    taken: dict[str, Path] = {}
    for source, place in recordings.items():
        own = {".rec": ".edf"}.get(ending_of(source), ending_of(source))
        suffix = ending or (own if own in ENDINGS else ".csv")
        stem = legal_name(stem_of(source)) if suffix == ".hea" else stem_of(source)
        target = folder / place.with_name(stem + suffix)
        written = [target, target.with_suffix(".dat")] if suffix == ".hea" else [target]
        # Some file systems ignore case.
        rival, obstacle = taken.setdefault(str(target).casefold(), source), None
        if rival != source:
            obstacle = f"{rival} also goes to {target}. Rename one, or denoise them apart."
        elif any(file.resolve() in inputs for file in written):
            obstacle = f"{target} is an input, which is never overwritten. Choose another folder."
        routes.append(Route(source, target, obstacle and f"{source}: {obstacle}"))
    return routes

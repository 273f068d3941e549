"""Where each recording's result goes."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skecg._core.checks import check_choice
from skecg.io._finding import find_recordings
from skecg.io._formats import ENDINGS, format_of, parts_of
from skecg.io._names import ending_of, main_file_of, stem_of
from skecg.io._wfdb.write import legal_name
from skecg.io._write import check_output

_IS_AN_INPUT = "is an input, which is never overwritten. Choose another folder."


class Route(NamedTuple):
    """`obstacle` says why `source` cannot be written to `target`, if it cannot.

    A source that `was_found` in a folder, and not named, may turn out to be no recording.
    """

    source: Path
    target: Path
    obstacle: str | None = None
    was_found: bool = False


def _own_ending(source: Path) -> str:
    """That of its format, or WFDB's for one that is only read."""
    with suppress(OSError, ValueError):  # The job reports it.
        kind = format_of(source)
        if not kind.write:
            return ".hea"
        return ending_of(source) if ending_of(source) in kind.endings else kind.endings[0]
    return ending_of(source) if ending_of(source) in ENDINGS else ".hea"


def route_to_file(source: Path, output: Path, format_name: str | None) -> Route:
    check_output(output, [main_file_of(source)], overwrite=True)  # The job knows whether it may.
    if format_name and _as_ending(format_name) != ending_of(output):
        raise ValueError(f"The ending of {output} picks its format. Leave out --format.")
    return Route(source, output)


def routes_into(
    folder: Path, named: Sequence[Path], format_name: str | None, exclude: Sequence[str]
) -> tuple[list[Route], list[Path]]:
    """Each recording keeps its place, its name and by default its format. Also the other files."""
    if not folder.is_dir() and (folder.exists() or ending_of(folder) in ENDINGS):
        raise ValueError(
            f"Several recordings need a folder as --output, but {folder} is a file's name."
        )
    if any(source.resolve() == folder.resolve() for source in named):
        raise ValueError(f"{folder} {_IS_AN_INPUT}")
    others: list[Path] = []
    recordings = find_recordings(named, folder, others, exclude)
    ending = format_name and _as_ending(format_name)
    inputs = {
        os.path.realpath(file) for source in recordings for file in (source, *parts_of(source))
    }
    given = {main_file_of(path) for path in named}
    routes: list[Route] = []
    taken: dict[str, Path] = {}
    for source, place in recordings.items():
        suffix = ending or _own_ending(source)
        stem = legal_name(stem_of(source)) if suffix == ".hea" else stem_of(source)
        target = folder / place.with_name(stem + suffix)
        written = [target, target.with_suffix(".dat")] if suffix == ".hea" else [target]
        # Some file systems ignore case.
        rival = taken.setdefault(str(target).casefold(), source)
        obstacle = None
        if rival != source:
            obstacle = f"{rival} also goes to {target}. Rename one, or denoise them apart."
        elif any(os.path.realpath(file) in inputs for file in written):
            obstacle = f"{target} {_IS_AN_INPUT}"
        routes.append(Route(source, target, obstacle, was_found=source not in given))
    return routes, others


def _as_ending(format_name: str) -> str:
    plain = format_name.lower().lstrip(".").replace("wfdb", "hea")
    check_choice("format", plain, [ending[1:] for ending in ENDINGS])
    return f".{plain}"

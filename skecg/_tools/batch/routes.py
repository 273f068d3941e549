"""Where each recording's result goes."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skecg.io._formats import ENDINGS, format_of, parts_of
from skecg.io._names import ending_of, main_file_of, stem_of
from skecg.io._wfdb.write import legal_name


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


def routes_into(
    folder: Path, recordings: dict[Path, Path], ending: str | None, named: Sequence[Path] = ()
) -> list[Route]:
    """Keep each recording's place and name, and its format unless `ending` gives one."""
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
            obstacle = f"{target} is an input, which is never overwritten. Choose another folder."
        if obstacle:
            obstacle = f"{source}: {obstacle}"
        routes.append(Route(source, target, obstacle, was_found=source not in given))
    return routes

"""Which recordings some files and folders hold."""

import fnmatch
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from skecg.io._formats import ENDINGS, READABLE, TEXT, format_by_content, format_of, parts_of
from skecg.io._names import ending_of, main_file_of, stem_of
from skecg.io._reading import NoSignalError, UnsupportedFormatError
from skecg.io._sidecar import sidecar_of
from skecg.io._text.metadata_tables import holds_no_signal

_METADATA = re.compile(
    r"readme|licen[cs]e|\w+sums|reference(-\w+)?|records|changelog|.*\.(quality|beats)", re.I
)


def find_recordings(
    inputs: Sequence[Path],
    output: Path | None = None,
    passed_over: list[Path] | None = None,
    exclude: Sequence[str] = (),
) -> dict[Path, Path]:
    """Each recording once, with its place under an output folder."""
    found: dict[str, tuple[Path, Path]] = {}
    for given in inputs:
        if given.is_dir():
            prefix = Path(given.resolve().name if len(inputs) > 1 else "")
            for file in _walk(given, output, [] if passed_over is None else passed_over, exclude):
                found.setdefault(os.path.abspath(file), (file, prefix / file.relative_to(given)))
        else:
            file = main_file_of(given)
            found.setdefault(os.path.abspath(file), (file, Path(file.name)))
    if not found:
        raise ValueError(
            f"There is no recording in {', '.join(map(str, inputs))}. Folders are searched for "
            f"{' '.join(READABLE)}; name any other file itself."
        )
    return dict(found.values())


def _is_excluded(place: Path, patterns: Sequence[str]) -> bool:
    """By its path within the input folder, or the name of the file or of a folder above it."""
    names = [place.as_posix(), *place.parts, *(folder.as_posix() for folder in place.parents[:-1])]
    return any(fnmatch.filter(names, pattern.rstrip("/")) for pattern in patterns)


def _walk(
    top: Path, output: Path | None, passed_over: list[Path], exclude: Sequence[str]
) -> Iterator[Path]:
    """A folder that cannot be listed is given too, so that it fails as a bad file does."""
    unlisted: list[OSError] = []
    seen = {os.path.realpath(folder) for folder in (top, output) if folder}

    def is_wanted(path: Path) -> bool:
        return not _is_excluded(path.relative_to(top), exclude)

    for root, folders, names in os.walk(top, onerror=unlisted.append, followlinks=True):
        visible = sorted(name for name in folders if not name.startswith("."))
        folders[:] = []
        for name in visible:
            real = os.path.realpath(Path(root, name))
            if real not in seen and is_wanted(Path(root, name)):  # Links may form a loop.
                seen.add(real)
                folders.append(name)
        files = [Path(root, name) for name in sorted(names) if not name.startswith(".")]
        recordings, others = _sorted_out(files)
        yield from filter(is_wanted, recordings)
        passed_over += filter(is_wanted, others)
    yield from (Path(error.filename) for error in unlisted)


def _sorted_out(files: list[Path]) -> tuple[list[Path], list[Path]]:
    """One folder's recordings, and the files that are neither one nor part of one."""
    parts = {part for file in files for part in parts_of(file)}
    records = {file.stem for file in files if ending_of(file) == ".hea"}
    signals = [file for file in files if ending_of(file) in READABLE and file.suffix != ".json"]
    parts |= set(map(sidecar_of, signals))
    described = set(map(stem_of, signals))
    recordings: list[Path] = []
    others: list[Path] = []
    for file in files:
        ending = ending_of(file)
        is_label_file = file.stem in records and ending not in (*ENDINGS, ".json")
        if file in parts or (is_label_file and not _has_known_content(file)):
            continue
        is_readable = ending in READABLE or _has_known_content(file)
        is_metadata = ending in (*TEXT.endings, ".json") and _METADATA.fullmatch(stem_of(file))
        describes_another = ending == ".json" and file.stem in described
        is_pipe = os.path.exists(file) and not file.is_file()
        is_recording = is_readable and not (is_metadata or describes_another or is_pipe)
        (recordings if is_recording else others).append(file)
    return recordings, others


def _has_known_content(file: Path) -> bool:
    """Archives name DICOM files with no ending. Two marks are too weak to go by alone."""
    with suppress(OSError, ValueError):
        kind = format_by_content(file) if file.is_file() else None
        return kind is not None and kind.name not in ("BIOPAC", "JSON")
    return False


def is_no_recording(file: Path, error: BaseException) -> bool:
    """Whether a file that failed to open is only metadata that lies among recordings."""
    if isinstance(error.__cause__, NoSignalError):
        return ending_of(file) == ".json"
    if isinstance(error.__cause__, UnsupportedFormatError):
        return ending_of(file) == ".xml"
    with suppress(OSError, ValueError):
        return format_of(file) is TEXT and holds_no_signal(file)
    return False

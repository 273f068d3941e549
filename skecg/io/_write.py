"""Writing a file of any format: whole or not at all, and over nothing by accident."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from skecg._core import PathLike
from skecg._core.files import flush_to_disk, make_no_wider_than, rename_durably
from skecg.io._formats import ENDINGS, format_by_ending
from skecg.io._names import ending_of
from skecg.io._recording import Recording
from skecg.io._sidecar import read_sidecar, sidecar_of
from skecg.io._wfdb.annotations import annotation_files
from skecg.io._wfdb.write import legal_name

_MOVING = ".moving"  # marks a draft whose files have begun to move into place


def write(path: PathLike, recording: Recording, *, overwrite: bool = False) -> None:
    """Write a recording, with all its channels and annotations.

    Parameters
    ----------
    path : path
        Its ending picks the format: ``.hea`` (WFDB), ``.edf``, ``.bdf``, ``.csv``,
        ``.tsv`` or ``.txt`` (each also with ``.gz``), ``.mat``, ``.npz`` or ``.npy``.
    recording : Recording
        From `read`, `Recording.with_signals` or `Recording.from_array`.
    overwrite : bool, default=False
        Replace files that exist. Those that the recording was read from never are. A WFDB
        record's annotation files go with the record that is replaced.

    Examples
    --------
    >>> import os
    >>> from tempfile import TemporaryDirectory
    >>> from skecg.datasets import make_ecg
    >>> from skecg.io import Recording, write
    >>> recording = Recording.from_array(make_ecg(10), 360, leads=["II"])
    >>> with TemporaryDirectory() as folder:
    ...     write(f"{folder}/strip.hea", recording)
    ...     print(sorted(os.listdir(folder)))
    ['strip.dat', 'strip.hea']
    """
    if not isinstance(recording, Recording):
        raise TypeError("recording must be a Recording; see Recording.from_array(signals, fs).")
    check_output(Path(path), recording._origin.files, overwrite)
    with drafting(Path(path)) as folder:
        publish(folder, Path(path), recording, overwrite)


def check_output(path: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    """Refuse, before any work is done, a name that cannot or must not be written."""
    if ending_of(path) not in ENDINGS:
        raise ValueError(
            f"{path}: its ending picks the format, and must be one of {' '.join(ENDINGS)}"
        )
    legal = f"{legal_name(path.stem)}.hea"
    if ending_of(path) == ".hea" and path.name != legal:
        raise ValueError(
            f"{path}: a WFDB record's name may have only letters, digits, - and _. Try {legal}."
        )
    _check_target(path, inputs, overwrite)


def _check_target(path: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    if not path.exists():
        return
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise ValueError(f"{path} is an input, which is never overwritten. Choose another name.")
    if not overwrite or path.is_dir():
        raise FileExistsError(
            f"{path} exists. Choose another name, or pass --force (overwrite=True in Python)."
        )


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A hidden folder beside `path` for drafts, under a lock for which any other writer waits."""
    folder, lock = (path.with_name(f".{path.name}.{ending}") for ending in ("part", "lock"))
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(lock):
        # A killed run may have left drafts, and its mark must outlast a failure of this one.
        shutil.rmtree(folder / "work", ignore_errors=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        drafts_in(folder / "work").mkdir(parents=True)
        try:
            yield folder / "work"
        finally:
            shutil.rmtree(folder / "work", ignore_errors=True)
            with suppress(OSError):
                folder.rmdir()
            with suppress(OSError):  # filelock sees that, and a waiting writer makes a new one.
                lock.unlink()


def drafts_in(folder: Path) -> Path:
    """Whatever lies here goes into place with the output."""
    return folder / "output"


def publish(
    folder: Path,
    path: Path,
    recording: Recording,
    overwrite: bool,
    outdated: Sequence[str] = (),
    is_same_record: bool = False,
) -> None:
    """Write in `folder`, then move into place, `path` last: if it exists, the rest do.

    The `outdated` companions are removed, and so are another record's annotation files.
    """
    draft = drafts_in(folder) / path.name
    kind = format_by_ending(path)
    assert kind and kind.write, "check_output comes first"  # noqa: PT018
    kind.write(draft, recording)

    companions = [file for file in draft.parent.iterdir() if file != draft]
    moving = folder.with_name(_MOVING)
    inputs = recording._origin.files
    _check_target(path, inputs, overwrite)
    stale = [path.with_name(name) for name in outdated]
    stale += [] if is_same_record else _annotations_at(path)
    for file in [*stale, *(path.with_name(file.name) for file in companions)]:
        # A sidecar of ours describes nothing once its table is gone.
        is_orphan = file == sidecar_of(path) and bool(read_sidecar(path))
        _check_target(file, inputs, overwrite or moving.exists() or is_orphan)
    drafts = [*companions, draft]
    flush_to_disk(drafts)
    make_no_wider_than(inputs, drafts)
    moving.touch()
    if companions or stale:
        path.unlink(missing_ok=True)  # An old header must never describe new signals.
    for file in stale:
        file.unlink(missing_ok=True)
    rename_durably(drafts, [path.with_name(file.name) for file in drafts])
    moving.unlink()


def _annotations_at(path: Path) -> list[Path]:
    """The files that would pass for the annotations of a WFDB record at `path`."""
    if ending_of(path) != ".hea":
        return []
    # Listing a large folder for each new record would take quadratic time.
    suffixes = annotation_files(path) if path.exists() else [".atr"]
    return [file for file in map(path.with_suffix, suffixes) if file.exists()]

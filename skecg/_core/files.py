"""Writing files so that a reader never meets half of one."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a hidden sibling of `path` to write, which replaces `path` on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}.part{path.suffix}")
    try:
        yield draft
        flush_to_disk([draft])
        rename_durably([draft], [path])
    finally:
        draft.unlink(missing_ok=True)


def flush_to_disk(drafts: Sequence[Path]) -> None:
    """Before a rename, so that not even a power cut leaves a name with half a file."""
    for draft in drafts:
        with draft.open("r+b") as file:
            os.fsync(file.fileno())


def rename_durably(drafts: Sequence[Path], paths: Sequence[Path]) -> None:
    """In order, into one folder."""
    for draft, path in zip(drafts, paths, strict=True):
        os.replace(draft, path)
    with suppress(OSError):  # Windows, and some network drives, cannot sync a folder.
        descriptor = os.open(paths[0].parent, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

"""Writing files so that a reader never meets half of one."""

import os
import stat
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


def make_no_wider_than(sources: Sequence[Path], files: Sequence[Path]) -> None:
    """Let nobody read `files` who may not read all of the `sources`."""
    private = [
        s for s in map(os.stat, filter(Path.exists, sources)) if not s.st_mode & stat.S_IROTH
    ]
    for file in files if private else ():
        own = file.stat()
        is_shared = all(s.st_mode & stat.S_IRGRP and s.st_gid == own.st_gid for s in private)
        file.chmod(own.st_mode & (stat.S_IRWXU | (stat.S_IRWXG if is_shared else 0)))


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

"""Turning what goes wrong in a reader into an error that names the file, cause and remedy."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from skecg._core.checks import needing


class NoSignalError(ValueError):
    """A file that is sound, but holds no recording. In a folder, it is passed over."""


class LimitError(ValueError):
    """A file that is larger than a stated limit."""


class UnsupportedFormatError(ValueError):
    """A file that is sound, but of a kind that skecg does not read."""

    def __init__(self, kind: str) -> None:
        super().__init__(
            f"it is {kind}, an unsupported format. Export it as WFDB, EDF, CSV or another format "
            "that `help(skecg.io.read)` lists."
        )


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Around another library's reader, which may raise nearly any kind of exception."""
    try:
        yield
    except (MemoryError, PermissionError, LimitError):
        raise
    except Exception as error:
        raise ValueError(
            f"{what} ({type(error).__name__}: {error}). Copy or export it again."
        ) from error


def require(module: str) -> ModuleType:
    """Import a library that only the formats extra installs."""
    with needing("formats", "reading it"):
        return import_module(module)


def truncated(name: str, held: int, claimed: int, what: str) -> ValueError:
    return ValueError(
        f"{name} is truncated: it holds {held:,} of the {claimed:,} {what} that its header "
        "claims. Copy it again."
    )

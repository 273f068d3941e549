"""What readers share: the user's options, the limits, and errors that name cause and remedy."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

from skecg._core.checks import check_choice, check_number, needing

MOST_SAMPLES = 2**32  # per channel: 49 days at 1000 Hz
MOST_IN_MEMORY = 2**29  # values of a MATLAB, NumPy or HDF5 file, which is read whole
MOST_CELLS = 2**26  # values of text, XML or DICOM: a day of two columns at 360 Hz
MOST_CHANNELS = 1024
CLOCK_ERROR = 0.02  # relative; a device's clock may be this far from its nominal rate


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read`. With `fs_is_fallback`, a file's own rate overrides `fs`."""

    fs: float | None = None
    leads: Sequence[str] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    fs_is_fallback: bool = False
    with_annotation_files: bool = True  # Finding WFDB's takes a listing of the whole folder.

    def __post_init__(self) -> None:
        check_number("fs", self.fs, 0, above=True, also=[None])
        check_choice("decimal", self.decimal, (".", ",", None))
        check_choice("delimiter", self.delimiter, (",", ";", "\t", "|", " ", None))

        try:
            b"a".decode(self.encoding or "utf-8", "replace")
        except LookupError:
            raise ValueError(
                f"encoding={self.encoding!r} is unknown. Try utf-8 or cp1252."
            ) from None

    def check_agrees_with(self, stated: float) -> None:
        if self.fs and not self.fs_is_fallback and abs(self.fs / stated - 1) > CLOCK_ERROR:
            raise ValueError(
                f"it is sampled at {stated:g} Hz, but fs={self.fs:g} was given. Leave out --fs "
                "(fs= in Python), or correct the file."
            )


def check_size(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise LimitError(
            f"it has {count:,} {what}, over the limit of {limit:,}. If it is not corrupt, split "
            "it, or convert it to WFDB or EDF."
        )


def inflated_size(deflated: bytes, window_bits: int, limit: int) -> int:
    """What zlib data unpacks to, counted only to just past `limit`, and never held."""
    stream = zlib.decompressobj(window_bits)
    size = 0
    while size <= limit and (part := stream.decompress(deflated, 2**24)):
        size += len(part)
        deflated = stream.unconsumed_tail
    return size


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


def not_honoured(field: str, value: object) -> ValueError:
    return ValueError(
        f"its {field} is {value!r}, which changes what the samples mean in a way that skecg "
        "cannot follow. Export it with the usual setting, or in another format."
    )

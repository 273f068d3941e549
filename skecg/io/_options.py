"""What a user may tell the readers, and the limits that they keep."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

from skecg._core.checks import check_choice, check_number
from skecg.io._failures import LimitError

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

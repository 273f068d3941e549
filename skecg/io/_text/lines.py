"""From the bytes of a text file to its lines."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from skecg.io._options import check_size

_MOST_BYTES = 2**30
_MARKS = (  # UTF-32's begins with UTF-16's, so it comes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LOOK_ALIKES = {
    "\ufeff": "",
    "\u200b": "",
    "\u2212": "-",
    "\u2013": "-",
    "\xa0": " ",
    "\u202f": " ",
}
_LINE_END = re.compile(r"\r+\n|[\r\x85\u2028\u2029\f]")


def read_lines(path: Path, encoding: str | None, notes: list[str]) -> list[str]:
    """Lines without their ends. The last is empty if the file ends with one."""
    text = _decode(_read_bytes(path), encoding, notes).rstrip("\x1a")
    if "\0" in text:
        raise ValueError(
            "it is binary or corrupt, not text. skecg reads WFDB (with its .hea file), EDF, BDF, "
            "delimited text, .mat, .npy and .npz; export a spreadsheet as CSV."
        )
    if not text.isascii():
        for odd, plain in _LOOK_ALIKES.items():
            text = text.replace(odd, plain)
    return _LINE_END.sub("\n", text).split("\n")


def _read_bytes(path: Path) -> bytes:
    check_size(path.stat().st_size, _MOST_BYTES, "bytes")
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        parts: list[bytes] = []
        try:
            with gzip.open(path) as file:
                while part := file.read(2**24):
                    parts.append(part)
                    check_size(sum(map(len, parts)), _MOST_BYTES, "bytes or more")
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"its gzip data is truncated or corrupt ({error}).") from error
        return b"".join(parts)
    return content


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if not encoding and high_bytes.count(0) > 0.8 * len(high_bytes):
            encoding = name
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(
                f"byte {error.start} is not valid {encoding}: the file is truncated or corrupt, "
                "or needs another --encoding."
            ) from None
    # Digits are the same in every code page, so only a name can come out wrong.
    notes.append("it is not UTF-8, so names were read as Windows-1252; --encoding sets another")
    return content.decode("cp1252", "replace")

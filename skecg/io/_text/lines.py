"""From the bytes of a text file to its lines."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from skecg.io._failures import UnsupportedFormatError
from skecg.io._options import check_size

_MOST_BYTES = 2**30
_LONGEST_LINE = 2**24  # characters: hours of one lead
_BINARY_KINDS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PK\x03\x04": "a zip archive",
    b"\xd0\xcf\x11\xe0": "an old Office file, such as .xls",
    b"{\\rtf": "rich text",
}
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
    content = _read_bytes(path)
    if is_markup(content[:256]):
        raise UnsupportedFormatError("XML or HTML of another kind")
    kind = next((name for mark, name in _BINARY_KINDS.items() if content.startswith(mark)), None)
    text = "" if kind else decode_text(content, encoding, notes).rstrip("\x1a")
    if kind or "\0" in text:
        raise UnsupportedFormatError(kind or "binary, or corrupt text")
    if not text.isascii():
        for odd, plain in _LOOK_ALIKES.items():
            text = text.replace(odd, plain)
    lines = _LINE_END.sub("\n", text).split("\n")
    check_size(max(map(len, lines)), _LONGEST_LINE, "characters in one line")
    return lines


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


def decode_text(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if not encoding and high_bytes.count(0) > 0.8 * len(high_bytes):
            encoding = name
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(
                f"byte {error.start} is not valid {encoding}: the file is truncated or corrupt, "
                "or needs another --encoding."
            ) from None
    # Digits are the same in every code page, so only a name can come out wrong.
    notes.append("it is not UTF-8, so names were read as Windows-1252; --encoding sets another")
    return content.decode("cp1252", "replace")


def as_markup(head: bytes) -> bytes:
    """The ASCII of a file's start, whether that is in UTF-8, -16 or -32."""
    return head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")


def is_markup(head: bytes) -> bool:
    return bool(re.match(rb"\s*<[?!A-Za-z]", as_markup(head)))

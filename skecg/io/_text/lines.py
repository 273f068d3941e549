"""From the bytes of a text file to blocks of whole lines, so that it is never held all at once."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from skecg.io._fields import encoding_of
from skecg.io._reading import UnsupportedFormatError, check_size

_BYTES_A_CELL = 16
_LONGEST_LINE = 2**24  # characters: hours of one lead
_BLOCK = 2**19
_LONGEST_QUOTE = 20  # lines of one quoted cell
_LOOK_ALIKES = str.maketrans("\u2212\u2013\xa0\u202f", "--  ", "\ufeff\u200b")
_LINE_END = re.compile(r"\r+\n|[\r\x85\u2028\u2029\f]")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"[^"]*$')
_CLOSING_QUOTE = re.compile(r'[^"]*(?:""[^"]*)*"(?:$|[,;\t|])')


def is_zipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


@contextmanager
def unzipped(path: Path) -> Iterator[Any]:
    try:
        with (gzip.open if is_zipped(path) else open)(path, "rb") as file:
            yield file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"its gzip data is truncated or corrupt ({error}).") from error


def survey(path: Path, most_cells: int) -> tuple[int, str]:
    """The count of lines and the encoding, from a quick pass that enforces the limits."""
    check_size(path.stat().st_size, _BYTES_A_CELL * most_cells, "bytes of text")
    counts = dict.fromkeys((b"\n", b"\r"), 1)
    sample = b""
    with unzipped(path) as file:
        while content := file.read(_BLOCK) + file.readline(_BLOCK):
            check_size(file.tell(), _BYTES_A_CELL * most_cells, "bytes of text or more")
            counts = {end: count + content.count(end) for end, count in counts.items()}
            check_size(max(counts.values()), most_cells, "lines or more")
            if not sample or (sample.isascii() and 0 not in sample[:2] and not content.isascii()):
                sample = content
    return max(counts.values()), encoding_of(sample)


def read_blocks(path: Path, encoding: str) -> Iterator[str]:
    """Lines that each end with a line feed, but for the file's last if that has none."""
    rest = ""
    n_lines = 0
    with unzipped(path) as file, io.TextIOWrapper(file, encoding, "replace", newline="") as reader:
        while part := reader.read(_BLOCK):
            text = rest + part
            # A carriage return at the end may be half of a line end.
            cut = max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
            if text.count('"', 0, cut) % 2:  # not within a quoted cell
                cut = text.rfind("\n", 0, text.rfind('"', 0, cut)) + 1 or cut
            block, rest = _tidied(text[:cut], n_lines), text[cut:]
            check_size(len(rest), _LONGEST_LINE, "characters in one line")
            n_lines += block.count("\n")
            yield block
    # A logger that stops early may leave the rest of its file as NUL bytes.
    yield _tidied(rest.rstrip("\x1a\0"), n_lines)


def _tidied(text: str, n_lines_before: int) -> str:
    if not text.isascii():
        text = text.translate(_LOOK_ALIKES)
    text = text.replace("\r\n", "\n") if "\r\r" not in text else text
    if "\r" in text or "\f" in text or not text.isascii():
        text = _LINE_END.sub("\n", text)
    if "\0" not in text:
        return _with_quotes_joined(text) if '"' in text else text
    head = text[:4096]
    if not n_lines_before and len(re.findall(r"[\0-\x08\x0e-\x1f]", head)) > len(head) / 50:
        raise UnsupportedFormatError("binary data of an unknown kind, or WFDB's without its header")
    line = n_lines_before + text.count("\n", 0, text.index("\0")) + 1
    raise ValueError(
        f"line {line} holds a NUL byte, so the file is corrupt there. Correct that line."
    )


def _with_quotes_joined(text: str) -> str:
    """Put a cell with line breaks on one line. A comment takes the place of each further line.

    The csv module would let a stray quote swallow every row below it.
    """
    lines = text.split("\n")
    for number, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            for last in range(number + 1, min(number + _LONGEST_QUOTE, len(lines))):
                if '"' in lines[last].replace('""', ""):
                    if _CLOSING_QUOTE.match(lines[last]):
                        # The joined line goes last, where it may open the next quote.
                        lines[last] = " ".join(lines[number : last + 1])
                        lines[number:last] = ["#"] * (last - number)
                    break
                if re.fullmatch(r"[\d\s.,;|+-]*\d[\d\s.,;|+-]*", lines[last][:200]):
                    break  # A row of samples is in no cell, so the quote is a stray one.
    return "\n".join(lines)

"""From the bytes of a text file to blocks of whole lines, so that it is never held all at once."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from skecg.io._failures import UnsupportedFormatError
from skecg.io._options import MOST_CELLS, check_size

_MOST_BYTES = 2**30
_LONGEST_LINE = 2**24  # characters: hours of one lead
_BLOCK = 2**19  # bytes
_LONGEST_QUOTE = 20  # lines of one quoted cell
_BYTE_ORDER_MARKS = (  # UTF-32's begins with UTF-16's, so it comes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1252", "cp932", "gbk", "cp1251", "cp949", "big5", "cp1253")
_TELLING_WORDS = re.compile(r"[µμ][VＶ]|\bмк?В\b|ЭКГ|心[电電]|誘導|导联|심전도")
_LOOK_ALIKES = str.maketrans("\u2212\u2013\xa0\u202f", "--  ", "\ufeff\u200b")
_LINE_END = re.compile(r"\r+\n|[\r\x85\u2028\u2029\f]")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"[^"]*$')
_CLOSING_QUOTE = re.compile(r'[^"]*(?:""[^"]*)*"(?:$|[,;\t|])')


def most_lines(path: Path) -> int:
    """A quick first pass, which also refuses a file that is over the limits."""
    counts = dict.fromkeys((b"\n", b"\r"), 1)
    for content in _read_bytes(path):
        counts = {end: count + content.count(end) for end, count in counts.items()}
        check_size(max(counts.values()), MOST_CELLS, "lines or more")
    return max(counts.values())


def read_blocks(path: Path, encoding: str | None, notes: list[str]) -> Iterator[str]:
    """Lines that each end with a line feed, but for the file's last if that has none."""
    rest = ""
    n_lines = 0
    for part in _decoded(_read_bytes(path), encoding, notes):
        text = rest + part
        # A carriage return at the end may be half of a line end.
        cut = max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
        block = _tidied(text[:cut], n_lines)
        rest = text[cut:]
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
        return text
    head = text[:4096]
    if not n_lines_before and len(re.findall(r"[\0-\x08\x0e-\x1f]", head)) > len(head) / 50:
        raise UnsupportedFormatError("binary data of an unknown kind, or WFDB's without its header")
    line = n_lines_before + text.count("\n", 0, text.index("\0")) + 1
    raise ValueError(
        f"line {line} holds a NUL byte, so the file is corrupt there. Correct that line."
    )


def join_quoted_lines(lines: list[str]) -> None:
    """Put a cell with line breaks on one line. A comment takes the place of each further line."""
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


def _read_bytes(path: Path) -> Iterator[bytes]:
    check_size(path.stat().st_size, _MOST_BYTES, "bytes of text")
    with path.open("rb") as file:
        is_zipped = file.read(2) == b"\x1f\x8b"
    try:
        with gzip.open(path) if is_zipped else path.open("rb") as file:
            while content := file.read(_BLOCK):
                check_size(file.tell(), _MOST_BYTES, "bytes of text or more")
                yield content
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ValueError(f"its gzip data is truncated or corrupt ({error}).") from error


def decode_text(content: bytes, encoding: str | None, notes: list[str]) -> str:
    return "".join(_decoded(iter([content]), encoding, notes))


def _decoded(parts: Iterator[bytes], encoding: str | None, notes: list[str]) -> Iterator[str]:
    content = next(parts, b"")
    n_bytes = 0
    encoding = encoding or _unicode_encoding(content)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    while content:
        following = next(parts, b"")
        try:
            text = decoder.decode(content, final=not following)
        except UnicodeDecodeError as error:
            if encoding:
                raise ValueError(
                    f"byte {n_bytes + error.start} is not valid {encoding}: the file is truncated "
                    "or corrupt, or needs another --encoding."
                ) from None
            # Digits are the same in every code page, so only a name can come out wrong.
            page = _code_page(content[: 2**14])
            notes.append(f"it is not UTF-8, so names were read as {page}; --encoding sets another")
            decoder = codecs.getincrementaldecoder(page)("replace")
            text = decoder.decode(error.object, final=not following)
        yield text
        content, n_bytes = following, n_bytes + len(content)


def _unicode_encoding(head: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return name
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high:4096:2].count(0) > 0.8 * len(head[high:4096:2]) > head[low:4096:2].count(0):
            return name
    return None


def _code_page(head: bytes) -> str:
    """The first in which a unit or a word for ECG appears."""
    pages = (page for page in _CODE_PAGES if _TELLING_WORDS.search(head.decode(page, "replace")))
    return next(pages, _CODE_PAGES[0])


def as_markup(head: bytes) -> bytes:
    """The ASCII of a file's start, whether that is in UTF-8, -16 or -32, less leading space."""
    return head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")

"""What parts the cells of a line."""

import csv
import itertools
import re
from collections.abc import Sequence

from skecg.io._reading import ReadOptions
from skecg.io._text.cells import bare, kind_of
from skecg.io._text.preamble import is_setting

ONE_COLUMN = "\n"
_PAIR = re.compile(r"([+-]?\d+),([+-]?\d+)(e[+-]?\d+)?", re.I)
_SPACED_NUMBERS = re.compile(r"[\d'\"n] +['\"]?[+-]?\.?(\d|nan)", re.I)
_QUOTED = re.compile(r'"[^"]*"')
_ENOUGH = 200  # rows in which a decimal fraction would surely start with a zero


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == ONE_COLUMN:
        return [line.rstrip(",;")]
    if delimiter == " ":
        line = line.strip().replace("\t", " ")
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            pass  # A stray quote; the cell is judged later.
    return line.split(None if delimiter == " " else delimiter)


def is_data_like(line: str) -> bool:
    """Whether a line is mostly digits, whatever parts them."""
    head = line[:200]
    letters = len(re.findall(r"[^\W\d_]", re.sub(r"(?i)nan|null|(?<=\d)e(?=[+-]?\d)", "", head)))
    digits = len(re.findall(r"\d", head))
    return digits > 0 and not head.lstrip().startswith("#") and letters <= 2 * digits


def find_delimiter(
    lines: Sequence[str], body: Sequence[str], above: str, options: ReadOptions
) -> str:
    """From `body`, a sample of the table's lines, and the line `above` the table."""
    if options.delimiter:
        return options.delimiter
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?[,;\t]*', lines[0].strip(" ")):
        return declared[1]
    unquoted = [_QUOTED.sub("0", line[:4096]).strip(" ") for line in body]

    def is_common(pattern: str | re.Pattern[str], share: float = 0.5) -> bool:
        return sum(bool(re.search(pattern, line)) for line in unquoted) > share * len(unquoted)

    if re.search(r"\S\t+\S", above) and is_common("\t"):
        return "\t"  # Some columns are mostly empty.
    for delimiter in ";\t|":
        # A tab that only pads a line is no delimiter.
        if is_common(r"\S\s*\t\s*\S" if delimiter == "\t" else re.escape(delimiter)):
            return delimiter
    dated = is_common(r"\d:\d\d")
    grouped = all(re.fullmatch(r"[+-]?\d{1,3}( \d{3})*,\d+", line) for line in unquoted)
    if is_common(_SPACED_NUMBERS) and not grouped and not (dated and is_common(",")):
        return " "
    if not is_common(",", 0):
        return ONE_COLUMN
    if any(map(_QUOTED.search, body)):  # A decimal comma would be inside the quotes.
        return ","
    if is_common(_PAIR) and all(
        re.fullmatch(rf"({_PAIR.pattern}|[+-]?\d+,?),", line) for line in unquoted
    ):
        unquoted = [line.rstrip(",") for line in unquoted]
        above = above.rstrip(",")
    if any(line.count(",") > 1 or ("," in line and not _PAIR.fullmatch(line)) for line in unquoted):
        is_thousands = is_common(r"^[+-]?\d{1,3}\.\d{3},\d+$", 0) and is_common(r"^[+-]?\d+,", 0.05)
        return ONE_COLUMN if is_thousands and len(split(above, ",")) < 2 else ","
    if options.decimal:
        return ONE_COLUMN if options.decimal == "," else ","
    return "," if _pairs_are_columns(unquoted, above) else ONE_COLUMN


def _pairs_are_columns(lines: Sequence[str], above: str) -> bool:
    """Whether lines such as 27,648 are two whole numbers, rather than one with decimals."""
    pairs = [found for line in lines if (found := _PAIR.fullmatch(line))]
    firsts, seconds = [pair[1] for pair in pairs], [pair[2] for pair in pairs]
    if any(second[0] in "+-" for second in seconds):
        return True
    names = [bare(cell) for cell in split(above, ",")] if above and not is_setting(above) else []
    has_two_names = len(names) == 2 and kind_of(names[1]) == "text"
    looks_decimal = (
        len(pairs) < 0.95 * len(lines)
        or "-0" in firsts
        or any(pair[3] for pair in pairs)
        or any(re.match(r"0\d", second) for second in seconds)
    ) and not any(re.match(r"0\d", first) for first in firsts)
    if looks_decimal and not has_two_names:
        return False
    if not looks_decimal:
        counts = all(int(b) - int(a) == 1 for a, b in itertools.pairwise(firsts))
        if has_two_names or (counts and len(firsts) >= 20):
            return True
        # Decimals would now and then start with a zero, unless the signal barely moves.
        if sum(len(second) > 1 for second in seconds) >= _ENOUGH and len(set(firsts)) > 20:
            return True
        if len(names) == 1 and all(len(second) == 1 for second in seconds):
            return False
    raise ValueError(
        f"lines such as {pairs[0][0]!r} may be one number with a decimal comma, or two columns. "
        "Say which with --decimal , or --delimiter , (decimal= or delimiter= in Python)."
    )

"""From the text of cells to numbers and times."""

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np

from skecg._core import Array

MISSING = {"", "nan", "-nan", "na", "n/a", "null", "none", "-", "--", "?", "."}
MISSING |= {"#n/a", "#nv", "#div/0!", "#value!", "#wert!", "#num!", "#zahl!", "#ref!", "#name?"}
_NUMBER = re.compile(
    r"[+-]?(\d[\d.,]*|[.,]\d+|\d{1,3}([ '’]\d{3})+[\d.,]*|inf(inity)?)(e[+-]?\d+)?", re.I
)
_CLOCK = re.compile(r"(?<![\d:+])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?![\d:])")
_ISO_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)")
_PADDING = " \t'\"[]"
_DAY = 86400.0

Where = Callable[[int], str]


def bare(cell: str) -> str:
    return cell.strip(_PADDING)


def kind_of(cell: str) -> str:
    """One of "missing", "number", "clock" and "text"."""
    text = bare(cell)
    if text.lower() in MISSING:
        return "missing"
    if _NUMBER.fullmatch(text):
        return "number" if max(text.count("."), text.count(",")) < 2 or _grouped(text) else "text"
    letters = sum(letter.isalpha() for letter in text)
    return "clock" if _CLOCK.search(text) and letters <= 6 else "text"


def _grouped(text: str, marks: str = ".,") -> bool:
    """Whether a mark could be parting thousands."""
    return any(
        re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^\d{mark}]\d*)?", text)
        for mark in marks
    )


def parse_numbers(cells: Sequence[str], decimal: str | None, where: Where) -> Array:
    joined = "\n".join(cells)
    if decimal is None:
        decimal = _decimal_mark(cells, joined, where)
    thousands = "," if decimal == "." else "."
    if thousands not in joined and "_" not in joined:
        try:
            return np.array(joined.replace(decimal, ".").split("\n"), np.float64)
        except ValueError:
            pass  # Some cell needs a closer look.
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        text = bare(cell)
        if text.lower() in MISSING:
            continue
        plain = re.sub(rf"[ '’{thousands}]", "", text).replace(decimal, ".")
        is_number = _NUMBER.fullmatch(text) and plain.count(".") < 2
        if not is_number or (thousands in text and not _grouped(text, thousands)):
            raise ValueError(
                f"{where(row)} has {cell[:40]!r} where a number with the decimal mark "
                f"{decimal!r} belongs. Correct it, or leave the cell empty."
            )
        values[row] = float(plain)
    return values


def _decimal_mark(cells: Sequence[str], joined: str, where: Where) -> str:
    marks = [mark for mark in ".," if mark in joined]
    for cell in cells if marks else ():
        text = bare(cell)
        if last := [letter for letter in text if letter in ".,"][-1:]:
            if text.count(last[0]) > 1:
                return "." if last[0] == "," else ","
            if not _grouped(text, last[0]) and text not in MISSING:
                return last[0]
    if not marks:
        return "."
    # Every marked number reads like 1.234. Beside 998, that is more likely 1234.
    unmarked = (bare(cell).lstrip("+-") for cell in cells)
    if len(marks) > 1 or any(
        len(text) == 3 and text.isdigit() and text >= "500" for text in unmarked
    ):
        row = next(row for row, cell in enumerate(cells) if marks[0] in cell)
        raise ValueError(
            f"{where(row)} has {cells[row]!r}, where {marks[0]!r} may mark decimals or thousands. "
            "Say which is the decimal mark with --decimal (decimal= in Python)."
        )
    return marks[0]


def parse_clock(cells: Sequence[str], where: Where) -> Array:
    """Seconds from cells such as 0:01.5, 10:00:01,5 or 2024-01-31T10:00:01.5."""
    seconds = np.full(len(cells), np.nan)
    days: dict[str, int] = {}
    for row, cell in enumerate(cells):
        if not (clock := _CLOCK.search(cell)):
            if bare(cell).lower() in MISSING:
                continue
            raise ValueError(f"{where(row)} has {cell[:40]!r} where a time belongs. Correct it.")
        hours, after = int(clock[1] or 0), cell[clock.end() :].strip().lower()
        if after[:2] in ("am", "pm"):
            hours, after = hours % 12 + 12 * after.startswith("p"), after[2:]
        if (rest := cell[: clock.start()] + after) not in days:
            date = parse_date(rest)
            days[rest] = date.toordinal() if date else len(days)
        day = days[rest] - next(iter(days.values()))
        seconds[row] = day * _DAY + 3600 * hours + 60 * int(clock[2])
        seconds[row] += float(clock[3].replace(",", "."))
    # A clock without a date starts again at midnight, and one without hours on the hour.
    for period in (_DAY, 3600.0):
        seconds[1:] += period * np.cumsum(np.abs(np.diff(seconds) + period) < 60)
    return seconds


def parse_date(text: str) -> datetime.date | None:
    """Only with the year first, since 01/02/2024 may be either of two days."""
    try:
        found = _ISO_DATE.search(text)
        return datetime.date(*map(int, found.groups())) if found else None
    except ValueError:
        return None


def parse_moment(text: str) -> datetime.datetime | None:
    """A date and a time of day, as the clock on the wall showed them."""
    date, clock = parse_date(text), re.search(r"(\d\d?):(\d\d?):(\d\d?(?:[.,]\d+)?)", text)
    if not (date and clock and 1900 < date.year < 2200):
        return None
    seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    return datetime.datetime.combine(date, datetime.time()) + datetime.timedelta(seconds=seconds)

"""From the text of cells to numbers and times."""

import datetime
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from skecg._core import Array
from skecg.io._vocabulary import SECONDS, volts_per

MISSING = {"", "nan", "-nan", "na", "n/a", "null", "none", "-", "--", "?", "."}
MISSING |= {"#n/a", "#nv", "#div/0!", "#value!", "#wert!", "#num!", "#zahl!", "#ref!", "#name?"}
_NUMBER = re.compile(
    r"[+-]?(\d[\d.,]*|[.,]\d+|\d{1,3}([ '’]\d{3})+[\d.,]*|inf(inity)?)(e[+-]?\d+)?", re.I
)
_CLOCK = re.compile(r"(?<![\d:+])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?![\d:])")
_QUANTITY = re.compile(r"([+-]?[\d.,]{1,24}(?:e[+-]?\d+)?) ?([^\W\d]{1,12})", re.I)
_ISO_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)")
_ACCOUNTANTS_MINUS = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_PADDING = " \t'\"[]"
_DAY = 86400.0

Where = Callable[[int], str]


def bare(cell: str) -> str:
    """Without its padding, and with a minus where a spreadsheet shows (0.5) or 0.5-."""
    text = cell.strip(_PADDING)
    negative = text.endswith((")", "-")) and _ACCOUNTANTS_MINUS.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def kind_of(cell: str) -> str:
    """One of "missing", "number", "clock" and "text"."""
    text = bare(cell)[:200]
    if text.lower() in MISSING:
        return "missing"
    if _NUMBER.fullmatch(text):
        return "number" if max(text.count("."), text.count(",")) < 2 or _grouped(text) else "text"
    if _number_and_unit(text)[1]:
        return "number"
    letters = sum(letter.isalpha() for letter in text)
    return "clock" if _CLOCK.search(text) and letters <= 6 else "text"


def _grouped(text: str, marks: str = ".,") -> bool:
    """Whether a mark could be parting thousands."""
    return any(
        re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^\d{mark}]\d*)?", text)
        for mark in marks
    )


def _size_of(unit: str) -> float | None:
    return volts_per(unit) or SECONDS.get(unit.lower())


def _number_and_unit(text: str) -> tuple[str, str]:
    """Of a cell such as "0.004 s". Any other cell is returned whole, with no unit."""
    found = _QUANTITY.fullmatch(text)
    is_quantity = found and _size_of(found[2]) and _NUMBER.fullmatch(found[1])
    return (found[1], found[2]) if found and is_quantity else (text, "")


class NumberColumn:
    """Parses a column in parts. The first to show a decimal mark, or a unit, settles it."""

    def __init__(self, decimal: str | None) -> None:
        self.decimal = decimal
        self.unit = ""
        self._has_bare_numbers = False

    def parse(self, cells: Sequence[str], where: Where) -> Array:
        first = next((text for text in map(bare, cells) if text.lower() not in MISSING), "")
        if not self.unit and not self._has_bare_numbers:
            self.unit = _number_and_unit(first)[1]
            self._has_bare_numbers = bool(first) and not self.unit
        if not self.unit:
            return self._numbers(cells, where)
        numbers, units = zip(*(_number_and_unit(bare(cell)) for cell in cells), strict=True)
        sizes = {unit: _size_of(unit or self.unit) or 1.0 for unit in {*units, self.unit}}
        return self._numbers(numbers, where) * [sizes[unit] / sizes[self.unit] for unit in units]

    def learn_from(self, values: Array, mark: str) -> None:
        """From bare numbers that NumPy parsed. In one such as 0.5, `mark` parts no thousands."""
        self._has_bare_numbers = self._has_bare_numbers or not np.isnan(values).all()
        if not self.decimal and ((values != 0) & (np.abs(values) < 1)).any():
            self.decimal = mark

    def _numbers(self, cells: Sequence[str], where: Where) -> Array:
        joined = "\n".join(cells)
        self.decimal = self.decimal or _decimal_mark(cells, joined, where)
        decimal = self.decimal or "."
        thousands = "," if decimal == "." else "."
        if thousands not in joined and "_" not in joined:
            with suppress(ValueError):  # Otherwise some cell needs a closer look.
                return np.array(joined.replace(decimal, ".").split("\n"), np.float64)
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


def _decimal_mark(cells: Sequence[str], joined: str, where: Where) -> str | None:
    marks = [mark for mark in ".," if mark in joined]
    if not marks:
        return None
    for cell in cells:
        text = bare(cell)
        if last := [letter for letter in text if letter in ".,"][-1:]:
            if text.count(last[0]) > 1:
                return "." if last[0] == "," else ","
            if not _grouped(text, last[0]) and text not in MISSING:
                return last[0]
    # Every marked number reads like 1.234. Beside 998, that is more likely 1234.
    unmarked = (bare(cell).lstrip("+-") for cell in cells)
    nears_a_thousand = any(len(text) == 3 and text.isdigit() and text >= "500" for text in unmarked)
    if len(marks) > 1 or nears_a_thousand:
        row = next(row for row, cell in enumerate(cells) if marks[0] in cell)
        raise ValueError(
            f"{where(row)} has {cells[row]!r}, where {marks[0]!r} may mark decimals or thousands. "
            "Say which is the decimal mark with --decimal (decimal= in Python)."
        )
    return marks[0]


class Stopwatch:
    """Parses a column of times in parts, and counts the days from its first cell."""

    def __init__(self) -> None:
        self._days: dict[str, int] = {}
        self._previous = np.nan
        self._carried = 0.0

    def seconds(self, cells: Sequence[str], where: Where) -> Array:
        """From cells such as 0:01.5, 10:00:01,5 or 2024-01-31T10:00:01.5."""
        seconds = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if clock := _CLOCK.search(cell):
                seconds[row] = self._seconds_of(cell, clock)
            elif bare(cell).lower() not in MISSING:
                raise ValueError(
                    f"{where(row)} has {cell[:40]!r} where a time belongs. Correct it."
                )
        # A clock without a date starts again at midnight, and one without hours on the hour.
        steps = np.diff(seconds, prepend=self._previous)
        restarts = sum(period * (np.abs(steps + period) < 60) for period in (_DAY, 3600.0))
        carried = self._carried + np.cumsum(restarts)
        self._previous = seconds[-1]
        self._carried = carried[-1]
        return seconds + carried

    def _seconds_of(self, cell: str, clock: re.Match[str]) -> float:
        hours = int(clock[1] or 0)
        after = cell[clock.end() :].strip().lower()
        if after[:2] in ("am", "pm"):
            hours = hours % 12 + 12 * after.startswith("p")
            after = after[2:]
        if (rest := cell[: clock.start()] + after) not in self._days:
            date = parse_date(rest)
            self._days[rest] = date.toordinal() if date else len(self._days)
        day = self._days[rest] - next(iter(self._days.values()))
        return day * _DAY + 3600 * hours + 60 * int(clock[2]) + float(clock[3].replace(",", "."))


def parse_date(text: str) -> datetime.date | None:
    """Only with the year first, since 01/02/2024 may be either of two days."""
    try:
        found = _ISO_DATE.search(text)
        return datetime.date(*map(int, found.groups())) if found else None
    except ValueError:
        return None


def parse_moment(text: str) -> datetime.datetime | None:
    """A date and a time of day, as the clock on the wall showed them."""
    date = parse_date(text)
    clock = re.search(r"(\d\d?):(\d\d?):(\d\d?(?:[.,]\d+)?)", text)
    if not (date and clock and 1900 < date.year < 2200):
        return None
    seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    return datetime.datetime.combine(date, datetime.time()) + datetime.timedelta(seconds=seconds)

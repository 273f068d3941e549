"""The names and units of a table's columns."""

import re
from collections.abc import Sequence

from skecg.io._table import is_time_or_index
from skecg.io._text.cells import bare, kind_of
from skecg.io._text.dialect import split
from skecg.io._text.preamble import is_setting
from skecg.io._vocabulary import (
    SECONDS,
    Naming,
    is_known_name,
    is_uncalibrated,
    naming_of,
    volts_per,
)

_OTHER_UNITS = re.compile(
    r"mmhg|bpm|adu|adc|nu|no_units?|a\.?u\.?|counts?|%|g|ohms?|°c|degc|[hms]+:[\w:.]+"
)
# What is short, or has a sign such as / or °, is a unit that is not listed above.
_LIKE_A_UNIT = re.compile(
    r"[^\W\d]{1,3}|\D.*[/^²³°%·].*|°.*|cmh2o|torr|degrees?|celsius|\w*siemens", re.I
)
_LONGEST_HEADING = 200
_UNIT_IN_BRACKETS = re.compile(r"(.*?)[ _]*[(\[（［]([^()\[\]（）［］]{1,16})[)\]）］]")
_UNIT_AT_THE_END = re.compile(r"(.+?)(?: in |[ _/]+)(\w+)")


def looks_like_a_header(cells: Sequence[str]) -> bool:
    parts = [part for cell in cells for part in (cell, *name_and_unit(cell)) if part]
    return any(is_known_name(part) or is_time_or_index(part) or _is_unit(part) for part in parts)


def find_header(above: Sequence[str], delimiter: str, width: int) -> list[tuple[str, str]] | None:
    """A name and a unit for each column, from the lines `above` the table."""
    rows = []
    for line in reversed(above):
        cells = _cells(line, delimiter, width)
        if cells and not is_setting(line) and not re.fullmatch(r"[-=_\s|+,;]+", line):
            rows.append(cells)
        elif not line.lstrip().startswith("#") and re.search(r"\w", line) and not is_setting(line):
            # A title is passed over, but the table's own header is never further up than that.
            break
    if not rows:
        return None
    is_under_names = len(rows) > 1 and looks_like_a_header(rows[1])
    units = [_as_unit(cell, is_under_names) for cell in rows[0]]
    unit_like = [unit or kind_of(c) == "missing" for unit, c in zip(units, rows[0], strict=True)]
    if all(unit_like) or (len(rows) > 1 and any(volts_per(c) and c != "V" for c in rows[0])):
        names = rows[1] if len(rows) > 1 else [""] * width
        return [
            (name, unit or unit_in_name)
            for (name, unit_in_name), unit in zip(map(name_and_unit, names), units, strict=True)
        ]
    known = [cells for cells in rows if looks_like_a_header(cells)]
    return [name_and_unit(cell) for cell in (known or rows)[0]]


def _cells(line: str, delimiter: str, width: int) -> list[str] | None:
    """The line's cells, if there are as many as a header would have."""
    line = re.sub(r"^\s*(#+|%|//) ?(?=\w|['\"])", "", line)
    if delimiter == " ":
        wide = re.split(r"\s{2,}|\t", line.strip())
        glued = re.findall(r"\"[^\"]*\"|'[^']*'|\S+(?: [(\[]\S+[)\]])?", line)
        cells = wide if len(wide) == width else glued
    else:
        cells = split(line, delimiter)
    cells = [_unquote(cell) for cell in cells]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    is_prose = len(line.split()) > 2 or re.search("[:=]", line)
    if width == 1 and is_prose and not looks_like_a_header(cells):
        return None
    if len(cells) == width - 1 and looks_like_a_header(cells) and (width > 2 or '"' in line):
        cells.insert(0, "")  # R leaves the column of row names without a heading.
    texts = sum(kind_of(cell) == "text" for cell in cells)
    is_title = width > 1 and texts == 1 and cells[0] and not any(cells[1:])
    if is_title and not (looks_like_a_header(cells) and len(cells[0].split()) < 3):
        return None
    return cells if len(cells) == width and texts else None


def _unquote(cell: str) -> str:
    return cell.strip().strip("'\"").strip()


def _is_unit(cell: str) -> bool:
    text = bare(cell).strip("()").lower()
    return bool(volts_per(text) or text in SECONDS or _OTHER_UNITS.fullmatch(text)) and cell != "V"


def _as_unit(cell: str, is_under_names: bool) -> str:
    text = cell.strip("()[]")
    is_likely = text == "V" or (_LIKE_A_UNIT.fullmatch(text) and not is_known_name(text))
    return text if _is_unit(cell) or (is_under_names and is_likely) else ""


def name_and_unit(heading: str) -> tuple[str, str]:
    """A bracket that holds no unit, as in "II (Einthoven)", is part of the name."""
    heading = heading[:_LONGEST_HEADING]
    if found := _UNIT_IN_BRACKETS.fullmatch(heading):
        name, unit = found.groups()
        is_likely = _LIKE_A_UNIT.fullmatch(unit) and not is_known_name(unit)
        is_other = naming_of(name) is Naming.OTHER and not re.match(r"\d", unit)
        is_known = _is_unit(unit) or is_uncalibrated(unit) or unit == "V"
        if is_known or is_other or (is_likely and naming_of(name) is not Naming.ECG):
            return name, unit
    elif found := _UNIT_AT_THE_END.fullmatch(heading):
        name, unit = found.groups()
        is_voltage = volts_per(unit) and unit != "V"  # "Lead V" is a name.
        if is_voltage or (unit.lower() in SECONDS and is_time_or_index(name)):
            return name, unit
    return heading, ""

"""Programs whose preamble is its own little format. Each is rewritten as a plain header.

Lines are replaced in place, so that errors still name the right one.
"""

import itertools
import re

from skecg.io._text.cells import kind_of
from skecg.io._vocabulary import volts_per


def rewrite_known_layouts(lines: list[str]) -> None:
    for rewrite in (_acqknowledge, _labchart, _apple_watch):
        rewrite(lines)


def _acqknowledge(lines: list[str]) -> None:
    """First "2 msec/sample" and "3 channels", then a line for each one's name and unit."""
    for at, line in enumerate(lines[1:8], 1):
        count = re.fullmatch(r"\s*(\d{1,2}) channels?[\s,;]*", line)
        interval = re.fullmatch(r"\s*([\d.,]+) ?(\w+)/sample[\s,;]*", lines[at - 1])
        if count and interval and (end := at + 1 + 2 * int(count[1])) + 2 < len(lines):
            fields = [field.strip(' \t,;"') for field in lines[at + 1 : end]]
            titles = [_title(*pair) for pair in zip(fields[::2], fields[1::2], strict=True)]
            delimiter = next((mark for mark in "\t;," if mark in lines[end]), "\t")
            headings = [cell.strip() for cell in lines[end].split(delimiter) if cell.strip()]
            if any(re.fullmatch(r"CH\d+", heading) for heading in headings):
                titles = headings[: len(headings) - len(titles)] + titles
                # Under the headings is each channel's count of samples.
                counts = {cell.strip() for cell in lines[end + 1].split(delimiter)} - {""}
                end += 2 if all(re.fullmatch(r"\d{2,}", cell) for cell in counts) else 1
            header = delimiter.join(title.replace(delimiter, " ") for title in titles)
            lines[:end] = [f"interval: {interval[1]} {interval[2]}", *[""] * (end - 2), header]
            return


def _labchart(lines: list[str]) -> None:
    """Rows such as "ChannelTitle=" and "Range=", with a cell for each channel."""
    rows = [re.split(r"[\t;]", line) for line in lines[:40]]
    keyed = {
        row[0].strip(): (at, row[1:]) for at, row in enumerate(rows) if row[0].strip().endswith("=")
    }
    if "ChannelTitle=" not in keyed:
        return
    names = [name.strip() for name in keyed["ChannelTitle="][1] if name.strip()]
    units = [cell.strip().rpartition(" ")[2] for cell in keyed.get("Range=", (0, []))[1]]
    units += [""] * len(names)
    for index, unit in enumerate(keyed.get("UnitName=", (0, []))[1][: len(names)]):
        units[index] = unit.strip(" *") or units[index]  # A star means the range's own.
    last = max(at for at, _ in keyed.values())
    first_row = next((row for row in rows[last + 1 :] if any(row)), [])
    n_numbers = sum(kind_of(cell) in ("number", "clock") for cell in first_row)
    titles = list(map(_title, names, units))
    if n_numbers > len(names):
        titles.insert(0, "time")
    delimiter = "\t" if "\t" in lines[last] else ";"
    for key, (at, _) in keyed.items():
        lines[at] = lines[at] if key == "Interval=" else ""
    if any(f"{delimiter}#" in line for line in lines):
        titles.append("comment")
    lines[last] = delimiter.join(titles)


def _apple_watch(lines: list[str]) -> None:
    """In any language: a rate and its word for hertz, then the lead, and last the unit."""
    pairs = [re.fullmatch(r'([^,\d]+),"?([^"]*)"?', line.strip()) for line in lines[:30]]
    for at, (lead, unit) in enumerate(itertools.pairwise(pairs), 1):
        if lead and unit and volts_per(unit[2]) and re.search(r"I|1", lead[2]):
            for above, setting in enumerate(pairs[: at - 1]):
                if setting and (rate := re.fullmatch(r"(5\d\d(?:[.,]\d+)?) ?[^\d,]+", setting[2])):
                    lines[above] = f"Sample Rate,{rate[1].replace(',', '.')} hertz"
                    lines[at - 1 : at + 1] = [f"Lead,{lead[2]}", f"Unit,{unit[2]}"]
                    return


def _title(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name

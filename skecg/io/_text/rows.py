"""Finding the table among a file's lines."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from skecg.io._options import MOST_CHANNELS, ReadOptions, check_size
from skecg.io._text.cells import bare, kind_of
from skecg.io._text.dialect import find_delimiter, is_data_like, split
from skecg.io._text.header import looks_like_a_header
from skecg.io._text.preamble import is_setting

_SAMPLE = 400  # lines that show what the table is like
_LONGEST_PREAMBLE = 1000  # lines
_LONGEST_FOOTER = 8
_MOST_LEADS_ACROSS = 32
_SHORTEST_GAP = 3  # empty rows; fewer are only spacing


class Rows(NamedTuple):
    """The table's cells, each row's line number, each column's kind, and the lines above."""

    cells: list[list[str]]
    numbers: list[int]
    kinds: list[str]
    delimiter: str
    above: list[str]
    names: list[str] | None = None


def find_rows(lines: list[str], options: ReadOptions, notes: list[str]) -> Rows:
    head = lines[: _LONGEST_PREAMBLE + 2 * _SAMPLE]
    candidates = [
        n for n, line in enumerate(head) if is_data_like(line) and not is_setting(line[:200])
    ]
    if not candidates:
        raise ValueError("it holds no table of numbers.")
    longest = max(len(head[n]) for n in candidates)
    if len(candidates) < 2 * _MOST_LEADS_ACROSS and longest > 200:
        candidates = [n for n in candidates if len(head[n]) > longest / 8]
    body = [head[n] for n in candidates[len(candidates) // 4 :][-_SAMPLE:]]
    above = _line_above(head, body)
    delimiter = find_delimiter(lines, body, above, options)

    sample = [split(line, delimiter) for line in body]
    width = usual_width = Counter(map(len, sample)).most_common(1)[0][0]
    if width > _MOST_LEADS_ACROSS >= len(candidates):
        return _across(lines, candidates, delimiter)
    # Rows may leave off the last columns where they have nothing to say.
    headings = split(above, delimiter)
    is_header = looks_like_a_header(headings) and all(kind_of(cell) == "text" for cell in headings)
    if is_header and delimiter != " " and not is_setting(above):
        width = max(width, len(headings))
    check_size(width, MOST_CHANNELS, "columns")
    kinds = [_usual_kind([row[k] for row in sample if k < len(row)]) for k in range(width)]
    is_numeric = [kind in ("number", "clock") for kind in kinds[:usual_width]]
    if not any(is_numeric):
        raise ValueError("it holds no table of numbers.")
    first = _first_row(head, delimiter, kinds, sum(is_numeric))
    last = _last_row(lines, first, delimiter, kinds, notes)
    needed = len(is_numeric) - is_numeric[::-1].index(True)
    cells, numbers = _collect(lines, first, last, delimiter, width, needed)
    return Rows(cells, numbers, kinds, delimiter, lines[:first])


def settle_empty_rows(rows: Rows, has_clock: bool, notes: list[str]) -> Rows:
    """With no clock to tell, a few empty rows are spacing and a run of them is a gap."""
    keep, run = [], []
    for index, cells in enumerate(rows.cells):
        if not cells:
            run.append(index)
            continue
        if len(run) >= _SHORTEST_GAP and not has_clock:
            keep += run
        keep.append(index)
        run = []
    n_gaps = sum(not rows.cells[index] for index in keep)
    if n_gaps:
        notes.append(f"{n_gaps} empty rows in runs were read as missing samples")
    if not has_clock and (skipped := len(rows.cells) - len(keep)):
        notes.append(f"{skipped} empty row(s) were skipped; write NaN for a missing sample")
    blank = [""] * len(rows.kinds)
    kept = [rows.cells[index] or blank for index in keep]
    return rows._replace(cells=kept, numbers=[rows.numbers[index] for index in keep])


def _line_above(head: Sequence[str], body: Sequence[str]) -> str:
    """The last line of words before the sampled ones."""
    wordy = [line for line in head[: head.index(body[-1])] if any(map(str.isalpha, line))]
    return next((line for line in reversed(wordy) if line not in body), "")


def _usual_kind(cells: Sequence[str]) -> str:
    kinds = Counter(kind for kind in map(kind_of, cells) if kind != "missing")
    return kinds.most_common(1)[0][0] if kinds else "missing"


def _fits(cells: Sequence[str], kinds: Sequence[str]) -> bool:
    """Whether a row is of the table."""
    pairs = [
        (kind_of(cell), kind)
        for cell, kind in zip(cells, kinds, strict=False)
        if kind in ("number", "clock")
    ]
    matches = all(found in (kind, "missing") for found, kind in pairs)
    return (
        bool(pairs) and not _is_blank(cells) and matches and not any(map(bare, cells[len(kinds) :]))
    )


def _first_row(head: Sequence[str], delimiter: str, kinds: Sequence[str], fewest: int) -> int:
    first, run = None, 0
    for number, line in enumerate(head):
        cells = split(line, delimiter)
        if _is_blank(cells) or (first is None and _is_placeholder(cells, head[number - 1])):
            continue
        full = len(cells) >= fewest
        is_words = is_setting(line[:200]) or _is_comment(line, cells)
        if _fits(cells, kinds) and not is_words and (full or first is not None):
            first, run = number if first is None else first, run + 1
            if run > _LONGEST_FOOTER:
                break
        elif is_setting(line[:200]) or looks_like_a_header(cells):
            first, run = None, 0  # What came before was a number in the preamble.
        elif first is None and _is_damaged_row(cells, kinds):
            first = number
    if first is None:
        raise ValueError("it holds no table of numbers with the same columns in every row.")
    return first


def _is_blank(cells: Sequence[str]) -> bool:
    """A lone pair of quotes is how pandas writes a missing sample."""
    return not any(map(bare, cells)) and list(cells) != ['""']


def _is_placeholder(cells: Sequence[str], line_above: str) -> bool:
    """Above the first sample, dashes stand for no unit, and quotes under a title for no text."""
    if list(cells) == ['""']:
        return " " in line_above and not looks_like_a_header([line_above])
    return all(bare(cell) in ("", "-", "--") for cell in cells)


def _is_comment(line: str, cells: Sequence[str]) -> bool:
    """A spreadsheet's errors, such as #N/A, are cells."""
    is_cell = kind_of(cells[0]) != "text" or re.fullmatch(r"#\S+[!?]", cells[0])
    return line.lstrip().startswith("#") and not is_cell


def _is_damaged_row(cells: Sequence[str], kinds: Sequence[str]) -> bool:
    """A first sample with a typo must be reported, and not taken for a header."""
    if len(cells) != len(kinds):
        return False
    pairs = [
        (bare(cell), kind) for cell, kind in zip(cells, kinds, strict=True) if kind != "missing"
    ]
    wrong = [cell for cell, kind in pairs if kind_of(cell) not in (kind, "missing")]
    is_typo = all(is_data_like(cell) and not re.match(r"[^\W\d]|.* ", cell) for cell in wrong)
    # Words before a number are a setting or a title, unless the rest of the row is numbers.
    return is_typo or (len(wrong) == 1 and len(pairs) > 2 and all(cell for cell, _ in pairs))


def _last_row(
    lines: Sequence[str], first: int, delimiter: str, kinds: Sequence[str], notes: list[str]
) -> int:
    footer = 0
    for number in range(len(lines) - 1, first, -1):
        cells = split(lines[number], delimiter)
        if _is_blank(cells):
            continue
        opening = next(filter(None, map(bare, cells)), "")
        is_remark = opening[:1].isalpha() or opening.startswith(("#", "*", "=", "--"))
        if _fits(cells, kinds) or not is_remark or footer == _LONGEST_FOOTER:
            break
        footer += 1
    else:
        number = first
    if footer:
        notes.append(f"{footer} line(s) of words below the table were left out")
    return number


def _collect(
    lines: Sequence[str], first: int, last: int, delimiter: str, width: int, needed: int
) -> tuple[list[list[str]], list[int]]:
    """Rows of equal `width`, of which `needed` cells must be there. An empty row is empty."""
    rows, numbers = [], []
    spacing = ' \t",;|'
    for number in range(first, last + 1):
        line = lines[number]
        cells = split(line, delimiter)
        if _is_comment(line, cells):
            continue
        if not line.strip(spacing) and line != '""':
            cells = []
        elif len(cells) != width:
            cut_off = number == len(lines) - 1
            if any(map(bare, cells[width:])) or (
                len(cells) < needed and (cut_off or delimiter in " ,")
            ):
                fault = "is truncated" if cut_off and len(cells) < width else "is corrupt"
                raise ValueError(
                    f"line {number + 1} has {len(cells)} cells where the others have {width}: the "
                    f"file {fault}, or needs --delimiter. Correct or remove that line."
                )
            cells = (cells + [""] * width)[:width]
        rows.append(cells)
        numbers.append(number + 1)
    return rows, numbers


def _across(lines: Sequence[str], numbers: Sequence[int], delimiter: str) -> Rows:
    """One lead to a line, perhaps with its name first."""
    names, leads = [], []
    for number in numbers:
        cells = split(lines[number].rstrip(f" {delimiter}"), delimiter)
        is_named = kind_of(cells[0]) == "text" and not is_data_like(cells[0][:1])
        names.append(bare(cells[0]) if is_named else "")
        leads.append(cells[is_named:])
    if len(lengths := {len(lead) for lead in leads}) > 1:
        raise ValueError(
            f"its lines have from {min(lengths)} to {max(lengths)} values. Give each lead one "
            "line of the same length, or one column."
        )
    kinds = [_usual_kind(lead[:_SAMPLE]) for lead in leads]
    rows = [list(row) for row in zip(*leads, strict=True)]
    line_numbers = [numbers[0] + 1] * len(rows)
    return Rows(rows, line_numbers, kinds, delimiter, list(lines[: numbers[0]]), names)

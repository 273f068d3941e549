"""Finding the table among a file's lines."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from skecg.io._reading import MOST_CHANNELS, ReadOptions, check_size
from skecg.io._text.cells import bare, kind_of
from skecg.io._text.dialect import find_delimiter, is_data_like, split
from skecg.io._text.header import looks_like_a_header
from skecg.io._text.preamble import is_setting

_SAMPLE = 400  # lines that show what the table is like
_LONGEST_PREAMBLE = 1000  # lines
LONGEST_FOOTER = 8  # lines
_MOST_LEADS_ACROSS = 32
_MOST_ACROSS = 2**23  # values, in a file with one lead to a line
_LONGEST_SETTING = 2**14  # characters of a line above the table that are looked at
_PACKET = re.compile(r"[+-]?[\d.]+(?:[ ,;|]+[+-]?[\d.]+){3,}")
_LIST_AFTER_A_CELL = re.compile(r"\d[,;\t| ]+\[[^\]]*\d[ ,;]+[+-]?\d")
_NAME_BEFORE_A_LIST = re.compile(
    r"^\W?([^\W\d][^:=\[]{0,80}?)\W?\s*(?:[:=]\s*\[?|\[)\s*(?=[+-]?\.?\d)"
)
HEAD = _LONGEST_PREAMBLE + 2 * _SAMPLE  # lines from which the layout is found


class Layout(NamedTuple):
    """Each column's kind, what parts the cells, and the lines above the first row.

    Where each lead is one line, `across` has its cells and `names` its name.
    """

    kinds: list[str]
    delimiter: str
    above: list[str]
    fewest_cells: int = 0
    across: Sequence[list[str]] = ()
    names: Sequence[str] = ()


def find_layout(lines: list[str], options: ReadOptions) -> Layout:
    head = lines[:HEAD]
    candidates = [
        n for n, line in enumerate(head) if is_data_like(line) and not is_setting(line[:200])
    ]
    if not candidates:
        raise ValueError("it holds no table of numbers.")
    longest = max(len(head[n]) for n in candidates)
    if len(candidates) < 2 * _MOST_LEADS_ACROSS and longest > 200:
        candidates = [n for n in candidates if len(head[n]) > longest / 8]
    body = [head[n] for n in candidates[len(candidates) // 4 :][-_SAMPLE:]]
    above = _line_above(head, body)[:_LONGEST_SETTING]
    delimiter = find_delimiter(lines, body, above, options)

    _check_one_sample_to_a_cell(body, above, delimiter)
    check_size(
        sum(head[n].count(delimiter) for n in candidates), _MOST_ACROSS, "values in its first lines"
    )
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
    fewest_cells = len(is_numeric) - is_numeric[::-1].index(True)
    return Layout(
        kinds, delimiter, [line[:_LONGEST_SETTING] for line in head[:first]], fewest_cells
    )


def _check_one_sample_to_a_cell(body: Sequence[str], above: str, delimiter: str) -> None:
    """Some loggers write a packet of samples in each row. One list for each lead is fine."""
    for line in body[-_MOST_LEADS_ACROSS:] if len(body) > _MOST_LEADS_ACROSS else ():
        line = line[:_LONGEST_SETTING]
        # Spaces inside a packet can outnumber the delimiter, which the header then still shows.
        marks = [mark for mark in ",;\t|" if above.count(mark) == line.count(mark) > 0]
        cells = split(line, marks[0] if marks and delimiter not in above else delimiter)
        is_packed = any(_PACKET.fullmatch(bare(c)) and kind_of(c) == "text" for c in cells)
        if len(cells) > 1 and (is_packed or _LIST_AFTER_A_CELL.search(line)):
            raise ValueError(
                f"it holds several samples in one cell, as in {line[:50]!r}. Save it with one "
                "sample of each lead to a row."
            )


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
    first = None
    run = 0
    for number, line in enumerate(head):
        cells = split(line, delimiter)
        if _is_blank(cells) or (first is None and _is_placeholder(cells, head[number - 1])):
            continue
        full = len(cells) >= fewest
        is_words = is_setting(line[:200]) or is_comment(line, cells)
        if _fits(cells, kinds) and not is_words and (full or first is not None):
            first = number if first is None else first
            run += 1
            if run > LONGEST_FOOTER:
                break
        elif is_setting(line[:200]) or looks_like_a_header(cells):
            first, run = None, 0  # What came before was a number in the preamble.
        elif first is None and _is_damaged_row(cells, kinds, split(head[number - 1], delimiter)):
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


def is_comment(line: str, cells: Sequence[str]) -> bool:
    """A spreadsheet's errors, such as #N/A, are cells."""
    is_cell = kind_of(cells[0]) != "text" or re.fullmatch(r"#\S+[!?]", cells[0])
    return line.lstrip().startswith("#") and not is_cell


def _is_damaged_row(cells: Sequence[str], kinds: Sequence[str], above: Sequence[str]) -> bool:
    """A first sample with a typo must be reported, and not taken for a header."""
    if len(cells) != len(kinds):
        return False
    pairs = [
        (bare(cell), kind) for cell, kind in zip(cells, kinds, strict=True) if kind != "missing"
    ]
    wrong = [cell for cell, kind in pairs if kind_of(cell) not in (kind, "missing")]
    is_typo = all(is_data_like(cell) and not re.match(r"[^\W\d]|.* ", cell) for cell in wrong)
    # Words before a number are a setting or a title, unless the rest of the row is numbers, or it
    # lies right under the headings.
    is_headed = len(above) == len(pairs) == 2 and all(looks_like_a_header([c]) for c in above)
    is_a_row = len(pairs) > 2 or (is_headed and "".join(wrong)[-1:].isdigit())
    return is_typo or (len(wrong) == 1 and is_a_row and all(cell for cell, _ in pairs))


def is_remark(cells: Sequence[str], kinds: Sequence[str]) -> bool:
    """Whether a line is words, as a footer is, and no row of the table."""
    opening = next(filter(None, map(bare, cells)), "")
    is_wordy = opening[:1].isalpha() or opening.startswith(("#", "*", "=", "--"))
    return is_wordy and not _fits(cells, kinds)


def _across(lines: Sequence[str], numbers: Sequence[int], delimiter: str) -> Layout:
    """One lead to a line, perhaps with its name first."""
    names = []
    leads = []
    for number in numbers:
        line = _NAME_BEFORE_A_LIST.sub(lambda name: name[1] + delimiter, lines[number])
        cells = split(line.rstrip(f" {delimiter}"), delimiter)
        is_named = kind_of(cells[0]) == "text" and not is_data_like(cells[0][:1])
        names.append(bare(cells[0]) if is_named else "")
        leads.append(cells[is_named:])
    lengths = {len(lead) for lead in leads}
    if len(lengths) > 1:
        raise ValueError(
            f"its lines have from {min(lengths)} to {max(lengths)} values. Give each lead one "
            "line of the same length, or one column."
        )
    kinds = [_usual_kind(lead[:_SAMPLE]) for lead in leads]
    above = [line[:_LONGEST_SETTING] for line in lines[: numbers[0]]]
    return Layout(kinds, delimiter, above, across=leads, names=names)

"""Finding each file's row in a user's table of labels or patients."""

import io
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skecg.io._fields import decoded
from skecg.io._formats import READABLE
from skecg.io._names import ending_of, stem_of
from skecg.io._reading import naming, require
from skecg.io._vocabulary import words

LABEL = re.compile(r"labels?|class(es)?|target|diagnos[ie]s|dx|rhythm|y")
PATIENT = re.compile(r"(patient|subject|participant|person)( ?(id|no|number))?")


def rows_of(source: Any, places: Sequence[Path]) -> pd.DataFrame:
    """For each file that has one, by its number, its row without the column that names it."""
    if isinstance(source, Path):
        with naming(source):
            return _matched(_read(source, places), places)
    if isinstance(source, Mapping):
        return _matched(pd.DataFrame(source.items(), columns=["file", "value"]), places)
    if not isinstance(source, pd.Series | pd.DataFrame):
        raise ValueError(
            "Labels and patients must name their files: as a table or its path, or a dict. "
            f"Got a {type(source).__name__}."
        )
    only_counts = isinstance(source.index, pd.RangeIndex) and source.index.name is None
    return _matched(pd.DataFrame(source).reset_index(drop=only_counts), places)


def column_of(rows: pd.DataFrame, wanted: Any, usual: re.Pattern[str]) -> Any:
    """The name of the `wanted` column, or else of the one with a `usual` name, or None."""
    if wanted is None:
        return next((name for name in rows if usual.fullmatch(words(str(name)))), None)
    if missing := [name for name in np.atleast_1d(wanted).tolist() if name not in rows]:
        raise ValueError(f"The table has no column {missing[0]!r}. Choose from {list(rows)}.")
    return wanted


def _read(path: Path, places: Sequence[Path]) -> pd.DataFrame:
    """As text, so that a label "NA" and a name "007" stay what they are."""
    options: Any = {"header": None, "dtype": str, "keep_default_na": False}
    if path.suffix.lower() == ".xlsx":
        require("openpyxl")
        cells = pd.read_excel(path, **options)
    else:
        text = re.sub(r"\Asep=.\s*", "", decoded(path.read_bytes()).lstrip("\ufeff"))
        heading = text.strip().partition("\n")[0]
        delimiter = max(" ,;\t|", key=lambda mark: 0.5 if mark == " " else heading.count(mark))
        cells = pd.read_csv(io.StringIO(text), sep=delimiter, skipinitialspace=True, **options)
    cells = cells.map(str.strip).replace("", None).dropna(how="all").dropna(how="all", axis=1)
    names = {key for place in places for key in _keys_of(place)}
    if any(_key(cell) in names for cell in cells.iloc[0]):  # It has no headings.
        return cells
    return cells[1:].set_axis(cells.iloc[0].fillna("").tolist(), axis=1)


def _matched(table: pd.DataFrame, places: Sequence[Path]) -> pd.DataFrame:
    keys = [_keys_of(place) for place in places]
    counts = Counter(key for own in keys for key in set(own))
    columns = [table.iloc[:, position].map(_key) for position in range(table.shape[1])]
    # Row numbers or patients may match as many files as their names do.
    scores = [
        (len(counts.keys() & set(column)), name != "" and not PATIENT.fullmatch(words(str(name))))
        for column, name in zip(columns, table, strict=True)
    ]
    best, *rivals = (position for position, score in enumerate(scores) if score == max(scores))
    if not scores[best][0]:
        raise ValueError(f"No column names a recording, such as {places[0].as_posix()!r}. Add one.")
    last_parts = [column.str.rpartition("/")[2] for column in columns]
    if any(not last_parts[rival].equals(last_parts[best]) for rival in rivals):
        names = table.columns[[best, *rivals]].tolist()
        raise ValueError(
            f"Each of the columns {names} could name the files. Keep only one, or exclude the "
            "files that the others name."
        )
    table = table.copy()
    table.isetitem(best, columns[best])
    rest = table[columns[best].isin(counts)].drop_duplicates().set_index(table.columns[best])
    if len(unclear := rest.index[rest.index.duplicated() | (rest.index.map(counts) > 1)]):
        raise ValueError(
            f"{unclear[0]!r} stands for several recordings, or has rows that differ. Give each "
            "recording one row, under its path within the folder."
        )
    rest = rest.loc[:, rest.columns != ""]
    found = {n: key for n, own in enumerate(keys) for key in reversed(own) if key in rest.index}
    return rest.loc[list(found.values())].set_axis(list(found))


def _keys_of(place: Path) -> list[str]:
    """The ways to name a file, from its whole path to its bare name."""
    parts = _key(place.as_posix()).split("/")
    return ["/".join(parts[first:]) for first in range(len(parts))]


def _key(name: Any) -> str:
    """Without an ending, case, or the leading zeros that a spreadsheet drops."""
    path = Path(str(name).strip().replace("\\", "/").lower() or "?")
    stem = stem_of(path) if ending_of(path) in (*READABLE, ".dat") else path.name
    return "/".join(re.sub(r"^0*(\d+)(\.0)?$", r"\1", part) for part in (*path.parent.parts, stem))

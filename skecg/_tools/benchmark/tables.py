"""Tables as Markdown, which reads well in a terminal too."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from skecg._core import PathLike, atomic


def markdown(title: str, table: pd.DataFrame) -> str:
    """A titled table of text cells, with its index as the first column."""
    alignment = ["left"] + ["right"] * table.shape[1]
    return f"{title}\n\n{table.to_markdown(colalign=alignment, disable_numparse=True)}\n"


def save_results(folder: PathLike, texts: Mapping[str, Any]) -> None:
    """Write each text, DataFrame or Figure under its file name."""
    for name, content in texts.items():
        with atomic(Path(folder, name)) as draft:
            if isinstance(content, str):
                draft.write_text(content, encoding="utf-8")
            elif isinstance(content, pd.DataFrame):
                content.to_csv(draft, index=False)
            else:
                content.savefig(draft)


def spread_out(values: pd.Series) -> pd.DataFrame:
    """Turn the last level of the index into columns, keeping the order of first appearance."""
    rows, columns = values.index.droplevel(-1).unique(), values.index.unique(-1)
    return values.unstack().reindex(index=rows, columns=columns)

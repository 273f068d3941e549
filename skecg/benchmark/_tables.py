"""Tables as Markdown, which reads well in a terminal too."""

import pandas as pd


def markdown(title: str, table: pd.DataFrame) -> str:
    """A titled table of text cells, with its index as the first column."""
    rows = [[table.index.name or "", *map(str, table.columns)]]
    rows += [[str(name), *cells] for name, *cells in table.itertuples()]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = [
        " | ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in rows
    ]
    return f"{title}\n\n" + "".join(f"| {line} |\n" for line in lines)


def spread_out(values: pd.Series) -> pd.DataFrame:
    """Turn the last level of the index into columns, keeping the order of first appearance."""
    rows, columns = values.index.droplevel(-1).unique(), values.index.unique(-1)
    return values.unstack().reindex(index=rows, columns=columns)

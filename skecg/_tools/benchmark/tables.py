"""Showing results: tables as Markdown, which reads well in a terminal too, and gains."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from skecg._core import Array, PathLike
from skecg._core.files import atomic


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


def paired_gains(scores: Mapping[str, Array], control: str) -> list[tuple]:
    """Each denoiser's score, its gain over the `control`, and that gain's 95% interval.

    `scores` are on the records as they are, and then on the same resamples of them.
    """
    gains = {name: own - scores[control] for name, own in scores.items()}
    return [
        (name, scores[name][0], gain[0], *np.quantile(gain[1:], [0.025, 0.975]))
        for name, gain in gains.items()
    ]


def gain_cells(scores: pd.DataFrame) -> pd.Series:
    cell = "{:.3f}, {:+.3f} ({:+.3f} to {:+.3f})"
    return scores.apply(lambda row: cell.format(*row), axis=1)


def plot_gains(scores: pd.DataFrame, control: str, by: str, label: str) -> Figure:
    """A panel for each value of the level `by`, and a colour for each split, if there are any."""
    gains = scores.drop(control, level="denoiser").reset_index()
    names, panels = gains["denoiser"].unique(), gains.groupby(by, sort=False)
    figure = Figure((5 + 1.8 * len(panels), 1.5 + 0.35 * len(names)), layout="constrained")
    grid = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (title, panel) in zip(grid, panels, strict=True):
        axes.axvline(0, color="0.6", linewidth=1)
        splits = list(panel.groupby("split")) if "split" in panel else [(None, panel)]
        for number, (split, rows) in enumerate(splits):
            places = np.arange(len(rows)) + 0.3 * (number - (len(splits) - 1) / 2)
            axes.plot(rows["gain"], places, "o", label=split)
            axes.hlines(places, rows["low"], rows["high"], color=f"C{number}")
        axes.set(title=title, yticks=range(len(names)), yticklabels=names)
    grid[0].invert_yaxis()
    figure.supxlabel(label, fontsize="medium")
    if "split" in gains:
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure

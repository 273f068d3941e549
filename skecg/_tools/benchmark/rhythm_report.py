"""The rhythm study's results, as tables and a picture."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from skecg._core import Array, PathLike
from skecg._tools.benchmark.tables import (
    gain_cells,
    markdown,
    paired_gains,
    plot_gains,
    save_results,
    spread_out,
)

RAW = "raw"
_CLASSES = ("N", "A", "O")
_DRAWS = 2000
_SPLITS = {"train": "cross-validated", "test": "test"}


@dataclass(frozen=True, eq=False, repr=False)
class RhythmStudy:
    """What `rhythm_study` measured. Print it for the tables.

    Attributes
    ----------
    predictions : DataFrame
        A row for each ``denoiser`` and ``record``: its ``split``, ``noisiness``, and
        ``true`` and ``predicted`` label.

    Examples
    --------
    >>> from skecg import BaselineRemover
    >>> from skecg.benchmark import rhythm_study
    >>> study = rhythm_study(BaselineRemover(fs=300), n_records=60)
    >>> confusion = study.predictions.value_counts(["true", "predicted"])
    """

    predictions: pd.DataFrame

    @cached_property
    def scores(self) -> pd.DataFrame:
        """By ``split``, ``records`` and ``denoiser``: the mean ``f1`` of the classes N, A and O.

        ``gain`` is that less the raw signal's, and ``low`` to ``high`` is the gain's 95%
        interval, from a paired bootstrap over records.
        """
        rows = []
        for split, of_split in self.predictions.groupby("split", sort=False):
            noisiest = of_split[of_split["noisiness"] >= of_split["noisiness"].quantile(0.75)]
            for records, chosen in (("all", of_split), ("noisiest quarter", noisiest)):
                gains = paired_gains(_bootstrap(chosen), RAW)
                rows += [(_SPLITS[split], records, *row) for row in gains]
        columns = ["split", "records", "denoiser", "f1", "gain", "low", "high"]
        return pd.DataFrame(rows, columns=columns).set_index(columns[:3])

    def __repr__(self) -> str:
        title = (
            "Mean F1 of normal, fibrillation and other, {}, and its gain over raw (95% interval):"
        )
        return "\n".join(
            markdown(title.format(split), spread_out(cells.droplevel("split").swaplevel()))
            for split, cells in gain_cells(self.scores).groupby("split", sort=False)
        )

    def save(self, folder: PathLike) -> None:
        """Write the tables as Markdown, every prediction as CSV, and a plot, in `folder`."""
        figure = plot_gains(self.scores, RAW, "records", "Gain in mean F1 over the raw signal")
        results = {"rhythms.csv": self.predictions, "rhythms.png": figure, "rhythms.md": repr(self)}
        save_results(folder, results)


def _bootstrap(predictions: pd.DataFrame) -> dict[str, Array]:
    """Each denoiser's mean F1: on the records as they are, and then on the same resamples."""
    count = predictions["record"].nunique()
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _DRAWS)
    weights = np.vstack([np.ones(count), draws])
    scores = {}
    for name, of_denoiser in predictions.groupby("denoiser", sort=False):
        true, predicted = (
            of_denoiser[side].to_numpy(str)[:, None] == _CLASSES for side in ("true", "predicted")
        )
        f1 = 2 * weights @ (true & predicted) / np.maximum(weights @ true + weights @ predicted, 1)
        scores[str(name)] = f1.mean(axis=1)
    return scores

"""The classifier study's results, as tables and a picture."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import precision_recall_fscore_support

from skecg._core import PathLike
from skecg._tools.benchmark.tables import markdown, save_results, spread_out

CLASSES = ["N", "S", "V"]
_FEWEST_BEATS = 10  # of a class, for a patient to count in its spread


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What `classifier_study` measured. Print it for the tables.

    Attributes
    ----------
    beats : DataFrame
        The ``count`` of DS2's beats by ``denoiser``, ``noise``, ``patient``, ``true``
        class (or ``"false"``) and ``predicted`` class (or ``"missed"``).
    detection : DataFrame
        XQRS's ``missed`` and ``false`` beats by ``denoiser`` and ``patient``, as means
        over five draws of the noise.

    Examples
    --------
    >>> from skecg import BaselineRemover
    >>> from skecg.benchmark import classifier_study
    >>> study = classifier_study(BaselineRemover(fs=360), duration=60)  # doctest: +SKIP
    >>> ventricular_f1 = study.scores["f1"].xs("V", level="class")  # doctest: +SKIP
    """

    beats: pd.DataFrame
    detection: pd.DataFrame

    @property
    def scores(self) -> pd.DataFrame:
        """``sensitivity``, ``predictivity`` and ``f1`` by denoiser, noise and class."""
        return _scores(self.beats, ["denoiser", "noise"])

    def __repr__(self) -> str:
        return "\n".join(self._tables())

    def save(self, folder: PathLike) -> None:
        """Write the tables as Markdown, the counts as CSV, and a plot, in `folder`."""
        figure = Figure((9, 4.5), layout="constrained")
        axes = figure.subplots()
        table = self._macro_f1()
        width = 0.8 / len(table)
        for index, (name, row) in enumerate(table.iterrows()):
            places = np.arange(len(row)) + (index - len(table) / 2 + 0.5) * width
            axes.plot(places, row, "o" if index < 10 else "s", label=name)
        axes.set_xticks(range(table.shape[1]), table.columns.str.replace(", ", "\n"))
        axes.grid(axis="y", color="0.9")
        axes.set(xlabel="Added noise", ylabel="Macro-F1 of N, S and V on DS2")
        figure.legend(loc="outside right center")
        frames = {"beats.csv": self.beats, "detection.csv": self.detection}
        save_results(folder, frames | {"study.png": figure, "study.md": repr(self)})

    def _macro_f1(self) -> pd.DataFrame:
        return spread_out(self.scores["f1"].groupby(["denoiser", "noise"], sort=False).mean())

    def _tables(self) -> Iterator[str]:
        yield markdown("Macro-F1 of N, S and V:", self._macro_f1().map("{:.3f}".format))
        patients = _scores(self.beats, ["denoiser", "noise", "patient"])
        enough = patients[patients["beats"] >= _FEWEST_BEATS]
        spread = enough["f1"].groupby(["denoiser", "noise", "class"]).std()
        cell = "{sensitivity:.2f} / {predictivity:.2f} / {f1:.2f} ± {spread:.2f}"
        cells = self.scores.assign(spread=spread).apply(cell.format_map, axis=1)
        for noise, rows in cells.groupby("noise", sort=False):
            title = f"Sensitivity / positive predictivity / F1 ± SD across patients; noise: {noise}"
            yield markdown(title, spread_out(rows.droplevel("noise")))
        wrong = {
            "missed": self.beats["predicted"] == "missed",
            "false": self.beats["true"] == "false",
        }
        counts = pd.DataFrame(wrong).mul(self.beats["count"], axis=0)
        totals = counts.groupby([self.beats["denoiser"], self.beats["noise"]], sort=False).sum()
        cells = totals["missed"].astype(str) + " / " + totals["false"].astype(str)
        yield markdown("Missed / false beats:", spread_out(cells))
        errors = self.detection.groupby("denoiser", sort=False)[["missed", "false"]].sum()
        errors["both"] = errors.sum(axis=1)
        yield markdown("XQRS's errors in electrode motion at -3 dB:", errors.map("{:.0f}".format))


def _scores(beats: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    def by_class(rows: pd.DataFrame) -> pd.DataFrame:
        options = {"labels": CLASSES, "sample_weight": rows["count"], "zero_division": 0}
        precision, recall, f1, count = precision_recall_fscore_support(
            rows["true"], rows["predicted"], **options
        )
        columns = {"sensitivity": recall, "predictivity": precision, "f1": f1, "beats": count}
        return pd.DataFrame(columns, pd.Index(CLASSES, name="class"))

    groups = beats.groupby(keys, sort=False)
    return pd.concat({key: by_class(rows) for key, rows in groups}, names=keys)

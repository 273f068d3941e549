"""The benchmark's results, as tables and pictures."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from skecg._core import Array, PathLike
from skecg._tools.benchmark.tables import markdown, save_results, spread_out


class WorstStrip(NamedTuple):
    """`signals` are the clean, the noisy and the denoised one."""

    gain: float
    label: str
    signals: Array
    fs: float


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `evaluate` measured. Print it for the tables.

    Attributes
    ----------
    gains : DataFrame
        A row per strip: ``denoiser``, ``snr``, ``noise``, ``patient``, ``gain`` in dB.
    findings : DataFrame
        A row per strip: ``denoiser``, ``snr``, ``finding``, ``patient``, share ``kept``.
    errors : DataFrame
        A row per beat: ``denoiser``, ``snr``, ``measure``, ``patient``, signed ``error``.
    speed : DataFrame
        ``seconds`` for a ten-minute lead, and that over `NLMDenoiser`'s as ``over_nlm``.
    subtle, lethal : DataFrame
        As `findings`, for subtle findings, and for lethal rhythms by ``noise``.
    uncertainty : DataFrame
        ``denoiser``, ``noise``, ``measure`` and ``value``. These three need ``safety=True``.

    Examples
    --------
    >>> from skecg import BaselineRemover
    >>> from skecg.benchmark import evaluate
    >>> report = evaluate(BaselineRemover(fs=360), noises="bw", snrs=5, findings=False)
    >>> by_patient = report.gains.groupby("patient")["gain"].mean()
    >>> len(by_patient)
    22
    """

    gains: pd.DataFrame
    findings: pd.DataFrame
    errors: pd.DataFrame
    speed: pd.DataFrame
    _worst: dict[str, list[WorstStrip]] = field(default_factory=dict)
    subtle: pd.DataFrame = field(default_factory=pd.DataFrame)
    lethal: pd.DataFrame = field(default_factory=pd.DataFrame)
    uncertainty: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return "\n".join(self._tables())

    def save(self, folder: PathLike) -> None:
        """Write the tables as Markdown, every measurement as CSV, and the plots, in `folder`."""
        names = ["gains", "findings", "errors", "speed"]
        if not self.lethal.empty:
            names += ["subtle", "lethal", "uncertainty"]
        frames = {f"{name}.csv": getattr(self, name) for name in names}
        figures = {
            "gains": _plot_patients(self.gains, "noise", "gain", "mean", "Gain (dB)", 0),
            "worst": _plot_worst(self._worst),
        }
        if len(self.findings):
            figures["findings"] = _plot_patients(
                self.findings, "finding", "kept", "median", "Share kept", 1
            )
        pictures = {f"{name}.png": figure for name, figure in figures.items()}
        save_results(folder, frames | pictures | {"tables.md": repr(self)})

    def _tables(self) -> Iterator[str]:
        for snr, rows in self.gains.groupby("snr", sort=False):
            keys = ["denoiser", "noise"]
            gains = rows.groupby(keys, sort=False)["gain"]
            patients = rows.groupby([*keys, "patient"], sort=False)["gain"].mean()
            spread = patients.groupby(keys, sort=False).std().map(" ± {:.1f}".format)
            low = gains.quantile(0.1).map(" ({:.1f})".format)
            table = spread_out(gains.mean().map("{:.1f}".format) + spread + low)
            table["worst strip"] = rows.groupby("denoiser")["gain"].min().map("{:.1f}".format)
            title = f"Gain in dB at {snr:g} dB input, mean ± SD across patients (10th percentile):"
            yield markdown(title, table)
        for frame in (frame for frame in (self.findings, self.subtle) if len(frame)):
            for snr, rows in frame.groupby("snr", sort=False):
                title = f"Share of a finding kept in mixed noise at {snr:g} dB,"
                yield markdown(
                    f"{title} median / 10th percentile:", _percentiles(rows, "finding", 50, 10)
                )
        if len(self.lethal):
            title = "Share of a lethal rhythm kept, with no added noise and in mixed noise at 5 dB,"
            table = _percentiles(self.lethal, "noise", 50, 10, 5)
            yield markdown(f"{title} median / 10th / 5th percentile:", table)
        for name, rows in (
            self.uncertainty.groupby("denoiser", sort=False) if len(self.uncertainty) else ()
        ):
            table = spread_out(rows.set_index(["noise", "measure"])["value"])
            cells = table.map(lambda value: "" if np.isnan(value) else f"{value:.3g}")
            yield markdown(f"Uncertainty of {name}:", cells)
        for snr, rows in self.errors.groupby("snr", sort=False):
            errors = rows.groupby(["denoiser", "measure"], sort=False)["error"]
            cells = errors.agg(lambda e: f"{e.abs().mean():.1f} ({e.mean():+.1f})")
            title = f"Mean absolute error (and bias) in mixed noise at {snr:g} dB:"
            yield markdown(title, spread_out(cells))
        speed = self.speed.set_index("denoiser").map("{:.3f}".format)
        speed.columns = ["seconds", "over NLMDenoiser's"]
        yield markdown("Time for a ten-minute lead:", speed)


def _percentiles(rows: pd.DataFrame, kind: str, *percents: int) -> pd.DataFrame:
    def cell(shares: pd.Series) -> str:
        return " / ".join(f"{shares.quantile(percent / 100):.2f}" for percent in percents)

    return spread_out(rows.groupby(["denoiser", kind], sort=False)["kept"].agg(cell))


def _plot_patients(
    rows: pd.DataFrame, kind: str, value: str, summary: str, label: str, line: float
) -> Figure:
    """A dot for each patient, and a bar for them all."""
    names, snrs, kinds = (rows[column].unique() for column in ("denoiser", "snr", kind))
    size = (2.5 + 2 * len(kinds), len(snrs) * (0.9 + 0.24 * len(names)))
    figure = Figure(size, layout="constrained")
    grid = figure.subplots(len(snrs), len(kinds), sharex="row", sharey=True, squeeze=False)
    panels = rows.groupby(["snr", kind], sort=False)
    for axes, ((snr, title), panel) in zip(grid.flat, panels, strict=True):
        axes.axvline(line, color="0.8", linewidth=1)
        for place, (_, of_denoiser) in enumerate(panel.groupby("denoiser", sort=False)):
            patients = of_denoiser.groupby("patient")[value].agg(summary)
            axes.plot(patients, np.full(len(patients), place), ".", color="C0", alpha=0.35)
            axes.plot(
                of_denoiser[value].agg(summary), place, "|k", markersize=12, markeredgewidth=2
            )
        axes.set_title(f"{title}, {snr:g} dB", fontsize="medium")
    grid[0, 0].set_yticks(range(len(names)), names)
    grid[0, 0].set_ylim(len(names) - 0.5, -0.5)
    figure.supxlabel(f"{label}; each dot is a patient", fontsize="medium")
    return figure


def _plot_worst(worst: dict[str, list[WorstStrip]]) -> Figure:
    n_columns = max(map(len, worst.values()))
    figure = Figure((5 * n_columns, 0.4 + 1.8 * len(worst)), layout="constrained")
    grid = figure.subplots(len(worst), n_columns, sharex=True, squeeze=False)
    styles = [("noisy", 1, "0.75"), ("reference", 0, "k"), ("denoised", 2, "C3")]
    for row, (name, strips) in zip(grid, worst.items(), strict=True):
        for axes, (_, title, signals, fs) in zip(row, strips, strict=False):
            time = np.arange(signals.shape[1]) / fs
            for label, index, colour in styles:
                axes.plot(time, signals[index], color=colour, linewidth=0.6, label=label)
            axes.set_title(f"{name}: {title}", fontsize="small")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel("Time (s)")
    figure.supylabel("mV")
    return figure

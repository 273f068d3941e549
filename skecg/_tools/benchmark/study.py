"""What denoising is worth to a beat classifier and a beat detector."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import precision_recall_fscore_support

from skecg._calls.denoise import denoise
from skecg._core import Array, PathLike
from skecg._core.checks import check_choice, check_number, each_of
from skecg._core.dsp import detect_beats, resample
from skecg._tools.benchmark.contenders import contenders
from skecg._tools.benchmark.detection import count_errors, match_beats
from skecg._tools.benchmark.tables import markdown, save_results, spread_out
from skecg.datasets import LabelledRecord, add_noise, fetch_mitdb
from skecg.datasets._beats import aami_classes
from skecg.datasets._noise import NOISES
from skecg.datasets._physionet import mitdb_names
from skecg.features import BeatFeatures

_CLASSES = ["N", "S", "V"]
_FEWEST_BEATS = 10  # of a class, for a patient to count in its spread

_FS = 360.0
_DECIMATION = Fraction(1, 3)  # once for a record, rather than by the features for each window
_WINDOW = 20.0  # seconds
_NORMAL_WEIGHT = 0.25
_RAW = "no denoiser"
_CONTROL = "no denoiser, trained on noise"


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
        options = {"labels": _CLASSES, "sample_weight": rows["count"], "zero_division": 0}
        precision, recall, f1, count = precision_recall_fscore_support(
            rows["true"], rows["predicted"], **options
        )
        columns = {"sensitivity": recall, "predictivity": precision, "f1": f1, "beats": count}
        return pd.DataFrame(columns, pd.Index(_CLASSES, name="class"))

    groups = beats.groupby(keys, sort=False)
    return pd.concat({key: by_class(rows) for key, rows in groups}, names=keys)


def classifier_study(
    denoisers: Any = None,
    *,
    noise: str | Sequence[str] = "mixed",
    snrs: Sequence[float] = (10.0, 5.0, 0.0),
    classifier: Any = None,
    duration: float | None = None,
    random_state: int = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Study:
    """Train a beat classifier on DS1 behind each denoiser, and test it on DS2 in noise.

    Training adds no noise, except for a control that has no denoiser. Beats are found
    by a detector, after denoising. The classes are N, S and V. A missed beat counts against
    its own class, and a false, fusion or unknown beat against the class it is given.

    Parameters
    ----------
    denoisers : transformer, dict of them by name, or None, default=None
        As in `evaluate`, for 360 Hz. No denoiser at all is always included.
    noise : str or list of str, default="mixed"
        Kinds of `skecg.datasets.add_noise`. DS2 gets the test part of recorded noise.
    snrs : list of float, default=(10.0, 5.0, 0.0)
        In dB. No added noise is always included.
    classifier : classifier or None, default=None
        For the output of `skecg.features.BeatFeatures`; its ``fit`` must take
        ``sample_weight``. None is a small gradient-boosted one.
    duration : float or None, default=None
        Use only this many seconds of each record, for a quick look.
    random_state : int, default=0
        Seed of the noise and of the default classifier.
    n_jobs : int or None, default=None
        Denoisers to study at once.
    verbose : int, default=0
        As in `joblib.Parallel`; 11 reports each denoiser that is done.

    Returns
    -------
    Study

    Examples
    --------
    >>> from skecg import BaselineRemover
    >>> from skecg.benchmark import classifier_study
    >>> study = classifier_study(BaselineRemover(fs=360), duration=60)  # doctest: +SKIP
    >>> study.beats["denoiser"].nunique()  # doctest: +SKIP
    3
    """
    noises = each_of("noise", noise, check_choice, NOISES)
    snrs = each_of("snrs", snrs, check_number)
    check_number("duration", duration, 1.5 * _WINDOW, also=[None])
    check_number("random_state", random_state, 0, integer=True)
    if classifier is None:
        classifier = HistGradientBoostingClassifier(
            max_iter=80,
            max_depth=2,
            max_features=0.3,
            early_stopping=False,
            random_state=random_state,
        )
    named = {_RAW: None, _CONTROL: None} | contenders(denoisers, _FS)
    trial = _Trial([None, *itertools.product(noises, snrs)], classifier, duration, random_state)
    parallel = Parallel(n_jobs, verbose=verbose)
    beats = parallel(delayed(trial.run)(name, denoiser) for name, denoiser in named.items())
    del named[_CONTROL]
    errors = parallel(delayed(count_errors)(*pair, random_state) for pair in named.items())
    errors.append(count_errors("no denoiser, and no noise", None, None))
    return Study(pd.concat(beats, ignore_index=True), pd.concat(errors, ignore_index=True))


@dataclass(frozen=True)
class _Trial:
    conditions: Sequence[tuple[str, float] | None]  # each a kind of noise and its SNR
    classifier: Any
    duration: float | None
    seed: int

    def run(self, name: str, denoiser: Any) -> pd.DataFrame:
        learned = self.conditions if name == _CONTROL else [None]
        X, y, _ = self._beats("DS1", denoiser, learned)
        known = np.isin(y, _CLASSES) & ~np.isnan(X).all(axis=1)
        weights = np.where(y[known] == "N", _NORMAL_WEIGHT, 1)
        model = clone(self.classifier).fit(X[known], y[known], sample_weight=weights)
        counts = []
        for condition in self.conditions:
            X, y, patients = self._beats("DS2", denoiser, [condition])
            is_found = ~np.isnan(X).all(axis=1)
            predicted = np.full(len(y), "missed")
            predicted[is_found] = model.predict(X[is_found])
            noise = "{}, {:g} dB".format(*condition) if condition else "none"
            columns = {"denoiser": name, "noise": noise, "patient": patients, "true": y}
            counts.append(pd.DataFrame(columns).assign(predicted=predicted).value_counts())
        return pd.concat(counts).reset_index()

    def _beats(self, half: str, denoiser: Any, conditions: Sequence[Any]) -> Sequence[Array]:
        """The features, true class and patient of each beat."""
        parts = []
        source = "train" if half == "DS1" else "test"
        for name, condition in itertools.product(mitdb_names(half), conditions):
            (record,) = fetch_mitdb(name, duration=self.duration)
            lead = record.main_lead
            if condition:
                rng = np.random.default_rng([self.seed, int(name)])
                lead = add_noise(lead, _FS, *condition, source=source, random_state=rng)
            if denoiser is not None:
                lead = denoise(lead, _FS, denoiser)
            X, y = _find_and_describe(record, lead)
            parts.append((X, y, [record.patient] * len(y)))
        return [np.concatenate(columns) for columns in zip(*parts, strict=True)]


def _find_and_describe(record: LabelledRecord, lead: Array) -> tuple[Array, Array]:
    """A false beat has the class "false", and a missed one has NaN for features."""
    true, symbols = record.beats
    found = detect_beats(lead, _FS)
    partners = match_beats(true, found, _FS)
    classes = aami_classes(symbols)
    found_classes = np.full(len(found), "false")
    found_classes[partners[partners >= 0]] = classes[partners >= 0]

    fs = _FS * float(_DECIMATION)
    windows = sliding_window_view(
        resample(lead, _DECIMATION).astype(np.float32), round(_WINDOW * fs)
    )

    def rows_at(beats: Array) -> tuple[Array, Array]:
        rows = np.round(beats * float(_DECIMATION)).astype(int) - windows.shape[1] // 2
        return rows, (rows >= 0) & (rows < len(windows))

    rows, inside = rows_at(found)
    missed = classes[(partners < 0) & rows_at(true)[1]]
    features = BeatFeatures(fs)
    X = np.full((inside.sum() + len(missed), len(features.get_feature_names_out())), np.nan)
    if inside.any():
        X[: inside.sum()] = features.transform(windows[rows[inside]])
    return X, np.concatenate([found_classes[inside], missed])

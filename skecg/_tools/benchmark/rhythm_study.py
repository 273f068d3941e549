"""What denoising is worth to a rhythm classifier, on recordings that are really noisy."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import joblib
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline

from skecg import __version__
from skecg._calls.denoise import denoise
from skecg._calls.recipes import steps_of
from skecg._core import Array, PathLike
from skecg._core.checks import check_number
from skecg._core.dsp import spread, zero_phase
from skecg._tools.benchmark.contenders import PUBLISHED, built, contenders, peers
from skecg._tools.benchmark.tables import (
    gain_cells,
    markdown,
    paired_gains,
    plot_gains,
    save_results,
    spread_out,
)
from skecg.datasets import fetch_cinc2017
from skecg.datasets._splits import CINC2017
from skecg.denoisers._base import fields_of
from skecg.features import RhythmFeatures

_RAW = "raw"
_CLASSES = ("N", "A", "O")
_DRAWS = 2000
_SPLITS = {"train": "cross-validated", "test": "test"}

_FS = 300.0
_FOLDS = 5
_BATCH = 250  # records whose features are kept together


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
                gains = paired_gains(_bootstrap(chosen), _RAW)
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
        figure = plot_gains(self.scores, _RAW, "records", "Gain in mean F1 over the raw signal")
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


def rhythm_study(
    denoisers: Any = None,
    *,
    classifier: Any = None,
    n_records: int | None = None,
    test: bool = True,
    memory: PathLike | None = None,
    random_state: int = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> RhythmStudy:
    """Class the 2017 challenge's hand-held recordings behind each denoiser.

    Nothing is added to them, and only each record's label is used. The development records
    are cross-validated; then a classifier trained on them all is scored on the test records.

    Parameters
    ----------
    denoisers : transformer, dict of them by name, or None, default=None
        For 300 Hz. None is `ECGDenoiser`, the three published methods at their
        best settings, and the installed peers. The raw signal is always included.
    classifier : classifier or None, default=None
        For the output of `skecg.features.RhythmFeatures`, which has NaN. None is
        gradient boosting.
    n_records : int or None, default=None
        Use only this many development and test records, for a quick look.
    test : bool, default=True
        Score the test records too. Pass False while you are still choosing.
    memory : path or None, default=None
        A folder in which features are kept, so that a stopped study resumes.
    random_state : int, default=0
        Seed of the folds and of the default classifier.
    n_jobs : int or None, default=None
        Processes to use.
    verbose : int, default=0
        As in `joblib.Parallel`.

    Returns
    -------
    RhythmStudy

    Examples
    --------
    >>> from skecg import BaselineRemover
    >>> from skecg.benchmark import rhythm_study
    >>> study = rhythm_study(BaselineRemover(fs=300), n_records=60)
    >>> study.predictions["denoiser"].nunique()  # with the raw signal
    2
    """
    check_number("n_records", n_records, 50, integer=True, also=[None])
    check_number("random_state", random_state, 0, integer=True)
    if classifier is None:
        classifier = HistGradientBoostingClassifier(
            learning_rate=0.06,
            max_iter=200,
            max_leaf_nodes=12,
            max_bins=63,
            max_features=0.2,
            l2_regularization=1.0,
            early_stopping=False,
            random_state=random_state,
        )
    if denoisers is None:
        denoisers = built(["ecg", *PUBLISHED], _FS) | peers(_FS)
        denoisers.pop("NeuroKit2, biosppy", None)
    named = {_RAW: None} | contenders(denoisers, _FS)
    splits = {
        split: spread(CINC2017[split], n_records or 10**6)
        for split in ("train", "test")[: 1 + test]
    }
    records = fetch_cinc2017([name for names in splits.values() for name in names])
    table = pd.DataFrame(
        {
            "record": [record.name for record in records],
            "split": [split for split, names in splits.items() for _ in names],
            "noisiness": [_noisiness(record.signals[0]) for record in records],
            "true": [record.label for record in records],
        }
    )
    parallel = Parallel(n_jobs, verbose=verbose)
    remember = joblib.Memory(memory, verbose=0).cache
    batches = [rows["record"].tolist() for _, rows in table.groupby(table.index // _BATCH)]
    matrices = {}
    for name, denoiser in named.items():
        parts = parallel(
            delayed(remember(_features))(denoiser, batch, __version__) for batch in batches
        )
        for suffix in parts[0]:
            matrices[name + suffix] = np.concatenate([part[suffix] for part in parts])
    predict = partial(
        remember(_predict), classifier, table["true"].to_numpy(str), len(splits["train"])
    )
    predictions = parallel(delayed(predict)(X, random_state) for X in matrices.values())
    rows = [
        table.assign(denoiser=n, predicted=p) for n, p in zip(matrices, predictions, strict=True)
    ]
    return RhythmStudy(pd.concat(rows, ignore_index=True))


def _noisiness(raw: Array) -> float:
    """How restless the line between beats gets, over the QRS's height.

    It uses no denoiser, detector or label, so it favours no row of the study.
    """
    size = round(1.5 * _FS)
    wide, sharp = (
        zero_phase(raw, _FS, low, 40)[: len(raw) // size * size].reshape(-1, size)
        for low in (1, 10)
    )
    unrest = np.quantile(np.median(np.abs(wide), axis=1), 0.9)
    return float(unrest / np.median(np.ptp(sharp, axis=1)))


def _features(denoiser: Any, names: list[str], version: str) -> dict[str, Array]:
    """By the end of their row's name: without uncertainty, and with it where there is any."""
    raw = [record.signals[0] for record in fetch_cinc2017(names)]
    describe = RhythmFeatures(_FS).transform
    if denoiser is None:
        return {"": describe(raw)}
    *earlier, last = steps_of(denoiser)
    if "std" not in fields_of(last):
        return {"": describe(denoise(raw, _FS, denoiser))}
    given = denoise(raw, _FS, make_pipeline(*earlier)) if earlier else raw
    results = clone(last).set_params(with_std=True).transform(given)
    features = {
        "": describe([result["signal"] for result in results]),
        ", with uncertainty": describe(results),
    }
    if "beats" in fields_of(last):
        with_beats = RhythmFeatures(_FS, detector="network").transform(results)
        features[", with uncertainty and its own beats"] = with_beats
    return features


def _predict(classifier: Any, y: Array, n_development: int, X: Array, seed: int) -> Array:
    known = X[:n_development], y[:n_development]
    folds = StratifiedKFold(_FOLDS, shuffle=True, random_state=seed)
    predicted = cross_val_predict(classifier, *known, cv=folds)
    if n_development == len(y):
        return predicted
    return np.append(predicted, clone(classifier).fit(*known).predict(X[n_development:]))

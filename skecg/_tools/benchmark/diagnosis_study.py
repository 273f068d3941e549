"""What denoising is worth to a classifier of 12-lead ECGs that skecg had no hand in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MultiLabelBinarizer, StandardScaler

from skecg import BaselineRemover, ECGDenoiser
from skecg._calls.denoise import denoise
from skecg._core import Array, PathLike
from skecg._core.checks import check_choice, check_number, each_of, needing
from skecg._core.dsp import spread
from skecg._core.leads import TWELVE_LEADS
from skecg._tools.benchmark.contenders import PUBLISHED, built, contenders, peers
from skecg._tools.benchmark.tables import (
    gain_cells,
    markdown,
    paired_gains,
    plot_gains,
    save_results,
    spread_out,
)
from skecg.datasets import add_noise, fetch_chapman, fetch_ptbxl
from skecg.preprocessing import NoiseAugmenter, Resampler

_FS = 100.0
_NOISES = ["handheld", "em", "ma"]
_FEWEST = 0.04  # the share of Chapman's training records that a diagnosis needs
_NOISY_RECORDS = 300  # A smaller test set gets several draws of the noise.
_RESAMPLES = 1000
_CONTROL = "baseline"


@dataclass(frozen=True, eq=False, repr=False)
class DiagnosisStudy:
    """What `diagnosis_study` measured. Print it for the table.

    Attributes
    ----------
    scores : DataFrame
        By ``denoiser`` and ``noise``: the macro ``auc``, its ``gain`` over the high-pass alone, and
        that gain's 95% interval, ``low`` to ``high``, from a paired bootstrap over test records.
    records : str
        What the classifier was trained and tested on.

    Examples
    --------
    >>> from skecg.benchmark import diagnosis_study
    >>> diagnosis_study(n_records=100).scores.loc["ecg", "gain"]  # doctest: +SKIP
    """

    scores: pd.DataFrame
    records: str

    def __repr__(self) -> str:
        title = f"{self.records}\nMacro AUC, and its gain over the high-pass (95% interval):"
        return markdown(title, spread_out(gain_cells(self.scores)))

    def save(self, folder: PathLike) -> None:
        """Write the table as Markdown and as CSV, and a plot, in `folder`."""
        label = "Gain in macro AUC over the high-pass alone"
        figure = plot_gains(self.scores, _CONTROL, "noise", label)
        results = {"csv": self.scores.reset_index(), "png": figure, "md": repr(self)}
        save_results(folder, {f"diagnoses.{ending}": item for ending, item in results.items()})


def diagnosis_study(
    denoisers: Any = None,
    *,
    database: str = "chapman",
    features: Any = None,
    snrs: Sequence[float] = (5.0, 0.0, -5.0),
    n_records: int | None = None,
    random_state: int = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> DiagnosisStudy:
    """Diagnose 12-lead ECGs at 100 Hz behind each denoiser, as recorded and in added noise.

    A ridge is trained on features of high-passed records, and is not fitted again behind a
    denoiser. Two more are trained with half of their records in noise: behind the high-pass, and
    behind `ECGDenoiser`. Test noise enters at the electrodes. The network has met no test record.

    Parameters
    ----------
    denoisers : transformer, dict of them by name, or None, default=None
        For 100 Hz. None is `ECGDenoiser`, the three published methods, and NeuroKit2.
    database : {"chapman", "ptbxl"}, default="chapman"
        Chapman's commoner diagnoses, or PTB-XL's superclasses.
    features : transformer or None, default=None
        Of (n_records, 12, n_times). None is aeon's MiniRocket, from the ``study`` extra.
    snrs : list of float, default=(5.0, 0.0, -5.0)
        In dB, over all leads.
    n_records : int or None, default=None
        Train on at most this many records, and test on as many.
    random_state : int, default=0
        Seed of the noise and of MiniRocket.
    n_jobs : int or None, default=None
        Rows to study at once.
    verbose : int, default=0
        As in `joblib.Parallel`.

    Returns
    -------
    DiagnosisStudy

    Examples
    --------
    >>> from skecg.benchmark import diagnosis_study
    >>> print(diagnosis_study(database="ptbxl", n_records=2000))  # doctest: +SKIP
    """
    check_choice("database", database, ("chapman", "ptbxl"))
    check_number("n_records", n_records, 10, integer=True, also=[None])
    if features is None:
        with needing("study", "This study"):
            from aeon.transformations.collection.convolution_based import MiniRocket
        features = MiniRocket(random_state=random_state)
    highpass, network = BaselineRemover(_FS), ECGDenoiser(_FS, leads=TWELVE_LEADS)
    if denoisers is None:
        denoisers = {name: peer for name, peer in peers(_FS).items() if name == "NeuroKit2"}
        denoisers |= built(PUBLISHED, _FS) | {"ecg": network}
    (X, y), (test_X, test_y), records = _split(database, n_records or 10**6)
    rng = np.random.default_rng(random_state)
    drawn = np.tile(test_X, (max(_NOISY_RECORDS // len(test_X), 1), 1, 1))
    shared: dict[str, Any] = {"leads": TWELVE_LEADS, "random_state": rng}
    conditions = {"as recorded": test_X} | {
        f"{snr:g} dB": add_noise(drawn, _FS, [*_NOISES, "cinc2011"], snr, source="test", **shared)
        for snr in each_of("snrs", snrs, check_number)
    }
    noisy = NoiseAugmenter(_FS, noise=_NOISES, source="train", **shared).fit_transform(X)
    plain = _trained(features, highpass.transform(X), y)
    rows = {
        name: (step, plain)
        for name, step in ({_CONTROL: highpass} | contenders(denoisers, _FS)).items()
    }
    for name, step in ((_CONTROL, highpass), ("ecg", network)):
        rows[f"{name}, trained on noise"] = step, _trained(features, step.transform(noisy), y)
    count = len(test_y)
    resamples = np.vstack([range(count), rng.integers(count, size=(_RESAMPLES, count))])
    predictions = Parallel(n_jobs, verbose=verbose)(
        delayed(_predict)(*row, conditions) for row in rows.values()
    )
    table = []
    for noise in conditions:
        aucs = {
            name: _macro_aucs(test_y, by_noise[noise], resamples)
            for name, by_noise in zip(rows, predictions, strict=True)
        }
        table += [(noise, *row) for row in paired_gains(aucs, _CONTROL)]
    scores = pd.DataFrame(table, columns=["noise", "denoiser", "auc", "gain", "low", "high"])
    return DiagnosisStudy(scores.set_index(["denoiser", "noise"]).loc[list(rows)], records)


def _split(database: str, most: int) -> tuple[tuple[Array, Array], tuple[Array, Array], str]:
    if database == "ptbxl":
        data = fetch_ptbxl(_FS)
        X, y, is_test, is_train = data.X, data.y, data.folds == 10, data.folds < 9
        is_met = np.zeros(len(X), bool)
    else:
        known, unseen = fetch_chapman("train") + fetch_chapman("extra"), fetch_chapman("test")
        X = Resampler(500, _FS).transform(np.array([r.signals for r in known + unseen], np.float32))
        y = MultiLabelBinarizer().fit_transform([r.label.split(",") for r in known + unseen])
        is_train = np.arange(len(X)) < len(known)
        is_met = np.array([r.in_training for r in known + unseen])
        y, is_test = y[:, y[is_train].mean(axis=0) >= _FEWEST], ~is_train
    train, test = (spread(np.flatnonzero(chosen).tolist(), most) for chosen in (is_train, is_test))
    met = [
        f"{len(rows)} records ({is_met[rows].sum()} of which the network has met)"
        for rows in (train, test)
    ]
    records = f"{y.shape[1]} diagnoses of {database}. Trained on {met[0]}, and tested on {met[1]}."
    return (np.nan_to_num(X[train]), y[train]), (np.nan_to_num(X[test]), y[test]), records


def _trained(features: Any, X: Array, y: Array) -> Any:
    """The features are not shown `y`, since aeon refuses several labels for a record."""
    described = make_pipeline(clone(features), StandardScaler())
    return make_pipeline(
        described, RidgeCV(np.logspace(0, 6, 13)).fit(described.fit_transform(X), y)
    )


def _predict(denoiser: Any, model: Any, conditions: dict[str, Array]) -> dict[str, Array]:
    return {noise: model.predict(denoise(X, _FS, denoiser)) for noise, X in conditions.items()}


def _macro_aucs(y: Array, scores: Array, resamples: Array) -> Array:
    """By ranks, for each resample: the mean over draws of noise, and the classes that it holds."""
    aucs = []
    for rows in resamples:
        true, ranks = y[rows], rankdata(scores.reshape(-1, *y.shape)[:, rows], axis=1)
        positives = true.sum(axis=0)
        pairs = positives * (len(rows) - positives)
        wins = (ranks * true).sum(axis=1) - positives * (positives + 1) / 2
        aucs.append((wins[:, pairs > 0] / pairs[pairs > 0]).mean())
    return np.array(aucs)

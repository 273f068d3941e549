"""What denoising is worth to a beat classifier and a beat detector."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier

from skecg._calls.denoise import denoise
from skecg._core import Array
from skecg._core.checks import check_choice, check_number, each_of
from skecg._core.dsp import detect_beats, resample
from skecg._tools.benchmark.contenders import contenders
from skecg._tools.benchmark.detection import count_errors, match_beats
from skecg._tools.benchmark.study_report import CLASSES, Study
from skecg.datasets import LabelledRecord, add_noise, fetch_mitdb
from skecg.datasets._beats import aami_classes
from skecg.datasets._noise import NOISES
from skecg.datasets._physionet import mitdb_names
from skecg.features import BeatFeatures

_FS = 360.0
_DECIMATION = Fraction(1, 3)  # once for a record, rather than by the features for each window
_WINDOW = 20.0  # seconds
_NORMAL_WEIGHT = 0.25
_RAW = "no denoiser"
_CONTROL = "no denoiser, trained on noise"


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
        known = np.isin(y, CLASSES) & ~np.isnan(X).all(axis=1)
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

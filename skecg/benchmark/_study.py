"""What denoising is worth to a beat classifier and a beat detector."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier

from skecg._core import Array, as_list, check_choice, check_number, resample
from skecg.benchmark._contenders import contenders
from skecg.benchmark._detection import count_errors
from skecg.benchmark._study_report import CLASSES, Study
from skecg.datasets import NOISES, add_noise, fetch_mitdb, find_windows, mitdb_names
from skecg.denoisers import denoise
from skecg.features import BeatFeatures

_FS = 360.0
_DECIMATION = Fraction(1, 3)  # once for a record, rather than by the features for each window
_WINDOW = 20.0  # seconds
_NORMAL_WEIGHT = 0.25
_RAW, _CONTROL = "no denoiser", "no denoiser, trained on noise"


def classifier_study(
    denoisers: Any = None,
    *,
    noise: str = "mixed",
    snrs: Sequence[float] = (10.0, 5.0, 0.0),
    classifier: Any = None,
    duration: float | None = None,
    random_state: int = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Study:
    """Train a beat classifier on DS1 behind each denoiser, and test it on DS2 in noise.

    Training adds no noise, except for a control that has no denoiser. The classes are
    N, S and V; a fusion or unknown beat of DS2 counts against the class it is given.

    Parameters
    ----------
    denoisers : transformer, dict of them by name, or None, default=None
        As in `evaluate`, for 360 Hz. No denoiser at all is always included.
    noise : str, default="mixed"
        A kind of `skecg.datasets.add_noise`. DS2 gets the test half of recorded noise.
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
    """
    check_choice("noise", noise, NOISES)
    for snr in (snrs := as_list("snrs", snrs)):
        check_number("each of snrs", snr)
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
    trial = _Trial(noise, (None, *snrs), classifier, duration, random_state)
    parallel = Parallel(n_jobs, verbose=verbose)
    beats = parallel(delayed(trial.run)(name, denoiser) for name, denoiser in named.items())
    del named[_CONTROL]
    errors = parallel(delayed(count_errors)(*pair, random_state) for pair in named.items())
    errors.append(count_errors("no denoiser, and no noise", None, None))
    return Study(pd.concat(beats, ignore_index=True), pd.concat(errors, ignore_index=True))


@dataclass(frozen=True)
class _Trial:
    noise: str
    snrs: Sequence[float | None]
    classifier: Any
    duration: float | None
    seed: int

    def run(self, name: str, denoiser: Any) -> pd.DataFrame:
        levels = self.snrs if name == _CONTROL else [None]
        parts = [self._features("DS1", denoiser, snr) for snr in levels]
        X, y, _ = (np.concatenate(columns) for columns in zip(*parts, strict=True))
        known = np.isin(y, CLASSES)
        weights = np.where(y[known] == "N", _NORMAL_WEIGHT, 1)
        model = clone(self.classifier).fit(X[known], y[known], sample_weight=weights)
        counts = []
        for snr in self.snrs:
            X, y, patients = self._features("DS2", denoiser, snr)
            noise = "none" if snr is None else f"{self.noise}, {snr:g} dB"
            columns = {"denoiser": name, "noise": noise, "patient": patients, "true": y}
            counts.append(pd.DataFrame(columns).assign(predicted=model.predict(X)).value_counts())
        return pd.concat(counts).reset_index()

    def _features(self, half: str, denoiser: Any, snr: float | None) -> Sequence[Array]:
        parts, fs = [], _FS * float(_DECIMATION)
        for name in mitdb_names(half):
            (record,) = fetch_mitdb(name, duration=self.duration)
            lead, source = record.signals[0], "train" if half == "DS1" else "test"
            if snr is not None:
                rng = np.random.default_rng([self.seed, int(name)])
                lead = add_noise(lead, _FS, self.noise, snr, source=source, random_state=rng)
            if denoiser is not None:
                lead = denoise(lead, _FS, denoiser)
            windows, rows, y = find_windows(record, resample(lead, _DECIMATION), fs, _WINDOW)
            parts.append((BeatFeatures(fs).transform(windows[rows]), y, [record.patient] * len(y)))
        return [np.concatenate(columns) for columns in zip(*parts, strict=True)]

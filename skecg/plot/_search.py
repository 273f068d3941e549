"""The scores of a search over its parameters."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from skecg.plot._figure import sized

_SYMBOLS = {
    "patch_half_width": "P (samples)",
    "search_half_width": "M (samples)",
    "bandwidth": "λ/σ",
}
_COLUMNS = 3


def search(result: Any, *, figure: Figure | None = None) -> Figure:
    """Draw each candidate's score against each parameter, such as P, M and λ/σ.

    Parameters
    ----------
    result : optuna.Study, or fitted GridSearchCV, RandomizedSearchCV or OptunaSearchCV
        The search.
    figure : Figure or None, default=None
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. Save it with its ``savefig``.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skecg import NLMDenoiser, plot
    >>> from skecg.datasets import make_pairs
    >>> noisy, clean, _ = make_pairs(random_state=0)
    >>> grid = GridSearchCV(NLMDenoiser(fs=360), {"bandwidth": [0.3, 0.6, 1.2]})
    >>> figure = plot.search(grid.fit(noisy, clean))
    """
    candidates, scores = _candidates(result)
    n_rows, n_columns = (
        math.ceil(candidates.shape[1] / _COLUMNS),
        min(candidates.shape[1], _COLUMNS),
    )
    figure = sized(figure, 4 * n_columns + 0.5, 3.5 * n_rows)
    for index, name in enumerate(candidates, 1):
        shared = figure.axes[0] if figure.axes else None
        axes = figure.add_subplot(n_rows, n_columns, index, sharey=shared)
        values = candidates[name]
        if not all(isinstance(value, Real) for value in values):
            values = values.map(str)
        elif values.max() >= 4 * values.min() > 0:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.plot(list(values), scores, ".", alpha=0.5)
        axes.plot([values[scores.argmax()]], scores.max(), "*", color="C3", markersize=13)
        leaf = str(name).rpartition("__")[2]
        axes.set_xlabel(f"{name}: {_SYMBOLS[leaf]}" if leaf in _SYMBOLS else str(name))
        axes.grid(color="0.92")
    figure.supylabel("Score; the star is the best", fontsize="medium")
    return figure


def _candidates(result: Any) -> tuple[pd.DataFrame, Any]:
    study = getattr(result, "study_", result)
    if hasattr(study, "get_trials"):
        pairs = [(trial.params, trial.value) for trial in study.get_trials(deepcopy=False)]
    elif "mean_test_score" in getattr(result, "cv_results_", {}):
        pairs = list(zip(*map(result.cv_results_.get, ("params", "mean_test_score")), strict=True))
    else:
        raise ValueError(
            f"result must be a study, or a fitted search with one score; got {result!r}."
        )
    scored = [(p, score) for p, score in pairs if p and score is not None and np.isfinite(score)]
    if not scored:
        raise ValueError("No candidate has a score. Search with error_score='raise' to see why.")
    return pd.DataFrame([p for p, _ in scored], dtype=object), np.array([s for _, s in scored])

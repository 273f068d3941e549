"""What a search's `scoring` argument stands for."""

import inspect
from collections.abc import Callable
from typing import Any

from sklearn.metrics import get_scorer, get_scorer_names

from skecg.metrics import METRICS, denoising_scorer
from skecg.tuning._blind import blind_scorer, compares_with_references


def as_scorer(scoring: Any, has_targets: bool) -> Callable[..., float]:
    """A ``scorer(estimator, X, y)``. With no `y`, one that needs references becomes blind."""
    if isinstance(scoring, str) and scoring in get_scorer_names():
        return get_scorer(scoring)
    if isinstance(scoring, str) and scoring not in METRICS:
        raise ValueError(
            f"scoring must be a scorer, one of {', '.join(METRICS)}, or for a Pipeline that ends "
            f"in a classifier a name of scikit-learn's; got scoring={scoring!r}."
        )
    if isinstance(scoring, str) or scoring in METRICS.values():
        scoring = denoising_scorer(scoring)
    if compares_with_references(scoring):
        return scoring if has_targets else blind_scorer(scoring)
    try:
        inspect.signature(scoring).bind("estimator", "X", "y")
    except TypeError:
        raise ValueError(
            f"scoring must be a name, or a scorer(estimator, X, y); got scoring={scoring!r}. Only "
            "you know which way a metric(clean, denoised) is better, so pass "
            "skecg.metrics.denoising_scorer(metric, greater_is_better=...)."
        ) from None
    return scoring

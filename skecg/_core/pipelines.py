"""Looking inside Pipelines, and telling each step the rate of the one before.

A step cannot see its Pipeline, and an array has no room for a rate. So the rate is remembered for
that very object, for as long as it lives.
"""

import math
import weakref
from typing import Any

from skecg._core import SAME_RATE

_rates: dict[int, float] = {}


def steps_within(estimator: Any) -> list[Any]:
    """The estimators that a Pipeline, a fitted search or a frozen estimator runs, in order."""
    from sklearn.frozen import FrozenEstimator
    from sklearn.pipeline import Pipeline

    if isinstance(estimator, Pipeline):
        steps = [step for _, step in estimator.steps if step not in (None, "passthrough")]
        return [inner for step in steps for inner in steps_within(step)]
    if isinstance(estimator, FrozenEstimator):
        return steps_within(estimator.estimator)
    if hasattr(estimator, "best_estimator_"):
        return steps_within(estimator.best_estimator_)
    return [estimator]


def with_rate(result: Any, fs: float | None) -> Any:
    array = result[0] if isinstance(result, list) else result
    if fs is not None and id(array) not in _rates:
        _rates[id(array)] = fs
        weakref.finalize(array, _rates.pop, id(array), None)
    return result


def check_same_rate(X: Any, fs: float | None, step: object) -> None:
    given = _rates.get(id(X[0] if isinstance(X, list) and X else X))
    if fs and given and not math.isclose(fs, given, rel_tol=SAME_RATE):
        raise ValueError(
            f"{type(step).__name__} has fs={fs:g}, but X comes from a step with fs={given:g}. Give "
            "both the recordings' true rate, or put skecg.preprocessing.Resampler between them."
        )

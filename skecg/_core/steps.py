"""Looking inside Pipelines and searches."""

from typing import Any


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

"""The parameters worth searching, and where."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sklearn.pipeline import Pipeline

from skecg.denoisers._base import BaseDenoiser

if TYPE_CHECKING:
    from optuna.distributions import BaseDistribution


def param_grid(denoiser: Any) -> dict[str, list[Any]]:
    """A ready grid for `GridSearchCV` or `RandomizedSearchCV`.

    Parameters
    ----------
    denoiser : denoiser or Pipeline
        Sizes in samples are scaled to its `fs`. A Pipeline may have other steps too.

    Returns
    -------
    dict
        A list of values for each parameter, by the name that ``set_params`` takes.

    Examples
    --------
    >>> from skecg import NLMDenoiser
    >>> from skecg.tuning import param_grid
    >>> param_grid(NLMDenoiser(fs=360))["patch_half_width"]
    [4, 8, 10, 12, 20]
    """
    if grid := dict(_candidates(denoiser, "")):
        return grid
    raise ValueError(f"{denoiser!r} holds no skecg denoiser, so give a search space of your own.")


def param_distributions(denoiser: Any) -> "dict[str, BaseDistribution]":
    """The ranges of `param_grid`, as distributions for Optuna and `OptunaSearchCV`.

    Parameters
    ----------
    denoiser : denoiser or Pipeline
        Sizes in samples are scaled to its `fs`. A Pipeline may have other steps too.

    Returns
    -------
    dict
        An Optuna distribution for each parameter, by the name that ``set_params`` takes.

    Examples
    --------
    >>> from skecg import NLMDenoiser
    >>> from skecg.tuning import param_distributions
    >>> param_distributions(NLMDenoiser(fs=360))["patch_half_width"].high
    20
    """
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    def distribution(values: list[Any]) -> "BaseDistribution":
        if isinstance(values[0], str | None):
            return CategoricalDistribution(values)
        kind = IntDistribution if isinstance(values[0], int) else FloatDistribution
        return kind(min(values), max(values), log=True)

    return {name: distribution(values) for name, values in param_grid(denoiser).items()}


def _candidates(estimator: Any, prefix: str) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(estimator, Pipeline):
        for name, step in estimator.steps:
            yield from _candidates(step, f"{prefix}{name}__")
    elif isinstance(estimator, BaseDenoiser):
        estimator._check_all_parameters()
        for name, values in estimator._candidates().items():
            yield prefix + name, values

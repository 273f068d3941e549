"""Which candidates a search tries besides its sampler's: where it starts, and how it ends."""

import itertools
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

from skecg._calls.recipes import resolved_parameters
from skecg.denoisers._base import BaseDenoiser

if TYPE_CHECKING:
    from optuna import Study, Trial

_STEPS = (0.12, 0.06, 0.025)  # of a parameter's range


def suggest(trial: "Trial", space: Mapping[str, Any]) -> dict[str, Any]:
    from optuna.distributions import CategoricalDistribution, IntDistribution

    for name, bounds in space.items():
        if isinstance(bounds, CategoricalDistribution):
            trial.suggest_categorical(name, bounds.choices)
        else:
            draw = trial.suggest_int if isinstance(bounds, IntDistribution) else trial.suggest_float
            draw(name, bounds.low, bounds.high, step=bounds.step, log=bounds.log)
    return trial.params


def starting_point(denoiser: Any, space: Mapping[str, Any]) -> dict[str, Any]:
    """The denoiser's own parameters, as far as they lie in the space."""
    everything = denoiser.get_params()
    parameters = {}
    for name, bounds in space.items():
        path, _, leaf = name.rpartition("__")
        owner = everything.get(path) if path else denoiser
        value = everything.get(name)
        if isinstance(owner, BaseDenoiser):
            value = resolved_parameters(owner).get(leaf, value)
        if hasattr(bounds, "choices"):
            is_inside = value in bounds.choices
        else:
            is_inside = isinstance(value, Real) and bounds.low <= value <= bounds.high
        if is_inside:
            parameters[name] = value
    return parameters


def next_neighbour(study: "Study", space: Mapping[str, Any]) -> dict[str, Any] | None:
    """A step of pattern search: the best so far, with one number changed.

    A sampler comes near a flat optimum but seldom onto it.
    """
    best = study.best_params
    tried = [trial.params for trial in study.get_trials(deepcopy=False)]
    for share, (name, bounds), sign in itertools.product(_STEPS, space.items(), (1, -1)):
        if hasattr(bounds, "choices"):
            continue
        if bounds.log:
            change = best[name] * abs((bounds.high / bounds.low) ** (sign * share) - 1)
        else:
            change = (bounds.high - bounds.low) * share
        if bounds.step:
            change = bounds.step * max(1, round(change / bounds.step))
        neighbour = {**best, name: min(max(best[name] + sign * change, bounds.low), bounds.high)}
        if neighbour not in tried:
            return neighbour
    return None

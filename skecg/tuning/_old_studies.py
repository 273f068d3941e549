"""Resuming a study that a release up to 0.3 began, as the search that it was."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from sklearn.base import clone

from skecg._calls.recipes import parameters_of
from skecg._core import steps_within
from skecg._migrations import as_written_before
from skecg.denoisers._base import BaseDenoiser
from skecg.tuning._identity import another_search, described, fingerprint
from skecg.tuning._spaces import param_distributions

if TYPE_CHECKING:
    from optuna import Study

_FIRST_KEY, _SECOND_KEY = "skecg_search", "skecg_search_2"  # of 0.1, and of 0.2 and 0.3


def held_none_out(study: "Study") -> bool:
    return _FIRST_KEY in study.user_attrs


def is_old(study: "Study") -> bool:
    return held_none_out(study) or _SECOND_KEY in study.user_attrs


def as_begun(
    study: "Study",
    denoiser: Any,
    rest: list[Any],
    space: Mapping[str, Any],
    score: Callable[[Any], float],
) -> tuple[Any, dict[str, Any]]:
    """The denoiser and the space that the same call then stood for, if it is the same call.

    `rest` is the signals, references, folds and the metric's name. `score` scores a candidate.
    """
    if _is_ready_made(space, denoiser):
        space = max((trial.distributions for trial in study.trials), key=len, default=space)
    denoiser = clone(denoiser)
    for step in steps_within(denoiser):
        if isinstance(step, BaseDenoiser) and getattr(step, "noise", None) == "auto":
            step.set_params(noise="white")
    if not (_has_its_hash(study, denoiser, rest, space) or _scores_as_then(study, denoiser, score)):
        raise another_search(study)
    return denoiser, dict(space)


def _has_its_hash(study: "Study", denoiser: Any, rest: list[Any], space: Mapping[str, Any]) -> bool:
    if held_none_out(study):
        stored, description = study.user_attrs[_FIRST_KEY], _as_first_described(denoiser)
    else:
        stored, description = study.user_attrs[_SECOND_KEY], _less_unwritten(described(denoiser))
    return isinstance(rest[-1], str) and fingerprint(description, rest, space) == stored


def _scores_as_then(study: "Study", denoiser: Any, score: Callable[[Any], float]) -> bool:
    """The hash was of every bit, in its order in memory, so it also refused the same data."""
    first = next((trial for trial in study.trials if trial.state.name == "COMPLETE"), None)
    if first is None or not first.params.keys() <= denoiser.get_params().keys():
        return False
    now = score(clone(denoiser).set_params(**first.params))
    return math.isclose(now, first.values[0], rel_tol=1e-4)


def _is_ready_made(space: Mapping[str, Any], denoiser: Any) -> bool:
    try:
        return space.items() <= param_distributions(denoiser).items()
    except ValueError:  # It holds no denoiser of ours.
        return False


def _less_unwritten(description: Any) -> Any:
    if isinstance(description, list):
        return [_less_unwritten(item) for item in description]
    if not isinstance(description, tuple):
        return description
    name, parameters = description
    if "fs" in parameters and "axis" in parameters:
        return name, as_written_before(name, parameters)
    return name, {key: _less_unwritten(value) for key, value in parameters.items()}


def _as_first_described(denoiser: Any) -> list[str]:
    owners = denoiser.get_params() | {"": denoiser}
    description = [type(denoiser).__name__]
    for name, value in denoiser.get_params().items():
        path, _, leaf = name.rpartition("__")
        owner = owners[path]
        is_later = isinstance(owner, BaseDenoiser) and leaf not in as_written_before(
            type(owner).__name__, parameters_of(owner)
        )
        if isinstance(value, str | int | float | None) and not is_later and leaf != "n_jobs":
            description.append(f"{name}={value}")
    return description

"""Telling whether a stored study is of the same search, so that only that one resumes it."""

import functools
import hashlib
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np
from sklearn.base import BaseEstimator

from skecg._calls.recipes import parameters_of
from skecg._migrations import denoiser_of_old_study, is_old_study
from skecg.denoisers._base import BaseDenoiser
from skecg.tuning._spaces import param_distributions

if TYPE_CHECKING:
    from optuna import Study

_KEY = "skecg_search_3"


def claim(
    study: "Study",
    denoiser: Any,
    rest: list[Any],
    space: Mapping[str, Any],
    scoring: Any,
    score: Callable[[Any], float],
) -> tuple[Any, Mapping[str, Any]]:
    """Mark a new study, or check a stored one. `rest` is the data, folds and scorer.

    Returns the denoiser and the space with which the study began.
    """
    if is_old_study(study):
        with suppress(ValueError):  # It holds no denoiser of ours.
            if space.items() <= param_distributions(denoiser).items():
                space = max((trial.distributions for trial in study.trials), key=len, default=space)
        as_hashed = [*rest[:-1], scoring if isinstance(scoring, str) else None]
        hash_of = functools.partial(fingerprint, rest=as_hashed, space=space)
        denoiser = denoiser_of_old_study(study, denoiser, described, hash_of, score)
    own = fingerprint(described(denoiser), described(rest), space)
    if denoiser is None or study.user_attrs.get(_KEY, own) != own:
        raise ValueError(
            f"The stored study {study.study_name!r} is of another denoiser, data, score or space. "
            "Repeat that search to resume it, or choose another storage or study_name."
        )
    study.set_user_attr(_KEY, own)
    return denoiser, space


def fingerprint(denoiser: Any, rest: list[Any], space: Mapping[str, Any]) -> str:
    return joblib.hash([denoiser, *rest, sorted(map(str, space.items()))])


def described(thing: Any) -> Any:
    """All that the scores depend on, as plain values."""
    if isinstance(thing, BaseDenoiser):
        parameters = parameters_of(thing)
        if weights := parameters.get("weights"):  # by content, since training rewrites the file
            parameters["weights"] = hashlib.sha256(Path(weights).read_bytes()).hexdigest()
        return type(thing).__name__, parameters
    if isinstance(thing, BaseEstimator):
        return type(thing).__name__, {
            name: described(value)
            for name, value in thing.get_params(deep=False).items()
            if name not in ("n_jobs", "verbose", "memory")
        }
    if isinstance(thing, list | tuple):
        return [described(item) for item in thing]
    if isinstance(thing, dict):
        return {str(name): described(value) for name, value in thing.items()}
    if isinstance(thing, np.ndarray):  # whatever its layout in memory, or a machine's last bits
        return np.array(thing, np.float32, order="C") if thing.dtype.kind == "f" else thing.tolist()
    if isinstance(thing, np.generic):
        return thing.item()
    return _described_callable(thing) if callable(thing) else thing


def _described_callable(function: Any) -> Any:
    """A lambda cannot be pickled, and all have one name, so a user's function goes by its code."""
    if isinstance(function, functools.partial):
        return described([function.func, function.args, function.keywords])
    if not hasattr(function, "__qualname__"):  # a scorer, with its metric and options
        state = {n: v for n, v in getattr(function, "__dict__", {}).items() if _matters(v)}
        return type(function).__name__, described(state)
    is_library = str(getattr(function, "__module__", "")).startswith(("skecg.", "sklearn."))
    if is_library or not inspect.isfunction(function):
        return function.__qualname__
    code = function.__code__
    enclosed = inspect.getclosurevars(function).nonlocals.values()
    values = [*code.co_consts, *(function.__defaults__ or ()), *enclosed]
    return code.co_code, code.co_names, [v for v in values if isinstance(v, str | int | float)]


def _matters(value: Any) -> bool:
    """Other attributes of a scorer are its caches."""
    return callable(value) or isinstance(value, str | int | float | dict | tuple)

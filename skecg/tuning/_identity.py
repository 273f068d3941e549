"""Telling whether a stored study is of the same search, so that only that one resumes it."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np
from sklearn.base import BaseEstimator

from skecg.denoisers import BaseDenoiser, parameters_of, stated_parameters
from skecg.tuning._spaces import param_distributions

if TYPE_CHECKING:
    from optuna import Study

_KEY = "skecg_search_2"
_FIRST_KEY = "skecg_search"  # of skecg 0.1.0, which held no patient out


def claim(study: "Study", denoiser: Any, rest: list[Any], space: Mapping[str, Any]) -> None:
    """Mark a new study, or check a stored one. `rest` is the data, folds and score."""
    fingerprint = _fingerprint(_described(denoiser), rest, space)
    if study.user_attrs.get(_KEY, fingerprint) != fingerprint:
        raise _another_search(study)
    study.set_user_attr(_KEY, fingerprint)


def is_of_first_release(study: "Study") -> bool:
    return _FIRST_KEY in study.user_attrs


def space_to_resume(
    study: "Study", denoiser: Any, rest: list[Any], space: Mapping[str, Any]
) -> dict[str, Any]:
    """`space`, unless it is a ready-made one that has grown since the stored study began."""
    stored = max((trial.distributions for trial in study.trials), key=len, default={})
    added = {name.rpartition("__")[2] for name in space.keys() ^ stored.keys()}
    has_grown = stored and added <= {"sigma", "noise"} and _is_ready_made(space, denoiser)
    space = dict(stored if has_grown else space)
    if is_of_first_release(study):
        fingerprint = _fingerprint(_as_first_described(denoiser), rest, space)
        if fingerprint != study.user_attrs[_FIRST_KEY]:
            raise _another_search(study)
    return space


def _is_ready_made(space: Mapping[str, Any], denoiser: Any) -> bool:
    try:
        return space.items() <= param_distributions(denoiser).items()
    except ValueError:  # It holds no denoiser of ours.
        return False


def _fingerprint(described: Any, rest: list[Any], space: Mapping[str, Any]) -> str:
    return joblib.hash([described, *rest, sorted(map(str, space.items()))])


def _as_first_described(denoiser: Any) -> list[str]:
    owners = denoiser.get_params() | {"": denoiser}
    described = [type(denoiser).__name__]
    for name, value in denoiser.get_params().items():
        path, _, leaf = name.rpartition("__")
        owner = owners[path]
        is_later = isinstance(owner, BaseDenoiser) and leaf not in stated_parameters(owner)
        if isinstance(value, str | int | float | None) and not is_later and leaf != "n_jobs":
            described.append(f"{name}={value}")
    return described


def _described(estimator: Any) -> Any:
    """All that the scores depend on, as plain values."""
    if isinstance(estimator, BaseDenoiser):
        parameters = parameters_of(estimator)
        if weights := parameters.get("weights"):  # by content, since training rewrites the file
            parameters["weights"] = hashlib.sha256(Path(weights).read_bytes()).hexdigest()
        return type(estimator).__name__, parameters
    if isinstance(estimator, BaseEstimator):
        return type(estimator).__name__, {
            name: _described(value)
            for name, value in estimator.get_params(deep=False).items()
            if name not in ("n_jobs", "verbose", "memory")
        }
    if isinstance(estimator, list | tuple):
        return [_described(item) for item in estimator]
    if isinstance(estimator, np.generic):
        return estimator.item()
    return getattr(estimator, "__qualname__", estimator)  # A lambda cannot be pickled.


def _another_search(study: "Study") -> ValueError:
    return ValueError(
        f"The stored study {study.study_name!r} is of another denoiser, data, score or space. "
        "Repeat that search to resume it, or choose another storage or study_name."
    )

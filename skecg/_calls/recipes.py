"""Denoisers by name, and as plain data that JSON can hold."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from sklearn.pipeline import make_pipeline

import skecg
from skecg._core import SAME_RATE
from skecg._core.checks import check_choice, check_rate
from skecg._core.pipelines import steps_within
from skecg._migrations import with_unwritten
from skecg.denoisers._base import BaseDenoiser

# Steps, each as {"method": name, "parameters": {...}}.
Recipe: TypeAlias = Sequence[Mapping[str, Any]]

METHODS = {method: getattr(skecg, name) for method, name in skecg._DENOISERS.items()}
_NO_EFFECT_ON_RESULTS = ("n_jobs", "verbose")
_IN_SAMPLES = ("patch_half_width", "search_half_width")


def recipe_named(methods: str, **parameters: Any) -> Recipe:
    """The recipe for names such as "baseline+nlm". A parameter goes to the last step with it."""
    steps: list[dict[str, Any]] = []
    for method in methods.split("+"):
        check_choice("method", method, METHODS)
        defaults = parameters_of(METHODS[method](fs=1))
        del defaults["fs"]
        steps.append({"method": method, "parameters": defaults})
    return with_parameters(steps, parameters)


def with_parameters(recipe: Recipe, parameters: Mapping[str, Any]) -> Recipe:
    steps = [{**step, "parameters": dict(step["parameters"])} for step in recipe]
    for name, value in parameters.items():
        owners = [step for step in steps if name in _settable(step["method"])]
        if not owners:
            known = dict.fromkeys(n for step in steps for n in _settable(step["method"]))
            raise ValueError(f"There is no parameter {name!r}. Choose from {', '.join(known)}.")
        owners[-1]["parameters"][name] = _plain(name, value)
    return steps


def _settable(method: str) -> list[str]:
    """What changes the result for a file, which gives its own rate, layout and leads."""
    fixed = ("fs", "axis", "leads", "with_std", *_NO_EFFECT_ON_RESULTS)
    return [name for name in METHODS[method](fs=1).get_params() if name not in fixed]


def recipe_of(denoiser: Any) -> Recipe:
    """Every parameter is spelled out, so that a later change of defaults changes nothing."""
    names = {kind: name for name, kind in METHODS.items()}
    steps = []
    for step in steps_of(denoiser):
        if type(step) not in names:
            raise ValueError(
                "Only skecg's own denoisers, and searches that have been fitted, can be stored as "
                f"settings; got {step!r}."
            )
        step._check_all_parameters()
        steps.append({"method": names[type(step)], "parameters": parameters_of(step)})
    return steps


def build(recipe: Recipe, fs: float | None = None, n_jobs: int | None = None) -> Any:
    """A denoiser or Pipeline for signals at `fs`, or else at the recipe's own rate."""
    if fs is not None:
        check_rate(fs)
    steps = [_build_step(step["method"], dict(step["parameters"]), fs, n_jobs) for step in recipe]
    return steps[0] if len(steps) == 1 else make_pipeline(*steps)


def _build_step(
    method: str, parameters: dict[str, Any], fs: float | None, n_jobs: int | None
) -> BaseDenoiser:
    check_choice("method", method, METHODS)
    own_fs: Any = parameters.pop("fs", None) or fs
    step = METHODS[method](fs=own_fs, n_jobs=n_jobs).set_params(**parameters)
    step._check_all_parameters()
    if fs is not None and not math.isclose(fs, own_fs, rel_tol=SAME_RATE):
        sizes = {name: size for name in _IN_SAMPLES if (size := parameters.get(name))}
        step.set_params(**{name: max(1, round(n * fs / own_fs)) for name, n in sizes.items()})
    return step.set_params(fs=fs or own_fs)


def parameters_of(step: BaseDenoiser) -> dict[str, Any]:
    """All that its results depend on, as plain values."""
    parameters = step.get_params().items()
    return {
        name: _plain(name, value) for name, value in parameters if name not in _NO_EFFECT_ON_RESULTS
    }


def stored_recipe(steps: Recipe) -> Recipe:
    """The steps of a settings file or a provenance, with what earlier releases left unwritten."""
    recipe = []
    for step in steps:
        check_choice("method", step["method"], METHODS)
        parameters = with_unwritten(METHODS[step["method"]].__name__, step["parameters"])
        parameters.pop("verbose", None)
        recipe.append({**step, "parameters": parameters})
    return recipe


def _plain(name: str, value: Any) -> Any:
    if name == "weights" and isinstance(value, str | os.PathLike):
        return str(Path(value).resolve())  # Workers have other working folders.
    if name == "leads" and value is not None:
        return [str(lead) for lead in value]
    return value.item() if isinstance(value, np.generic) else value


def steps_of(denoiser: Any) -> list[Any]:
    """The transformers inside a search or Pipeline, in order."""
    steps = steps_within(denoiser)
    for step in steps:
        if isinstance(step, type) or not hasattr(step, "transform"):
            raise TypeError(
                "denoiser must be a transformer such as NLMDenoiser(fs=360), or a Pipeline of "
                f"them; got {step!r}."
            )
    return steps


def rate_of_steps(steps: Sequence[Any]) -> float:
    """The sampling rate of the first of skecg's denoisers that has one."""
    for step in steps:
        if isinstance(step, BaseDenoiser) and step.fs is not None:
            return step.fs
    raise ValueError(f"This needs a skecg denoiser with a sampling rate, fs; got {steps!r}.")


def resolved_parameters(step: BaseDenoiser) -> dict[str, Any]:
    """Its parameters, with numbers in place of the None that stands for a default size."""
    return step.get_params() | step._resolved_defaults()

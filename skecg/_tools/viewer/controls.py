"""The methods that the page offers, their controls, and the recipe that those describe."""

import json
from collections.abc import Mapping
from numbers import Real
from typing import Any

from skecg._calls.recipes import (
    Recipe,
    build,
    recipe_named,
    recipe_of,
    resolved_parameters,
    steps_of,
    with_parameters,
)
from skecg.tuning import param_grid

# Only ECGDenoiser removes the baseline itself.
_METHODS = {
    "ecg": "Neural network (default)",
    "baseline+nlm": "Non-local means (NLM)",
    "baseline+vmd-nlm": "VMD-NLM",
    "baseline+st-bemd-nlm": "ST-BEMD-NLM",
    "baseline+collaborative": "Collaborative NLM",
    "baseline+wavelet": "Wavelet",
    "baseline": "High-pass alone",
}
_LABELS = {
    "patch_half_width": "Patch P",
    "search_half_width": "Search M",
    "bandwidth": "λ/σ",
    "noise": "Noise",
    "sigma": "Level σ",
    "strength": "Strength",
    "threshold": "Threshold",
    "cutoff": "Cutoff (Hz)",
}
_NOISE_CHOICES: dict[str, list[Any]] = {
    "sigma": [None, "local"],
    "noise": ["auto", "white", "coloured"],
}
_MOST_SEARCHED = 60  # seconds; a wider search would hold the server for minutes


def methods(given: Recipe) -> dict[str, str]:
    """Each method's label by its name. That of the command line comes first."""
    name = _name_of(given)
    return {name: _METHODS.get(name, name)} | _METHODS


def recipe_from(query: Mapping[str, str], given: Recipe, fs: float) -> Recipe:
    """At `fs`, with every parameter spelled out. A request can set only what has a control."""
    if (name := query.get("method") or _name_of(given)) not in methods(given):
        raise ValueError(f"There is no method {name!r}. Choose from {', '.join(methods(given))}.")
    recipe = recipe_of(build(given if name == _name_of(given) else recipe_named(name), fs))
    changes = {key: _value_of(text) for key, text in query.items() if key in _LABELS}
    denoiser = build(with_parameters(recipe, changes), fs)
    if (changes.get("search_half_width") or 0) > _MOST_SEARCHED * fs:
        raise ValueError(f"In the viewer, M can be at most {_MOST_SEARCHED * fs:.0f} samples.")
    return recipe_of(denoiser)


def controls_of(recipe: Recipe) -> list[dict[str, Any]]:
    """For the last step: each parameter's value, and its choices or the range of its slider."""
    step = steps_of(build(recipe))[-1]
    values = resolved_parameters(step)
    controls = []
    ways = {name: choices for name, choices in _NOISE_CHOICES.items() if name in values}
    if isinstance(values.get("sigma"), Real):
        ways = {}
    for name, candidates in (param_grid(step) | ways).items():
        if name not in _LABELS:
            continue
        control = {"name": name, "label": _LABELS[name], "value": values[name]}
        if isinstance(candidates[0], str | None):
            control |= {
                "value": values[name] or "estimated",
                "choices": [c or "estimated" for c in candidates],
            }
        elif name == "strength":
            control |= {"low": 0, "high": 2, "step": 0.05}
        else:
            is_whole = isinstance(candidates[0], int)
            high = max(candidates) * (1.5 if name == "patch_half_width" else 1)
            control |= {
                "low": min(candidates),
                "high": round(high, 2),
                "step": 1 if is_whole else 0.01,
            }
        controls.append(control)
    return controls


def _name_of(recipe: Recipe) -> str:
    return "+".join(step["method"] for step in recipe)


def _value_of(text: str) -> Any:
    try:
        return json.loads(text[:40])
    except ValueError:
        return None if text == "estimated" else text

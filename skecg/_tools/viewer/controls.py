"""The methods that the page offers, their controls, and the recipe that those describe."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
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
from skecg._core import Array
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
_WORDS = _LABELS | {
    "ECGDenoiser": "The neural network",
    "NLMDenoiser": "non-local means",
    "fs": "the sampling rate",
}
_JARGON = ("patch_half_width", "search_half_width", "bandwidth", "ECGDenoiser", "NLMDenoiser", "fs")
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
    """At `fs`, with every parameter spelled out. A request can set only what has a control.

    Its sizes are in samples at its own "fs", which is that of the file on which they were chosen.
    """
    if (name := query.get("method") or _name_of(given)) not in methods(given):
        raise ValueError(f"There is no method {name!r}. Choose from {', '.join(methods(given))}.")
    chosen_at = _value_of(query.get("fs") or str(fs))
    recipe = recipe_of(build(given if name == _name_of(given) else recipe_named(name), chosen_at))
    changes = {key: _value_of(text) for key, text in query.items() if key in _LABELS}
    recipe = recipe_of(build(with_parameters(recipe, changes), fs))
    if (recipe[-1]["parameters"].get("search_half_width") or 0) > _MOST_SEARCHED * fs:
        raise ValueError(
            f"search_half_width can be at most {_MOST_SEARCHED * fs:.0f} samples here."
        )
    return recipe


def in_our_words(message: str) -> str:
    """With the controls' labels for Python's names, and without what only Python can do."""
    message = re.sub(
        r", or (None|'\w+')| \(\w+= in Python\)|(?<=got )\w+=| For an animal.*", "", message
    )
    named = rf"^(?:noise|sigma|strength|threshold|cutoff)\b|(?<![-\w])(?:{'|'.join(_JARGON)})\b"
    message = re.sub(named, lambda found: _WORDS[found[0]], message).replace(
        "a finite number", "a number"
    )
    return re.sub(r"in the range [\[(](\S+), (\S+?)[\])]", _as_range, message)


def _as_range(found: re.Match[str]) -> str:
    low, high = found.groups()
    if "(" in found[0]:
        return f"above {low}" + ("" if high == "inf" else f" and at most {high}")
    return f"from {low} " + ("up" if high == "inf" else f"to {high}")


def noise_chosen(recipe: Recipe, leads: Sequence[Array]) -> str:
    """What the automatic choice makes of the leads on screen."""
    if recipe[-1]["parameters"].get("noise") != "auto":
        return ""
    share = (
        steps_of(build(recipe))[-1]
        .describe_noise([lead for lead in leads if len(lead)])["coloured"]
        .mean()
    )
    return f"takes {share:.0%} of this page's noise for coloured"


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
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text[:40].replace(",", "."))
    return None if text == "estimated" else text[:40]

"""What earlier releases stored, and what it means today. No other module knows of their ways."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone

# Parameters that earlier releases lacked or left unwritten, and the values that they stood for.
_OF_EVERY_DENOISER = {"axis": -1, "verbose": False}
_WHITE = {**_OF_EVERY_DENOISER, "noise": "white"}
_UNWRITTEN: dict[str, dict[str, Any]] = {
    **dict.fromkeys(["NLMDenoiser", "VMDNLM", "STBEMDNLM", "CollaborativeNLM"], _WHITE),
    **dict.fromkeys(["WaveletDenoiser", "BaselineRemover", "PowerlineRemover"], _OF_EVERY_DENOISER),
    "ECGDenoiser": {**_OF_EVERY_DENOISER, "leads": None, "size": "full", "with_std": False},
    "RhythmFeatures": {"detector": "sleepecg", "rhythm_by_lead": True, "axis": -1},
}
# Where a study holds the hash of its search: in 0.1, and in 0.2 and 0.3.
_FIRST_KEY, _SECOND_KEY = "skecg_search", "skecg_search_2"


def with_unwritten(estimator: str, stored: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters in settings, a provenance or a pickle, for the class of that name."""
    return {**_UNWRITTEN.get(estimator, {}), **stored}


def scorer_state(stored: dict[str, Any], make: Callable[[str], Any]) -> dict[str, Any]:
    """Up to 0.3, a pickled scorer held only its metric's name."""
    return vars(make(stored["name"])) if "name" in stored else stored


def upgraded_network(
    version: int, weights: dict[str, Any], description: dict[str, Any]
) -> dict[str, Any]:
    """The fields of a `Network`.

    Format 2 added the head for the error, and a description. Format 3 added the head for beats and
    rhythms, windows of 40 s, stages of training, and the weighting of matches by their noise.
    Format 4 added the layers between leads.
    """
    if version < 3:
        n_clues = 3 * (len(weights["draft.encode3.a"]) + 1)
        # With a last layer of zeros all matches weigh the same, yet training can go on from here.
        for name, layer in (("a", np.eye(16, n_clues, dtype="f")), ("b", np.zeros((1, 48), "f"))):
            weights[f"match.quiet.{name}"] = layer
            weights[f"match.quiet.{name}.bias"] = np.zeros(len(layer), "f")
    recipe = description.get("recipe") or {"command": "unknown, since the weights were of format 1"}
    return {
        "weights": weights,
        "size": description.get("size", "full"),
        "recipe": recipe if "stages" in recipe else {"stages": [recipe]},
        "has_long_context": version >= 3,
    }


def unrecorded_extras(output: Path) -> list[str]:
    """Up to 0.3, an output's provenance did not list the extras that were written with it."""
    names = [
        output.name + ending for ending in (".quality.csv", ".beats.csv", ".png", ".spectra.png")
    ]
    beats = output.with_suffix(".beats")
    return [*names, beats.name] if beats.is_file() and b"p=" in beats.read_bytes() else names


def first_gap_text(label: str) -> str:
    """In EDF, 0.1 named a gap by its signal's label alone, even where labels repeat."""
    return f"No data in {label}"


def study_held_none_out(study: Any) -> bool:
    return _FIRST_KEY in study.user_attrs


def is_old_study(study: Any) -> bool:
    return study_held_none_out(study) or _SECOND_KEY in study.user_attrs


def denoiser_of_old_study(
    study: Any,
    denoiser: Any,
    describe: Callable[[Any], Any],
    fingerprint: Callable[[Any], str | None],
    score: Callable[[Any], float],
) -> Any:
    """What the same call stood for when the study began, or None if it is another call.

    Its hash was of every bit of the data, in its order in memory, and so may refuse the same
    data. Then the first trial is scored again.
    """
    denoiser = clone(denoiser)
    automatic = (n for n, v in denoiser.get_params().items() if n.endswith("noise") and v == "auto")
    denoiser.set_params(**dict.fromkeys(automatic, "white"))
    if study_held_none_out(study):
        stored, description = study.user_attrs[_FIRST_KEY], _as_first_described(denoiser)
    else:
        stored, description = study.user_attrs[_SECOND_KEY], _less_unwritten(describe(denoiser))
    if fingerprint(description) == stored:
        return denoiser
    first = next((trial for trial in study.trials if trial.state.name == "COMPLETE"), None)
    if first is None or not first.params.keys() <= denoiser.get_params().keys():
        return None
    now = score(clone(denoiser).set_params(**first.params))
    return denoiser if math.isclose(now, first.values[0], rel_tol=1e-4) else None


def _was_hashed(estimator: str, name: str, value: Any) -> bool:
    had_it_from_the_start = (estimator, name) == ("CollaborativeNLM", "noise")
    return had_it_from_the_start or (name, value) not in _UNWRITTEN.get(estimator, {}).items()


def _less_unwritten(description: Any) -> Any:
    if isinstance(description, list):
        return [_less_unwritten(item) for item in description]
    if not isinstance(description, tuple):
        return description
    kind, parameters = description
    return kind, {n: _less_unwritten(v) for n, v in parameters.items() if _was_hashed(kind, n, v)}


def _as_first_described(denoiser: Any) -> list[str]:
    owners = denoiser.get_params() | {"": denoiser}
    description = [type(denoiser).__name__]
    for name, value in denoiser.get_params().items():
        path, _, leaf = name.rpartition("__")
        is_plain = isinstance(value, str | int | float | None) and leaf != "n_jobs"
        if is_plain and _was_hashed(type(owners[path]).__name__, leaf, value):
            description.append(f"{name}={value}")
    return description

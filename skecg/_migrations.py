"""What earlier releases stored, and what it means today."""

from collections.abc import Mapping
from typing import Any

# Parameters that earlier releases lacked or left unwritten, and the values that they stood for.
_OF_EVERY_DENOISER = {"axis": -1, "verbose": False}
_UNWRITTEN: dict[str, dict[str, Any]] = {
    "NLMDenoiser": {"noise": "white"},
    "VMDNLM": {"noise": "white"},
    "STBEMDNLM": {"noise": "white"},
    "CollaborativeNLM": {"noise": "white"},
    "ECGDenoiser": {"leads": None, "size": "full", "with_std": False},
}


def with_unwritten(denoiser: str, stored: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters of stored settings or of a pickle, for the class of that name, made whole."""
    return {**_OF_EVERY_DENOISER, **_UNWRITTEN.get(denoiser, {}), **stored}


def as_written_before(denoiser: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that releases up to 0.3 wrote, and so hashed to recognise a study."""
    unwritten = with_unwritten(denoiser, {})
    if denoiser == "CollaborativeNLM":  # It had `noise` from the start.
        del unwritten["noise"]
    return {n: value for n, value in parameters.items() if (n, value) not in unwritten.items()}

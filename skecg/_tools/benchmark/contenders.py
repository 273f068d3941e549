"""Our denoisers and their peers, by the names that tables show."""

import re
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from typing import Any

import numpy as np
from sklearn.preprocessing import FunctionTransformer

from skecg._calls.recipes import build, recipe_named
from skecg._calls.steps import steps_at_rate
from skecg._core import Array
from skecg._core.dsp import zero_phase

_VARIANTS: dict[str, dict[str, Any]] = {
    "small": {"size": "small"},
    "white": {"noise": "white"},
    "coloured": {"noise": "coloured"},
    "local": {"sigma": "local"},
}
_ROW = re.compile(rf"([^,\s]+)(?:, ({'|'.join(_VARIANTS)})\b)?")
# The references have no baseline, so methods that leave it in get a high-pass in front.
PUBLISHED = ("baseline+nlm", "baseline+vmd-nlm", "baseline+st-bemd-nlm")
_OTHERS = ("baseline+collaborative", "baseline+nlm, white", "baseline+wavelet", "baseline")


def built(names: Iterable[str], fs: float) -> dict[str, Any]:
    """The denoiser of each row, from names such as "ecg, small" that commas may also part."""
    rows = {}
    for methods, variant in _ROW.findall(",".join(names)):
        name = f"{methods}, {variant}" if variant else methods
        rows[name] = build(recipe_named(methods, **_VARIANTS.get(variant, {})), fs)
    return rows


def contenders(denoisers: Any, fs: float) -> dict[str, Any]:
    """Resolve the `denoisers` argument of a benchmark."""
    if denoisers is None:
        return built(["ecg", "ecg, small", *PUBLISHED, *_OTHERS], fs) | peers(fs)
    named = dict(denoisers) if isinstance(denoisers, Mapping) else {"yours": denoisers}
    if not named:
        raise ValueError("denoisers is empty. Name at least one, or pass None for all of skecg's.")
    for denoiser in named.values():
        steps_at_rate(denoiser, fs)
    return named


def peers(fs: float) -> dict[str, Any]:
    """A band-pass, and NeuroKit2 if it is installed."""
    band = {"fs": fs, "low": 0.5, "high": 40}
    found = {"0.5-40 Hz": FunctionTransformer(zero_phase, kw_args=band)}
    if find_spec("neurokit2"):
        for name, method in (("NeuroKit2", "neurokit"), ("NeuroKit2, biosppy", "biosppy")):
            found[name] = FunctionTransformer(_ecg_clean, kw_args={"fs": fs, "method": method})
    return found


def _ecg_clean(X: Array, fs: float, method: str) -> Array:
    import neurokit2

    return np.array([neurokit2.ecg_clean(row, round(fs), method) for row in X])

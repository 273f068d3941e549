"""Our denoisers and their peers, by the names that tables show."""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

import numpy as np
from sklearn.preprocessing import FunctionTransformer

from skecg._core import Array, zero_phase
from skecg.denoisers import build, recipe_named, steps_at_rate

# The references have no baseline, so methods that leave it in get a high-pass in front.
_REAL_NOISE: dict[str, Any] = {"noise": "coloured", "sigma": "local"}
OURS = {
    "ecg": recipe_named("ecg"),
    "ecg, small": recipe_named("ecg", size="small"),
    "baseline+collaborative, coloured": recipe_named("baseline+collaborative", noise="coloured"),
    "baseline+nlm, coloured": recipe_named("baseline+nlm", **_REAL_NOISE),
    "baseline+vmd-nlm, coloured": recipe_named("baseline+vmd-nlm", **_REAL_NOISE),
    # BEMD adds nothing measurable, and takes two thirds of the time.
    "baseline+st-bemd-nlm, coloured": recipe_named(
        "baseline+st-bemd-nlm", n_bimfs=0, **_REAL_NOISE
    ),
    "baseline+nlm, local": recipe_named("baseline+nlm", sigma="local"),
    **{
        f"baseline+{method}": recipe_named(f"baseline+{method}")
        for method in ("collaborative", "vmd-nlm", "st-bemd-nlm", "nlm", "wavelet")
    },
    "baseline": recipe_named("baseline"),
}


def contenders(denoisers: Any, fs: float) -> dict[str, Any]:
    """Resolve the `denoisers` argument of a benchmark."""
    if denoisers is None:
        return {name: build(recipe, fs) for name, recipe in OURS.items()} | peers(fs)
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

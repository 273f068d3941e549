"""The estimators, and the calls that run any of them. Import them from `skecg` itself."""

from skecg.denoisers._assess import assess
from skecg.denoisers._base import BaseDenoiser
from skecg.denoisers._denoise import check_gives, denoise, outputs_of, steps_at_rate
from skecg.denoisers._find_beats import beat_table, find_beats
from skecg.denoisers._nlm import NLMDenoiser
from skecg.denoisers._recipes import (
    Recipe,
    build,
    recipe_named,
    recipe_of,
    resolved_parameters,
    steps_of,
    with_parameters,
)
from skecg.denoisers._recordings import denoise_into, denoise_lazily, steps_for_leads
from skecg.denoisers._stream import Stream
from skecg.denoisers._transformer import SignalTransformer

# isort: split
# For skecg's other packages. Only what is in __all__ is public.
from skecg.denoisers._assess import quality_table
from skecg.denoisers._denoise import comes_as_list
from skecg.denoisers._ecg import ECGDenoiser
from skecg.denoisers._recipes import parameters_of, rate_of_steps, stored_recipe

__all__ = [
    "BaseDenoiser",
    "NLMDenoiser",
    "Recipe",
    "Stream",
    "assess",
    "build",
    "denoise",
    "find_beats",
    "recipe_named",
    "recipe_of",
    "steps_at_rate",
    "steps_of",
    "with_parameters",
]

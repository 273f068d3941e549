"""The estimators, and the calls that run any of them. Import them from `skecg` itself."""

from skecg.denoisers._assess import assess
from skecg.denoisers._base import BaseDenoiser
from skecg.denoisers._denoise import denoise, steps_at_rate, steps_of
from skecg.denoisers._nlm import NLMDenoiser
from skecg.denoisers._recipes import Recipe, build, recipe_named, recipe_of, with_parameters
from skecg.denoisers._stream import Stream

# isort: split
# For skecg's other packages. Only what is in __all__ is public.
from skecg.denoisers._assess import quality_table
from skecg.denoisers._denoise import check_knows_its_error, comes_as_list, knows_its_error
from skecg.denoisers._ecg import ECGDenoiser
from skecg.denoisers._recipes import parameters_of, stated_parameters

__all__ = [
    "BaseDenoiser",
    "NLMDenoiser",
    "Recipe",
    "Stream",
    "assess",
    "build",
    "denoise",
    "recipe_named",
    "recipe_of",
    "steps_at_rate",
    "steps_of",
    "with_parameters",
]

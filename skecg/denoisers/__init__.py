"""The estimators. Import them from `skecg` itself."""

from skecg.denoisers._base import BaseDenoiser
from skecg.denoisers._denoise import denoise, steps_at_rate, steps_of
from skecg.denoisers._nlm import NLMDenoiser
from skecg.denoisers._recipes import Recipe, build, recipe_named, recipe_of, with_parameters

__all__ = [
    "BaseDenoiser",
    "NLMDenoiser",
    "Recipe",
    "build",
    "denoise",
    "recipe_named",
    "recipe_of",
    "steps_at_rate",
    "steps_of",
    "with_parameters",
]

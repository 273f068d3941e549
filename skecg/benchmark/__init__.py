"""How much real noise a denoiser removes, what it keeps, and what that is worth downstream."""

from skecg.benchmark._evaluate import evaluate
from skecg.benchmark._report import Report

__all__ = ["Report", "evaluate"]

"""How much real noise a denoiser removes, what it keeps, and what that is worth downstream."""

from skecg.benchmark._evaluate import evaluate
from skecg.benchmark._report import Report
from skecg.benchmark._study import classifier_study
from skecg.benchmark._study_report import Study

__all__ = ["Report", "Study", "classifier_study", "evaluate"]

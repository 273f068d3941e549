"""How much real noise a denoiser removes, what it keeps, and what that is worth downstream."""

from skecg.benchmark._evaluate import evaluate
from skecg.benchmark._report import Report
from skecg.benchmark._rhythm_report import RhythmStudy
from skecg.benchmark._rhythm_study import rhythm_study
from skecg.benchmark._study import classifier_study
from skecg.benchmark._study_report import Study

# isort: split
# For skecg's other packages. Only what is in __all__ is public.
from skecg.benchmark._contenders import peers, rows_named
from skecg.benchmark._strips import rate_of

__all__ = ["Report", "RhythmStudy", "Study", "classifier_study", "evaluate", "rhythm_study"]

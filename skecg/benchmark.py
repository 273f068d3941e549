"""How much real noise a denoiser removes, what it keeps, and what that is worth downstream."""

from skecg._tools.benchmark.diagnosis_study import DiagnosisStudy, diagnosis_study
from skecg._tools.benchmark.evaluate import evaluate
from skecg._tools.benchmark.report import Report
from skecg._tools.benchmark.rhythm_study import RhythmStudy, rhythm_study
from skecg._tools.benchmark.study import Study, classifier_study

__all__ = [
    "DiagnosisStudy",
    "Report",
    "RhythmStudy",
    "Study",
    "classifier_study",
    "diagnosis_study",
    "evaluate",
    "rhythm_study",
]

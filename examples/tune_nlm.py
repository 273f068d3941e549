"""Tune P, M and λ/σ with GridSearchCV and with Optuna. Needs no data."""

from sklearn.model_selection import GridSearchCV, GroupKFold

from skecg import NLMDenoiser, plot
from skecg.datasets import make_pairs
from skecg.metrics import denoising_scorer
from skecg.tuning import param_grid, tune

# Pass "DS1" or a list of MIT-BIH records first, to use real signals.
noisy, clean, patients = make_pairs(noise="white", snr=10, random_state=0)
denoiser = NLMDenoiser(fs=360)

grid = GridSearchCV(
    denoiser,
    param_grid(denoiser),
    scoring=denoising_scorer("snr_improvement"),
    cv=GroupKFold(3),
    error_score="raise",
).fit(noisy, clean, groups=patients)
print(f"Grid:   {grid.best_score_:.2f} dB with {grid.best_params_}")

best, study = tune(denoiser, noisy, clean, groups=patients)
print(f"Optuna: {study.best_value:.2f} dB with {best}")
print("On patients that it never saw:", study.user_attrs["held_out"])
plot.search(study).savefig("search.png")

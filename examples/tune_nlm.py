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
    param_grid(denoiser) | {"search_half_width": [2000]},
    scoring=denoising_scorer("snr_improvement"),
    cv=GroupKFold(3),
    error_score="raise",
).fit(noisy, clean, groups=patients)
print(f"Grid: {grid.best_params_}")

best, study = tune(denoiser, noisy, clean, groups=patients)
held_out = study.user_attrs["held_out"]["best"]
print(f"Optuna: {held_out:.2f} dB on patients that it never saw, with {best}")
plot.search(study).savefig("search.png")

"""From signal to label: choose a denoiser by the classifier behind it. Needs MIT-BIH."""

from tempfile import TemporaryDirectory

import optuna
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import classification_report
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import Pipeline

from skecg import BaselineRemover, ECGDenoiser
from skecg.datasets import fetch_beats
from skecg.features import BeatFeatures

noise = {"noise": "mixed", "snr": 0, "random_state": 0}
classifier = HistGradientBoostingClassifier(max_depth=2, early_stopping=False, random_state=0)

# A denoiser inside the Pipeline runs on every window, so search on a sample of the beats.
X, y, patients = fetch_beats([106, 119, 208, 223], per_record=60, source="train", **noise)
is_ventricular = y == "V"
folds = GroupKFold(2)
with TemporaryDirectory() as cache:
    steps = [("denoiser", ECGDenoiser(360)), ("features", BeatFeatures(360)), ("model", classifier)]
    pipeline = Pipeline(steps, memory=cache)
    choices = {"denoiser": ["passthrough", BaselineRemover(360), ECGDenoiser(360)]}
    search = GridSearchCV(pipeline, choices, scoring="f1", cv=folds, error_score="raise")
    search.fit(X, is_ventricular, groups=patients)
    print("F1 of each choice:", search.cv_results_["mean_test_score"].round(2))

    def score(trial: optuna.Trial) -> float:
        pipeline.set_params(denoiser__strength=trial.suggest_float("strength", 0.5, 1.2))
        options = {"groups": patients, "cv": folds, "scoring": "f1", "error_score": "raise"}
        return cross_val_score(pipeline, X, is_ventricular, **options).mean()

    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0))
    study.optimize(score, n_trials=2)

# For whole databases, denoise each record once and then cut it. Leave out duration for all.
options = {"denoiser": ECGDenoiser(360, **study.best_params), "duration": 120, **noise}
train = fetch_beats("DS1", source="train", **options)
test = fetch_beats("DS2", source="test", **options)
model = Pipeline(steps[1:]).fit(train.X, train.y)
print(classification_report(test.y, model.predict(test.X), labels=["N", "S", "V"], zero_division=0))

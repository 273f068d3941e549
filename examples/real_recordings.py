"""The published methods on real hand-held ECGs: denoise, classify and look. Needs PhysioNet."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import f1_score
from sklearn.pipeline import make_pipeline

from skecg import STBEMDNLM, VMDNLM, NLMDenoiser, denoise
from skecg.datasets import fetch_cinc2017
from skecg.features import RhythmFeatures
from skecg.tuning import TunedDenoiser, save_settings

FS = 300
n_records, n_trials = (60, 10) if "--quick" in sys.argv else (800, 40)
known = fetch_cinc2017("train")[:n_records]
unseen = fetch_cinc2017("test")[: n_records // 2]
X = [record.signals[0] for record in known]
y = [record.label for record in known]

# 1. The denoiser needs only the rate, and says what it finds.
print(NLMDenoiser(fs=FS).describe_noise(X[:5]).round(3))

# 2. Tuned on the noisy recordings alone, as the first step of a classifier.
model = make_pipeline(
    TunedDenoiser(NLMDenoiser(fs=FS), n_trials=n_trials),
    RhythmFeatures(FS),
    HistGradientBoostingClassifier(max_depth=3, random_state=0),
).fit(X, y)
print("Tuned:", model[0].best_estimator_)
predicted = model.predict([record.signals[0] for record in unseen])
f1 = f1_score([record.label for record in unseen], predicted, labels=list("NAO"), average="macro")
print(f"Mean F1 of normal, fibrillation and other rhythms, on {len(unseen)} test records: {f1:.2f}")
save_settings("tuned.json", model[0], overwrite=True)  # for `skecg denoise --settings`

# 3. Before and after, on a test record.
(record,) = fetch_cinc2017("A00031")
raw = record.signals[0]
time = np.arange(len(raw)) / FS
rows = {f"Recorded: {record.name} of the 2017 PhysioNet challenge (Clifford et al. 2017)": raw}
for denoiser in (NLMDenoiser(fs=FS), VMDNLM(fs=FS), STBEMDNLM(fs=FS)):
    rows[str(denoiser)] = denoise(raw, FS, denoiser)
figure, grid = plt.subplots(4, figsize=(10, 6), sharex=True, sharey=True, layout="constrained")
shown = slice(5 * FS, 15 * FS)
for axes, (title, signal) in zip(grid, rows.items(), strict=True):
    axes.plot(time[shown], signal[shown], "0.25" if signal is raw else "#0b4f9c", linewidth=0.9)
    axes.set_title(title, loc="left", fontsize="medium")
    axes.set_ylabel("mV")
grid[-1].set(xlabel="Time (s)", xlim=(5, 15))
figure.savefig("published.png")

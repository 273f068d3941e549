"""From a folder of 12-lead ECGs to cross-validated scores for atrial fibrillation. Needs PhysioNet.

The folder is $SKECG_DATA/chapman. For your own, see load_folder's labels and groups.
"""

import os
import sys

from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import StratifiedGroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from skecg import ECGDenoiser
from skecg.datasets import load_folder
from skecg.features import RhythmFeatures

folder = f"{os.environ['SKECG_DATA']}/chapman/WFDBRecords/01/013"  # The network never met these.
data = load_folder(
    folder, fs=100, duration=10, leads=["I", "II"] if "--quick" in sys.argv else None
)
y = data.y[:, data.classes.index("164889003")]  # SNOMED CT's code for atrial fibrillation
model = make_pipeline(
    ECGDenoiser(data.fs, leads=data.leads),
    RhythmFeatures(data.fs),
    HistGradientBoostingClassifier(max_depth=2, min_samples_leaf=5),
)
folds = StratifiedGroupKFold(3)  # No patient is on both sides.
print(cross_val_score(model, data.X, y, groups=data.groups, cv=folds, scoring="roc_auc").round(2))

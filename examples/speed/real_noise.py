"""The published methods on real 12-lead records, against NeuroKit2. Needs PhysioNet."""

from functools import partial

import neurokit2
import numpy as np
from timing import best_times, is_quick

from skecg import STBEMDNLM, VMDNLM, NLMDenoiser
from skecg.datasets import fetch_chapman

FS = 500
quick = is_quick(__doc__)
X = np.array([record.signals for record in fetch_chapman("test")[: 1 if quick else 40]])
denoisers = [
    NLMDenoiser(fs=FS),
    NLMDenoiser(fs=FS, noise="coloured"),
    NLMDenoiser(fs=FS, sigma=0.01),
    VMDNLM(fs=FS),
    STBEMDNLM(fs=FS),
]
peer, *ours = best_times(
    lambda: [neurokit2.ecg_clean(lead, FS) for record in X for lead in record],
    *(partial(denoiser.transform, X) for denoiser in denoisers),
    rounds=0 if quick else 2,
)
for denoiser, seconds in zip(denoisers, ours, strict=True):
    print(
        f"{denoiser!s:40}{1000 * seconds / len(X):6.0f} ms, {seconds / peer:5.1f} times NeuroKit2's"
    )

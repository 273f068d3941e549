"""Table 1 of Singh and Pradhan (2018): MSE in 1e-4 mV², at 5 dB. Needs MIT-BIH."""

import numpy as np
import pandas as pd

from skecg import VMDNLM, CollaborativeNLM, NLMDenoiser, denoise, metrics
from skecg.datasets import make_pairs

RECORDS = [100, 103, 104, 105, 106, 115, 215]
PUBLISHED = {
    "NLM, published": [13, 41, 45, 47, 68, 41, 27],
    "VMD-NLM, published": [9, 20, 25, 27, 30, 24, 23],
}


def mse(kind: type, noise: str) -> np.ndarray:
    """The first 10 s of each record, with σ known; the mean of five draws."""
    errors = []
    for draw in range(5):
        noisy, clean, _ = make_pairs(
            RECORDS, noise=noise, snr=5, source="test", highpass=None, random_state=draw
        )
        pairs = zip(noisy, clean, strict=True)
        denoised = [denoise(x, 360, kind(sigma=(x - y).std())) for x, y in pairs]
        errors.append(metrics.mse(clean, denoised, average=False))
    return 1e4 * np.mean(errors, axis=0)


for noise, title, published in (("white", "White noise", PUBLISHED), ("em", "Motion noise", {})):
    rows = {kind.__name__: mse(kind, noise) for kind in (NLMDenoiser, VMDNLM, CollaborativeNLM)}
    table = pd.DataFrame(published | rows, index=RECORDS).T
    print(f"{title}\n{table.assign(mean=table.mean(axis=1)).round(1)}\n")

"""Tables 1 to 5 of Bing et al. (2024), as mean output SNR in dB. Needs MIT-BIH.

The paper's SNR, MSE and PRD columns disagree with one another, so only SNR is compared.
It names neither its strips nor its filters; these are the first 10 s of each record,
less its median baseline, with three draws of the noise.
"""

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from skecg import STBEMDNLM, BaselineRemover, NLMDenoiser, PowerlineRemover, WaveletDenoiser
from skecg.datasets import add_noise, make_pairs
from skecg.metrics import snr

LEVELS = [0, 5, 10]
PUBLISHED = {
    "mains": [10.5, 12.1, 13.9],
    "white": [8.3, 12.5, 14.0],
    "bw": [4.0, 8.6, 13.8],
    "ma": [6.5, 9.0, 11.9],
    "em": [3.9, 10.2, 13.3],
}
PAPER = {"fs": 360, "noise": "white"}
filters = BaselineRemover(360, method="median"), PowerlineRemover(360)
DENOISERS = {
    "STBEMDNLM": STBEMDNLM(**PAPER),
    "filters + STBEMDNLM": make_pipeline(*filters, STBEMDNLM(**PAPER)),
    "filters alone": make_pipeline(*filters),
    "wavelet": WaveletDenoiser(fs=360),
    "NLM": NLMDenoiser(**PAPER),
}


records = make_pairs([105, 117, 212, 230, 232], duration=20, highpass=None).clean
clean = np.tile(filters[0].transform(records)[:, :3600], (3, 1))
for noise, published in PUBLISHED.items():
    inputs = [add_noise(clean, 360, noise, n, source="test", random_state=0) for n in LEVELS]
    rows = {
        name: [snr(clean, denoiser.transform(noisy)) for noisy in inputs]
        for name, denoiser in DENOISERS.items()
    }
    table = pd.DataFrame({"published": published} | rows, index=[f"{n} dB" for n in LEVELS]).T
    print(f"Noise: {noise}\n{table.round(1)}\n")

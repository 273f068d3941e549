"""ECGDenoiser's gain where it has 40 s of context. Needs PhysioNet."""

import sys

import numpy as np

from skecg import denoise
from skecg.datasets import add_noise, make_pairs
from skecg.metrics import snr_improvement

records = [100] if "--quick" in sys.argv else "DS2"
clean = make_pairs(records, starts=[300, 900], duration=40, highpass=0.5).clean
middle = slice(15 * 360, 25 * 360)


def noise_of(kind: str) -> np.ndarray:
    if kind != "handheld":
        return add_noise(clean, 360, kind, 5, source="test", random_state=0) - clean
    # Extracted noise is short, so four windows go end to end, each brought to zero at its ends.
    strips = clean.reshape(-1, 3600)
    windows = add_noise(strips, 360, kind, 5, source="test", random_state=0) - strips
    joined = (windows - np.linspace(windows[:, 0], windows[:, -1], 3600).T).reshape(clean.shape)
    joined -= joined.mean(axis=1, keepdims=True)
    return joined * (clean.std(axis=1) / joined.std(axis=1))[:, None] * 10 ** (-5 / 20)


for kind in ("white", "em", "mixed", "handheld"):
    noisy = clean + noise_of(kind)
    gain = snr_improvement(clean[:, middle], denoise(noisy, 360)[:, middle], noisy[:, middle])
    print(f"{kind}: {gain:.1f} dB")

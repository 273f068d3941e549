"""What each stage of the two hybrids adds, and what a local noise level does. Needs PhysioNet."""

import sys

from skecg import STBEMDNLM, VMDNLM, CollaborativeNLM, NLMDenoiser, WaveletDenoiser
from skecg.datasets import make_pairs
from skecg.metrics import denoising_scorer

STARTS = [300] if "--quick" in sys.argv else [300, 600, 900, 1200, 1500]
RECORDS = [100] if "--quick" in sys.argv else "DS2"
options = {"snr": 5, "starts": STARTS, "highpass": 0.5, "random_state": 0}
steady, changing = (
    make_pairs(RECORDS, noise=noise, **options)[:2] for noise in ("white", "changing")
)

PAPER = {"fs": 360, "noise": "white"}
gain = denoising_scorer()

print("Gain in dB, in white noise at 5 dB")
for name, denoiser in {
    "VMDNLM": VMDNLM(**PAPER),
    "  without the second VMD stage": VMDNLM(n_modes=0, **PAPER),
    "  without NLM": VMDNLM(bandwidth=1e-3, **PAPER),
    "STBEMDNLM": STBEMDNLM(**PAPER),
    "  without BEMD": STBEMDNLM(n_bimfs=0, **PAPER),
    "  without NLM ": STBEMDNLM(bandwidth=1e-3, **PAPER),
}.items():
    print(f"{name:32}{gain(denoiser, *steady):5.1f}")

print(f"\n{'':18}{'steady':>8}{'local':>8}{'changing':>10}{'local':>8}")
for kind in (NLMDenoiser, VMDNLM, STBEMDNLM, CollaborativeNLM, WaveletDenoiser):
    white = {"fs": 360} if kind is WaveletDenoiser else PAPER
    gains = [
        gain(kind(sigma=sigma, **white), *pair)
        for pair in (steady, changing)
        for sigma in (None, "local")
    ]
    print("{:18}{:8.1f}{:8.1f}{:10.1f}{:8.1f}".format(kind.__name__, *gains))

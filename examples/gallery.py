"""Every denoiser on the noise that it is for, and what P, M and λ/σ do. Needs no data."""

import matplotlib.pyplot as plt
import numpy as np

from skecg import (
    STBEMDNLM,
    VMDNLM,
    BaselineRemover,
    CollaborativeNLM,
    ECGDenoiser,
    NLMDenoiser,
    PowerlineRemover,
    WaveletDenoiser,
    denoise,
)
from skecg.datasets import make_pairs
from skecg.metrics import snr_improvement

TIME = np.arange(3600) / 360


def draw(axes: plt.Axes, title: str, denoiser: object, noise: str, snr: float) -> None:
    noisy, clean, _ = (
        part[2] for part in make_pairs(noise=noise, snr=snr, highpass=0.5, random_state=0)
    )
    denoised = denoise(noisy, 360, denoiser)
    axes.plot(TIME, noisy, "0.75", TIME, denoised, "C0", linewidth=0.8)
    axes.set_title(f"{title}: {snr_improvement(clean, denoised, noisy):+.1f} dB", fontsize="medium")


figure, grid = plt.subplots(4, 2, figsize=(11, 7), sharex=True, sharey=True, layout="constrained")
DENOISERS = [
    (ECGDenoiser(360), "mixed"),
    (CollaborativeNLM(fs=360), "changing"),
    (NLMDenoiser(fs=360), "em"),
    (VMDNLM(fs=360), "white"),
    (STBEMDNLM(fs=360), "white"),
    (WaveletDenoiser(fs=360), "white"),
    (BaselineRemover(360), "bw"),
    (PowerlineRemover(360), "mains"),
]
for axes, (denoiser, noise) in zip(grid.flat, DENOISERS, strict=True):
    draw(axes, f"{denoiser}, {noise} noise", denoiser, noise, 3)
grid[0, 0].set_xlim(2, 8)
figure.supxlabel("Time (s); a synthetic ECG at 3 dB, before in grey")
figure.supylabel("mV")
figure.savefig("denoisers.png")

figure, grid = plt.subplots(3, 3, figsize=(11, 6), sharex=True, sharey=True, layout="constrained")
PARAMETERS = {
    ("P", "patch_half_width"): (1, 10, 100),
    ("M", "search_half_width"): (20, 400, 3600),
    ("λ/σ", "bandwidth"): (0.3, 0.6, 4),
}
for row, ((symbol, name), values) in zip(grid, PARAMETERS.items(), strict=True):
    for axes, value in zip(row, values, strict=True):
        draw(axes, f"{symbol} = {value}", NLMDenoiser(noise="white", **{name: value}), "white", 10)
grid[0, 0].set_xlim(4, 6)
figure.supxlabel("Time (s); NLMDenoiser on a synthetic ECG in white noise at 10 dB")
figure.supylabel("mV")
figure.savefig("parameters.png")

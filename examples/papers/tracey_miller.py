"""Redraw figures 2 to 5 of Tracey and Miller (2012). Needs MIT-BIH."""

import matplotlib.pyplot as plt
import numpy as np

from skecg import NLMDenoiser, WaveletDenoiser, metrics
from skecg.datasets import add_noise, make_pairs

RECORDS = [100, 103, 104, 105, 106, 115, 215]
noisy, clean, _ = make_pairs(
    RECORDS, noise="white", snr=10, duration=60, highpass=None, random_state=0
)


def gains(*parameters: float) -> np.ndarray:
    denoised = NLMDenoiser(*parameters, noise="white").transform(noisy)
    return metrics.snr_improvement(clean, denoised, noisy, average=False)


figure = plt.figure(figsize=(12, 10), layout="constrained")
layout = [["2"] * 3 + ["3"] * 3, ["4a"] * 6, ["4b"] * 6, ["5a", "5a", "5b", "5b", "5c", "5c"]]
panels = figure.subplot_mosaic(layout, height_ratios=[3, 1.6, 1.6, 2.4])

patches = [2, 4, 6, 8, 10, 12, 16, 20, 30]
for search in (100, 500, 1000, 2000, 4000):
    table = np.array([gains(patch, search, 0.6) for patch in patches])
    spread = table.std(axis=1) if search in (100, 4000) else None
    panels["2"].errorbar(patches, table.mean(axis=1), spread, label=f"M = {search}", capsize=2)
    best = patches[table.mean(axis=1).argmax()]
    print(f"M = {search}: {table[patches.index(10)].mean():.1f} dB at P = 10; best P = {best}")
panels["2"].set(title="Figure 2: λ = 0.6σ", xlabel="P (samples)", ylabel="Gain (dB)")
panels["2"].legend(ncols=3, loc="lower left", fontsize="small")

bandwidths = np.arange(0.2, 1.45, 0.05)
table = np.array([gains(10, 2000, bandwidth) for bandwidth in bandwidths])
panels["3"].errorbar(bandwidths, table.mean(axis=1), table.std(axis=1), capsize=2)
panels["3"].set(title="Figure 3: P = 10, M = 2000", xlabel="λ/σ", ylabel="Gain (dB)")
print(f"Best λ/σ = {bandwidths[table.mean(axis=1).argmax()]:.2f}")
print(f"With each record's best λ: {table.max(axis=0).mean():.2f} dB")
print(f"With SURE: {gains(10, 2000, 'sure').mean():.2f} dB")

time = np.arange(1440) / 360
sigma = (noisy - clean)[0].std()
for panel, x, share, title in (("4a", clean, 0.2, "as recorded"), ("4b", noisy, 1, "at 10 dB")):
    denoised = NLMDenoiser(sigma=share * sigma, fs=360).transform(x[:1])
    panels[panel].plot(time, x[0, :1440], "0.65", label="before")
    panels[panel].plot(time, denoised[0, :1440], lw=1, label="after")
    panels[panel].set(title=f"Figure 4: record 100 {title}", xlabel="Time (s)", ylabel="mV")
panels["4a"].legend(loc="upper right")

levels = [0, 5, 10, 15, 20]
inputs = [add_noise(clean, 360, "white", level, random_state=0) for level in levels]
rivals = {
    "NLM": NLMDenoiser(noise="white", fs=360),
    "soft wavelet": WaveletDenoiser(mode="soft", fs=360),
}
for name, denoiser in rivals.items():
    pairs = [(denoiser.transform(x), x) for x in inputs]
    panels["5a"].plot(levels, [metrics.snr_improvement(clean, *p) for p in pairs], "o-", label=name)
    panels["5b"].plot(levels, [metrics.mse(clean, p[0]) for p in pairs], "o-")
    panels["5c"].plot(levels, [metrics.prd(clean, p[0]) for p in pairs], "o-")
for panel, label in (("5a", "Gain (dB)"), ("5b", "MSE (mV²)"), ("5c", "PRD (%)")):
    panels[panel].set(title="Figure 5", xlabel="Input SNR (dB)", ylabel=label)
panels["5a"].legend()
figure.savefig("tracey_miller.png")

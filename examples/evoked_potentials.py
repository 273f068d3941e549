"""CollaborativeNLM on a signal that is no ECG: single trials of a simulated evoked potential."""

import matplotlib.pyplot as plt
import numpy as np

from skecg import CollaborativeNLM, denoise
from skecg.datasets import add_noise
from skecg.metrics import snr_improvement

FS = 500
rng = np.random.default_rng(0)
time = np.arange(40 * FS) / FS
clean = np.zeros_like(time)
for stimulus in np.cumsum(rng.uniform(0.6, 0.9, 50)):  # The denoiser is not told these.
    for latency, width, microvolts in [(0.1, 0.015, -5), (0.18, 0.025, 6), (0.3, 0.04, 3)]:
        size = microvolts * rng.normal(1, 0.1)
        clean += size * np.exp(-0.5 * ((time - stimulus - latency) / width) ** 2)
noisy = add_noise(clean, FS, "white", snr=-3, random_state=rng)

# A patch should hold one whole response, and the search should reach many.
denoiser = CollaborativeNLM(patch_half_width=100, search_half_width=10 * FS, stack_size=20, fs=FS)
denoised = denoise(noisy, FS, denoiser)
print(f"Gain: {snr_improvement(clean, denoised, noisy):.1f} dB")

figure, axes = plt.subplots(figsize=(10, 3), layout="constrained")
for signal, style, label in [
    (noisy, "0.8", "noisy"),
    (clean, "k", "true"),
    (denoised, "C3", "denoised"),
]:
    axes.plot(time, signal, style, linewidth=1, label=label)
axes.set(xlim=(20, 25), xlabel="Time (s)", ylabel="µV")
figure.legend(loc="outside upper center", ncols=3)
figure.savefig("evoked.png")

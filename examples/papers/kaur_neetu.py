"""Repeat the experiment of Kaur and Neetu (2016): NLM with preselection, in pulse noise.

Their three synthetic signals are not specified, so only the experiment's form carries over.
Their PSNR fits a peak value of 256, which is used here too.
"""

import matplotlib.pyplot as plt
import numpy as np

from skecg import NLMDenoiser, metrics
from skecg.datasets import add_noise, make_ecg

clean = np.array([make_ecg(20, heart_rate=rate, random_state=rate) for rate in (60, 75, 90)])

print(f"{'SNR':>4} {'δ':>6} {'MSE in':>9} {'MSE out':>9} {'PSNR':>6}")
for snr in (5, 10, 15, 20):
    noisy = add_noise(clean, 360, "pulse", snr, random_state=0)
    sigma = float((noisy - clean).std())  # Sparse pulses would escape the robust estimate.
    for delta in (None, 0.02, 0.005):
        denoised = NLMDenoiser(10, 5000, 0.7, sigma=sigma, preselection=delta).transform(noisy)
        errors = f"{metrics.mse(clean, noisy):9.5f} {metrics.mse(clean, denoised):9.5f}"
        print(f"{snr:4} {delta or '-':>6} {errors} {metrics.psnr(clean, denoised, peak=256):6.1f}")

denoised = NLMDenoiser(10, 5000, 0.7, sigma=sigma, preselection=0.02).transform(noisy)
figure, rows = plt.subplots(3, figsize=(10, 5), sharex=True, sharey=True, layout="constrained")
signals = {"Synthetic ECG": clean, "With pulses at 20 dB": noisy, "Denoised": denoised}
for axes, (title, signal) in zip(rows, signals.items(), strict=True):
    axes.plot(np.arange(1440) / 360, signal[0, :1440], linewidth=0.8)
    axes.set(title=title, ylabel="mV")
figure.supxlabel("Time (s)")
figure.savefig("kaur_neetu.png")

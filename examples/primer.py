"""The primer's pictures: a beat's waves, twelve leads, and each kind of noise. Needs PhysioNet."""

import matplotlib.pyplot as plt
import numpy as np

from skecg import ECGDenoiser, assess, denoise, plot
from skecg.datasets import add_noise, fetch_chapman, make_ecg

ecg, peaks, _ = make_ecg(10, 500, heart_rate=60, random_state=0, return_beats=True)
beat = ecg[peaks[3] - 175 : peaks[3] + 250]
time = np.arange(-175, 250) / 500
figure, axes = plt.subplots(figsize=(8, 2.8), layout="constrained")
axes.plot(time, beat, "k")
for name, start, stop in [
    ("P wave", -0.24, -0.11),
    ("QRS", -0.05, 0.05),
    ("ST", 0.06, 0.13),
    ("T wave", 0.14, 0.38),
]:
    axes.axvspan(start, stop, color="C0", alpha=0.12)
    axes.text((start + stop) / 2, 1.02, name, ha="center", transform=axes.get_xaxis_transform())
axes.set(xlabel="Seconds from the R peak (a synthetic beat)", ylabel="mV")
figure.savefig("waves.png")

(record,) = fetch_chapman("JS00402")
added = add_noise(record.signals[8], 500, "handheld", -3, source="test", random_state=1)
noisy = np.vstack([record.signals[:8], added, record.signals[9:]])
denoiser = ECGDenoiser(500, leads=record.leads)
plot.before_after(
    noisy,
    denoise(noisy, 500, denoiser),
    500,
    leads=record.leads,
    title="Chapman-Shaoxing JS00402 (Zheng et al. 2020), with noise added to V3",
    quality=assess(noisy, 500, denoiser),
).savefig("twelve_leads.png")

KINDS = {
    "white": "White: the amplifier",
    "mains": "Mains: the power line",
    "bw": "Wander (bw): breathing",
    "ma": "Muscle (ma): tensing",
    "em": "Motion (em): an electrode shifts",
    "handheld": "Hand-held: fingers slip",
}
figure, grid = plt.subplots(3, 2, figsize=(11, 5), sharex=True, sharey=True, layout="constrained")
for axes, (kind, title) in zip(grid.flat, KINDS.items(), strict=True):
    noisy = add_noise(
        ecg[:3000], 500, kind, 0 if kind != "white" else 8, source="test", random_state=1
    )
    axes.plot(np.arange(3000) / 500, noisy, "k", linewidth=0.6)
    axes.set_title(title, fontsize="medium")
figure.supxlabel("Time (s)")
figure.supylabel("mV")
figure.savefig("noises.png")

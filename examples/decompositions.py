"""The modes that VMDNLM works on, and the BIMFs of STBEMDNLM, before and after denoising."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.fft import dct, idct

from skecg import STBEMDNLM, VMDNLM, denoise
from skecg.datasets import add_noise, make_ecg
from skecg.decomposition import bemd, stransform, vmd

FS = 360
noisy = add_noise(make_ecg(10, FS, random_state=0), FS, "white", snr=5, random_state=0)
shown = slice(3 * FS, 6 * FS)
time = np.arange(len(noisy))[shown] / FS

figure, grid = plt.subplots(
    4, 2, figsize=(11, 5.5), sharex=True, sharey="row", layout="constrained"
)
denoised = denoise(noisy, FS, VMDNLM(fs=FS))
for (left, right), mode, centre in zip(grid, *vmd(noisy, 4, alpha=500, fs=FS), strict=True):
    # A mode is a filter's output, so the same filter shows what is left of it.
    after = idct(dct(denoised) * dct(mode) / dct(noisy))
    for axes, x, title in (
        (left, mode, f"Mode at {centre:.0f} Hz"),
        (right, after, "After VMDNLM"),
    ):
        axes.plot(time, x[shown], linewidth=0.8)
        axes.set_title(title, fontsize="medium")
figure.supxlabel("Time (s)")
figure.supylabel("mV")
figure.savefig("modes.png")

figure, grid = plt.subplots(4, 2, figsize=(11, 7), sharex=True, sharey=True, layout="constrained")
signals = {"Noisy": noisy, "After STBEMDNLM": denoise(noisy, FS, STBEMDNLM(fs=FS))}
names = ["S-transform's magnitude", "BIMF 1", "BIMF 2", "residue"]
for column, (title, x) in zip(grid.T, signals.items(), strict=True):
    magnitude = np.abs(stransform(x[shown], width=0.4))[1:271:3, ::3]  # up to 90 Hz
    bimfs, residue = bemd(magnitude, 2)
    for axes, image, name in zip(column, [magnitude, *bimfs, residue], names, strict=True):
        scale = (
            {"vmin": -0.06, "vmax": 0.06, "cmap": "RdBu_r"}
            if "BIMF" in name
            else {"vmin": 0, "vmax": 0.25}
        )
        drawn = axes.imshow(image, origin="lower", aspect="auto", extent=(3, 6, 0, 90), **scale)
        axes.set_title(f"{title}: {name}", fontsize="medium")
        figure.colorbar(drawn, label="mV")
figure.supxlabel("Time (s)")
figure.supylabel("Frequency (Hz)")
figure.savefig("bimfs.png")

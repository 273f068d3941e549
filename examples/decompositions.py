"""The modes that VMDNLM works on, and the planes of STBEMDNLM, before and after NLM."""

import matplotlib.pyplot as plt
import numpy as np

from skecg import STBEMDNLM, VMDNLM
from skecg.datasets import add_noise, make_ecg

FS = 360
noisy = add_noise(make_ecg(10, FS, random_state=0), FS, "white", snr=5, random_state=0)

before, after, centres = VMDNLM(fs=FS, noise="white").decompose(noisy)
names = [f"Mode at {centre:.0f} Hz" for centre in centres] + ["The first stage's fast modes"]
figure, grid = plt.subplots(
    4, 2, figsize=(11, 5.5), sharex=True, sharey="row", layout="constrained"
)
for row, name, *pair in zip(grid, names, before, after, strict=True):
    for axes, mode, title in zip(row, pair, (name, "After"), strict=True):
        axes.plot(np.arange(len(mode)) / FS, mode, linewidth=0.8)
        axes.set_title(title, fontsize="medium")
        axes.set_xlim(3, 6)
figure.supxlabel("Time (s)")
figure.supylabel("mV")
figure.savefig("modes.png")

planes = STBEMDNLM(fs=FS, noise="white").decompose(noisy)
figure, grid = plt.subplots(4, 2, figsize=(11, 7), sharex=True, sharey=True, layout="constrained")
signed = {"vmin": -1.5, "vmax": 1.5, "cmap": "RdBu_r"}
positive = {"vmin": 0, "vmax": 8}
images = [
    (f"{name}{when}", plane[index], positive if name == "Residue" else signed)
    for index, name in enumerate(["BIMF 1", "BIMF 2", "Residue"])
    for when, plane in (("", planes.before), (", after NLM", planes.after))
]
images += [("Their sum: the S-transform's magnitude", planes.before.sum(axis=0), positive)]
images += [("The share that is kept", planes.gains, {"vmin": 0, "vmax": 1, "cmap": "Greys"})]
for axes, (title, image, scale) in zip(grid.flat, images, strict=True):
    figure.colorbar(axes.pcolormesh(planes.times, planes.frequencies, image, **scale))
    axes.set(xlim=(3, 6), yscale="log")
    axes.set_title(title, fontsize="medium")
    axes.yaxis.set_major_formatter("{x:g}")
figure.supxlabel("Time (s); colours are in noise levels")
figure.supylabel("Frequency (Hz)")
figure.savefig("bimfs.png")

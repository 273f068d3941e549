"""Really noisy hand-held test records, through NeuroKit2 and skecg. Needs PhysioNet."""

import matplotlib.pyplot as plt
import neurokit2
import numpy as np

from skecg import assess, denoise
from skecg.datasets import fetch_cinc2017

FS = 300
noisy = [record for record in fetch_cinc2017("test") if record.label == "~"][:20]


def noisiest_strip(x: np.ndarray) -> slice:
    """Ten seconds, after the first two, in which a recorder is still settling."""
    starts = range(2 * FS, max(len(x) - 10 * FS, 2 * FS + 1), FS)
    start = max(starts, key=lambda first: np.abs(x[first : first + 10 * FS]).mean())
    return slice(start, start + 10 * FS)


def shade(axes: plt.Axes, x: np.ndarray) -> None:
    for second, grade in assess(x, FS).query("grade != 'good'")[["second", "grade"]].to_numpy():
        colour = "#f2b134" if grade == "doubtful" else "0.5"
        axes.axvspan(second, second + 1, color=colour, alpha=0.22, linewidth=0)


name = noisy[0].name
raw = noisy[0].signals[0]
where = noisiest_strip(raw)
time = np.arange(len(raw)) / FS
rows = {
    f"Recorded: {name} of the 2017 PhysioNet challenge (Clifford et al. 2017)": (raw, "0.25"),
    "NeuroKit2's ecg_clean": (neurokit2.ecg_clean(raw, FS), "0.25"),
    "skecg.denoise; it grades amber seconds doubtful, and grey ones unusable": (
        denoise(raw, FS),
        "#0b4f9c",
    ),
}
figure, grid = plt.subplots(3, figsize=(10, 4.6), sharex=True, sharey=True, layout="constrained")
for axes, (title, (x, colour)) in zip(grid, rows.items(), strict=True):
    axes.plot(time[where], x[where], color=colour, linewidth=0.9)
    axes.set_title(title, loc="left", fontsize="medium")
    axes.set_ylabel("mV")
shade(grid[-1], raw)
grid[-1].set(xlim=time[where][[0, -1]], xlabel="Time (s)")
figure.savefig("handheld.png")

figure, grid = plt.subplots(10, 2, figsize=(16, 15), layout="constrained")
for axes, record in zip(grid.flat, noisy, strict=True):
    raw = record.signals[0]
    where = noisiest_strip(raw)
    time = np.arange(len(raw)) / FS
    axes.plot(time[where], raw[where], "0.6", time[where], denoise(raw, FS)[where], "C0", lw=0.8)
    shade(axes, raw)
    axes.set(xlim=time[where][[0, -1]], ylabel=record.name)
figure.suptitle("The first twenty test records that experts called too noisy: raw in grey")
figure.savefig("noisiest.png")

normal = [record.signals[0] for record in fetch_cinc2017("test") if record.label == "N"][:200]
is_good = np.concatenate([assess(raw, FS)["grade"] == "good" for raw in normal])
print(f"Seconds flagged in {len(normal)} test records of normal rhythm: {1 - is_good.mean():.0%}")

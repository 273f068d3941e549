"""Missed and false beats, on ordinary Holter and in real noise. Needs PhysioNet.

The noisy strips are those of the 2019 China Physiological Signal Challenge (Gao et al. 2019), which
skecg does not download. Put its data/ and ref/ folders in $SKECG_DATA/cpsc2019.
"""

import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import neurokit2
import numpy as np
from scipy.io import loadmat
from sleepecg import compare_heartbeats, detect_heartbeats

from skecg import denoise, find_beats
from skecg.datasets import fetch_mitdb

is_quick = "--quick" in sys.argv


def counts(found: np.ndarray, true: np.ndarray, tolerance: int) -> list[int]:
    """Beats that were found, invented and missed."""
    if not len(found):
        return [0, 0, len(true)]
    return [len(part) for part in compare_heartbeats(np.asarray(found), true, tolerance)]


records = fetch_mitdb([100] if is_quick else "DS2", duration=60 if is_quick else None)
for name, leads in (("the first lead", slice(1)), ("both leads", slice(2))):
    results = [counts(find_beats(r.signals[leads], 360)["sample"], r.beats[0], 54) for r in records]
    right, false, missed = np.sum(results, axis=0)
    print(
        f"DS2, {name}: sensitivity {right / (right + missed):.2%}, "
        f"precision {right / (right + false):.2%}"
    )

folder = Path(os.environ.get("SKECG_DATA", ""), "cpsc2019")
files = sorted(folder.glob("data/*.mat"))[: 2 if is_quick else 50]
strips = [loadmat(file)["ecg"].ravel() for file in files]
labels = [loadmat(folder / "ref" / f.name.replace("data", "R"))["R_peak"].ravel() for f in files]
DETECTORS = {
    "SleepECG": lambda x: detect_heartbeats(x, 500),
    "NeuroKit2": lambda x: neurokit2.ecg_peaks(x, sampling_rate=500)[1]["ECG_R_Peaks"],
}


def n_wrong(marks: list) -> int:
    """Within 75 ms, and leaving out 0.58 s at each end."""

    def inner(beats: np.ndarray) -> np.ndarray:
        beats = np.asarray(beats, int)
        return beats[(beats >= 290) & (beats < 4710)]

    pairs = zip(marks, labels, strict=True)
    return sum(sum(counts(inner(found), inner(true), 37)[1:]) for found, true in pairs)


if files:
    denoised = [denoise(x, 500) for x in strips]
    beats = [find_beats(x, 500)["sample"].to_numpy() for x in strips]
    for name, detect in DETECTORS.items():
        raw, behind = (n_wrong([detect(x) for x in signals]) for signals in (strips, denoised))
        print(f"cpsc2019, {name}: {raw} wrong beats on the raw signal, {behind} after denoising")
    print(f"cpsc2019, find_beats: {n_wrong(beats)} wrong beats")

    figure, grid = plt.subplots(17, 3, figsize=(24, 22), layout="constrained")
    for axes, x, y, found, true in zip(grid.flat, strips, denoised, beats, labels, strict=False):
        axes.plot(x - np.median(x), "0.7", y, "#0b4f9c", found, y[found], "v", linewidth=0.7)
        axes.plot(true, np.full(len(true), y.min()), "k|")
        axes.set(xticks=[], ylim=np.array([y.min(), y.max()]) + np.ptp(y) * np.array([-0.4, 0.4]))
    grid.flat[-1].remove()
    figure.savefig("cpsc2019.png")

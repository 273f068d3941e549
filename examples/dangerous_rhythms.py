"""Beats and grades in fast and in ventricular rhythms, on test records. Needs PhysioNet."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import resample_poly
from sleepecg import compare_heartbeats

from skecg import BaselineRemover, ECGDenoiser, assess, denoise, find_beats
from skecg.datasets import add_noise, fetch_mitdb, fetch_vfdb

is_quick = "--quick" in sys.argv
holters = fetch_mitdb([213] if is_quick else "DS2")

# A fast beat ends four intervals that average over 150 a minute.
n_fast = n_found = n_marks = n_real = 0
for record in holters:
    true = record.beats[0]
    if (is_fast := true[4:] - true[:-4] < 4 * 144).any():
        marks = find_beats(record.signals[0], 360)["sample"].to_numpy()
        distances = np.abs(true[4:][is_fast, None] - marks)
        n_fast, n_found = n_fast + is_fast.sum(), n_found + (distances.min(axis=1) <= 54).sum()
        nearby = marks[distances.min(axis=0) <= 144]
        n_marks, n_real = (
            n_marks + len(nearby),
            n_real + (np.abs(nearby[:, None] - true).min(axis=1) <= 54).sum(),
        )
print(
    f"DS2's fast beats: {n_found} of {n_fast} found; {n_real} of {n_marks} marks near them are real"
)

for rate in (200, 250, 300):
    heights, counts = [], []
    for record in holters:
        true = record.beats[0][(record.beats[0] > 108_000) & (record.beats[0] < 144_000)] - 108_000
        down = round(rate * np.median(np.diff(true)) / 216)
        x = resample_poly(record.signals[0, 108_000:144_000], 100, down, padtype="line")
        true = (true * 100 // down)[2:-2]
        around = true[:, None] + np.arange(-8, 9)
        heights.append(
            np.median(np.ptp(denoise(x, 360)[around], axis=1) / np.ptp(x[around], axis=1))
        )
        marks = find_beats(x, 360)["sample"].to_numpy()
        marks = marks[(marks > true[0] - 27) & (marks < true[-1] + 27)]
        right = len(compare_heartbeats(marks, true, 27).TP) if len(marks) else 0
        counts.append([right, len(true), len(marks)])
    right, n_true, n_marks = np.sum(counts, axis=0)
    print(
        f"DS2 played at {rate} a minute: R keeps {np.median(heights):.2f} (10th percentile "
        f"{np.quantile(heights, 0.1):.2f}); {right / n_true:.2f} of beats found, and "
        f"{right / max(n_marks, 1):.3f} of marks real"
    )

KINDS = {"VF": "fibrillation", "VFIB": "fibrillation", "VFL": "flutter", "VT": "tachycardia"}
named, kinds, strips = [], [], []
for record in fetch_vfdb("426" if is_quick else "test"):
    x = record.signals[0]
    kind = np.full(len(x) // 250, "other", "U12")
    for start, stop, rhythm in record.episodes:
        kind[round(start / 250) : round(stop / 250)] = KINDS.get(rhythm, "other")
        if rhythm in KINDS:
            strips += [x[at : at + 2500] for at in range(start, stop - 2500, 2500)]
    named += list(assess(x, 250)["reason"][: len(kind)] == "ventricular rhythm")
    kinds += list(kind)
for kind in np.unique(kinds):
    is_kind = np.equal(kinds, kind)
    print(
        f"vfdb, {is_kind.sum()} s of {kind}: {np.mean(named, where=is_kind):.1%} named ventricular"
    )

pauses = []
for x in strips:  # The longest time with neither a beat nor a stretch that is said to be uncounted.
    beats, uncounted = find_beats(x, 250, return_uncounted=True)
    explained = [np.arange(start, stop + 0.01, 0.5) for start, stop, _ in uncounted.to_numpy()]
    pauses.append(np.diff(np.sort(np.concatenate([[0, 10], beats["time"], *explained]))).max())
n_false = np.sum(np.greater(pauses, 3))
print(f"vfdb, {len(strips)} ventricular strips: {n_false} with an unexplained pause over 3 s")

pairs = []
for record in fetch_vfdb("426" if is_quick else "test"):
    leads = denoise(np.nan_to_num(record.signals), 250, "baseline")
    for start, stop, rhythm in record.episodes:
        starts = range(start, stop - 2500, 2500)[:6] if rhythm in KINDS else ()
        pairs += [leads[:, at : at + 2500] for at in starts]
clean = np.array(pairs) - np.mean(pairs, axis=2, keepdims=True)
noisy = add_noise(clean, 250, "mixed", 5, source="test", random_state=0)
# These records hold slow artefact of their own, such as chest compressions, which lies under 2 Hz.
waves = BaselineRemover(250, cutoff=2).transform(clean)
for name, leads in ("alone", None), ("together", ["first", "second"]):
    result = ECGDenoiser(250, leads=leads).transform(noisy)
    for band, part in ("all", clean), ("over 2 Hz", waves):
        shares = (result * part).sum(axis=2) / (clean * part).sum(axis=2)
        kept = np.quantile(shares, [0.5, 0.1, 0.05])
        print(f"vfdb, {len(clean)} pairs of leads at 5 dB, {name}, {band}: {kept.round(2)} kept")

figure, grid = plt.subplots(8, 1, figsize=(14, 12), sharex=True, layout="constrained")
for axes, index in zip(grid, np.argsort(pauses)[::-1], strict=False):
    x, marks = strips[index], find_beats(strips[index], 250)["sample"]
    axes.plot(np.arange(2500) / 250, x, marks / 250, x[marks], "v", linewidth=0.8)
    axes.set_ylabel("mV")
figure.suptitle("The ventricular strips with the longest unexplained pauses")
figure.savefig("dangerous_rhythms.png")

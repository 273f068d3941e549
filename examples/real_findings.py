"""ECGDenoiser on real arrhythmias in recorded noise at 10 dB. Needs MIT-BIH."""

import matplotlib.pyplot as plt
import numpy as np

from skecg import BaselineRemover, denoise
from skecg.datasets import add_noise, fetch_mitdb

FS = 360
CASES = {  # record: what it shows, and the label whose middle occurrence is drawn
    231: ("blocked P waves", "N"),
    210: ("atrial fibrillation", "N"),
    221: ("atrial fibrillation", "V"),
    200: ("ventricular beats", "V"),
    233: ("ventricular beats", "V"),
    104: ("pacing", "/"),
    207: ("ventricular flutter (a training record)", "!"),
    232: ("a pause, and atrial beats", "R"),
}

figure, grid = plt.subplots(4, 2, figsize=(14, 9), sharex=True, layout="constrained")
for axes, record, (finding, symbol) in zip(
    grid.flat, fetch_mitdb(CASES), CASES.values(), strict=True
):
    places = record.samples[record.symbols == symbol]
    centre = places[len(places) // 2]
    clean = denoise(record.signals[0], FS, BaselineRemover(FS))[centre - 5 * FS : centre + 5 * FS]
    noisy = add_noise(clean, FS, "mixed", 10, source="test", random_state=int(record.name))
    signals = {"recorded": clean, "with noise": noisy, "denoised": denoise(noisy, FS)}
    for row, (label, signal) in enumerate(signals.items()):
        shifted = signal - 0.8 * row * np.ptp(clean)
        axes.plot(np.arange(10 * FS) / FS, shifted, ("k", "0.55", "C0")[row], lw=0.8, label=label)
    axes.set(xlim=(2, 8), title=f"{record.name}: {finding}", ylabel="mV")
figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
figure.supxlabel("Time (s)")
figure.savefig("findings.png")

"""What twelve leads gain by helping each other, on quiet test records. Needs PhysioNet."""

import sys

import numpy as np

from skecg import BaselineRemover, ECGDenoiser, denoise, find_beats
from skecg.datasets import add_noise, fetch_chapman
from skecg.metrics import snr

LEFT_ARM = np.array([1, 0, -1, -0.5, 1, -0.5, *[-1 / 3] * 6])  # its share in each lead
FROM_I_AND_II = np.array([[-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])

records = fetch_chapman("test")
signals = denoise(np.array([record.signals for record in records]), 500, BaselineRemover(500))
roughness = np.median(np.abs(np.diff(signals, 2)), axis=(1, 2)) / signals.std(axis=(1, 2))
clean = signals[np.argsort(roughness)[: 2 if "--quick" in sys.argv else 30]]
rows = np.arange(len(clean))


def noise(leads: np.ndarray, level: float) -> np.ndarray:
    return add_noise(leads, 500, "handheld", level, source="test", random_state=0) - leads


chest = 6 + rows % 6
everywhere = noise(clean, 5)
everywhere[:, 2:6] = FROM_I_AND_II @ everywhere[:, :2]
CASES = {  # the noise, and the leads to score
    "A chest electrode": (
        np.eye(12)[chest, :, None] * noise(clean[rows, chest], -5)[:, None],
        chest,
    ),
    "The left arm": (LEFT_ARM[:, None] * noise(clean[:, :1], -5), 0),
    "Every electrode, at 5 dB": (everywhere, slice(None)),
    "No added noise": (0, slice(None)),
}
for name, (added, scored) in CASES.items():
    alone, together = (
        snr(
            clean[rows, scored],
            ECGDenoiser(500, leads=leads).transform(clean + added)[rows, scored],
        )
        for leads in (None, records[0].leads)
    )
    print(f"{name}: SNR {alone:.1f} dB alone, {together:.1f} dB together")

options = {"source": "test", "leads": records[0].leads, "random_state": 0}
network = ECGDenoiser(500, leads=records[0].leads)
noisy = add_noise(clean, 500, "handheld", 0, **options)
errors = [(x - clean).var(axis=2).sum(axis=1) for x in (noisy, network.transform(noisy))]
gain = np.mean(10 * np.log10(np.divide(*errors)))
print(f"Each electrode with its own noise, at 0 dB: gain {gain:.1f} dB")

FINDINGS = {  # mV, by seconds from the R peak
    "ST shift": lambda since: np.interp(since, [0.03, 0.06, 0.2, 0.28], [0, 0.1, 0.1, 0]),
    "Q wave": lambda since: -0.25 * np.exp(-0.5 * ((since + 0.035) / 0.011) ** 2),
    "Inverted T": lambda since: -0.4 * np.exp(-0.5 * ((since - 0.26) / 0.05) ** 2),
}
noisy = add_noise(clean, 500, "handheld", 10, **options)
without = network.transform(noisy)
times = [np.arange(5000) / 500 - find_beats(x, 500)["time"].to_numpy()[:, None] for x in clean]
for name, shape in FINDINGS.items():
    added = np.array([shape(since).sum(axis=0) for since in times])
    added -= added.mean(axis=1, keepdims=True)
    change = network.transform(noisy + np.eye(12)[chest, :, None] * added[:, None]) - without
    kept = (change[rows, chest] * added).sum(axis=1) / np.square(added).sum(axis=1)
    typical, low = np.quantile(kept, [0.5, 0.1])
    print(f"{name} in one chest lead, at 10 dB: {typical:.2f} / {low:.2f} kept")

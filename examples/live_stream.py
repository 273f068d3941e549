"""Replay a record as a wearable would send it, and denoise it live. Needs PhysioNet."""

import sys
import time

import numpy as np

from skecg import ECGDenoiser, Stream, denoise
from skecg.datasets import make_pairs
from skecg.metrics import snr_improvement

records = [100] if "--quick" in sys.argv else [100, 103, 200, 210, 213, 221]
options = {"noise": "mixed", "snr": 5, "source": "test", "highpass": 0.5, "random_state": 0}
noisy, clean, _ = make_pairs(records, starts=[300], duration=30, **options)

stream = Stream(ECGDenoiser(fs=360), delay=1.0)
whole = denoise(noisy, 360)
live = []
start = time.perf_counter()
for record in noisy:
    parts = [stream.push(packet) for packet in np.split(record, 300)]  # ten packets a second
    live.append(np.concatenate([*parts, stream.flush()]))

print(f"{noisy.size / 360 / (time.perf_counter() - start):.0f} times as fast as real time")
print(f"Live: {snr_improvement(clean, live, noisy):.1f} dB")
print(f"Whole record: {snr_improvement(clean, whole, noisy):.1f} dB")

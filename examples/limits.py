"""Where ECGDenoiser fails: rare real findings in heavy noise, and no ECG at all. Needs MIT-BIH."""

import numpy as np

from skecg import BaselineRemover, assess, denoise
from skecg.datasets import add_noise, fetch_mitdb, make_pairs
from skecg.metrics import snr

FS = 360
REACH = 5 * FS


def noisy(clean: np.ndarray, level: float, kind: str = "mixed") -> np.ndarray:
    return add_noise(clean, FS, kind, level, source="test", random_state=0)


def around(records: str | int, symbol: str, most: int, alone: bool = False) -> np.ndarray:
    """Strips centred on a label, with no other of its kind in them if `alone`."""
    strips = []
    for record in fetch_mitdb(records):
        lead = denoise(record.signals[0], FS, BaselineRemover(FS))
        places = record.samples[record.symbols == symbol]
        if alone:
            places = places[(np.abs(places[:, None] - places) < REACH).sum(axis=1) == 1]
        places = places[(places > REACH) & (places < len(lead) - REACH)]
        strips += [lead[at - REACH : at + REACH] for at in places[:: len(places) // most + 1]]
    return np.array(strips)


for name, clean, seconds in (
    ("Lone ventricular beats of DS2", around("DS2", "V", 15, alone=True), 0.1),
    ("Flutter waves of record 207", around(207, "!", 60), 0.2),
):
    wave = slice(REACH - round(seconds * FS), REACH + round(seconds * FS))
    for level in (20, 10, 5, 0):
        pairs = zip(clean[:, wave], denoise(noisy(clean, level), FS)[:, wave], strict=True)
        kept = np.array([np.polyfit(true, found, 1)[0] for true, found in pairs])
        median = np.median(kept)
        lost = np.mean(kept < 0.5)
        print(f"{name} ({len(kept)}) at {level} dB: {median:.2f} kept, {lost:.0%} lost")

clean = make_pairs("DS2", starts=[300, 600, 900], highpass=0.5).clean
print(f"With no added noise, output matches input to {snr(clean, denoise(clean, FS)):.1f} dB")
paused = clean.copy()
height = np.ptp(clean, axis=1)
paused[:, 3 * FS : 7 * FS] = np.median(clean, axis=1, keepdims=True)
for kind in ("white", "bw", "ma", "em", "mixed"):
    in_pause = denoise(noisy(paused, 5, kind), FS)[:, round(3.5 * FS) : round(6.5 * FS)]
    noise = noisy(clean, 5, kind) - clean
    alone = denoise(noise, FS)
    false = [np.sum(np.ptp(x, axis=1) > height / 3) for x in (in_pause, alone)]
    left = np.median(alone.std(axis=1) / noise.std(axis=1))
    print(
        f"{kind} at 5 dB: a wave of a third of the QRS is left in {false[0]} of {len(clean)} "
        f"pauses, and in {false[1]} strips of the noise alone, which shrinks to {left:.0%}; "
        f"{np.mean(assess(noise, FS).grade == 'good'):.0%} of its seconds are graded good"
    )

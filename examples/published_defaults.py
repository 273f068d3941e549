"""What the non-local methods remove and keep, given only fs, and then tuned. Needs PhysioNet.

The strips are ten seconds from minutes 7, 14 and 21 of each record. Noise is added to them, and
they pass a 0.5 Hz high-pass before the denoiser, so a gain is one beyond that filter's.
"""

import sys

import numpy as np
import pandas as pd
from scipy import signal

from skecg import STBEMDNLM, VMDNLM, BaselineRemover, CollaborativeNLM, NLMDenoiser
from skecg.benchmark import evaluate
from skecg.datasets import add_noise, fetch_mitdb, make_pairs
from skecg.metrics import snr_improvement
from skecg.tuning import TunedDenoiser

FS = 360
is_quick = "--quick" in sys.argv
STARTS = [420] if is_quick else [420, 840, 1260]
RECORDS = [100, 117] if is_quick else "DS2"
TIME = np.arange(10 * FS) / FS
highpass = BaselineRemover(FS).transform
clean = make_pairs(RECORDS, starts=STARTS).clean


def in_noise(strips: np.ndarray, noise: str, snr: float) -> np.ndarray:
    return highpass(add_noise(strips, FS, noise, snr, source="test", random_state=0))


def lone_p_waves() -> tuple[list[int], np.ndarray]:
    """The strips that have an interval of over 0.75 s, and a bump 62% into one of those."""
    rows, bumps = [], []
    every = (r.beats[0] / FS - start for r in fetch_mitdb(RECORDS) for start in STARTS)
    for row, times in enumerate(every):
        beats = times[(times > 1) & (times < 9)]
        if len(long := np.flatnonzero(np.diff(beats) > 0.75)):
            first, second = beats[long[len(long) // 2] :][:2]
            rows.append(row)
            bumps.append(0.15 * np.exp(-0.5 * ((TIME - 0.38 * first - 0.62 * second) / 0.022) ** 2))
    return rows, highpass(np.array(bumps))


def measure(denoiser: object) -> dict[str, str]:
    run, row = denoiser.transform, {}
    for noise in ("handheld", "cinc2011", "white"):
        noisy = in_noise(clean, noise, 5)
        row[noise] = f"{snr_improvement(clean, run(noisy), noisy):.1f}"
    for noise in ("mixed", "handheld", "white"):
        noisy = in_noise(clean[with_a_pause], noise, 10)
        kept = ((run(noisy + bumps) - run(noisy)) * bumps).sum(axis=1) / (bumps**2).sum(axis=1)
        row[f"lone P, {noise}"] = "{:.2f} / {:.2f}".format(*np.percentile(kept, [50, 10]))
    band = signal.butter(4, [1, 15], "bandpass", fs=FS, output="sos")
    change = signal.sosfiltfilt(band, run(highpass(clean)) - highpass(clean))
    harm = 1000 * np.abs(change[:, FS // 2 : -FS // 2]).max(axis=1)
    return row | {"harm, µV": "{:.0f} / {:.0f}".format(*np.percentile(harm, [50, 90]))}


with_a_pause, bumps = lone_p_waves()
denoisers = {"NLMDenoiser, white": NLMDenoiser(fs=FS, noise="white")}
for kind in [NLMDenoiser] if is_quick else [NLMDenoiser, VMDNLM, STBEMDNLM, CollaborativeNLM]:
    denoisers[kind.__name__] = kind(fs=FS)
    if kind is not CollaborativeNLM:
        noisy, references, patients = make_pairs(
            [101, 106] if is_quick else "DS1", noise="handheld", snr=5, starts=[300], random_state=0
        )
        for way, known in (("blind", None), ("with references", references)):
            tuned = TunedDenoiser(kind(fs=FS), n_trials=2 if is_quick else 40)
            tuned.fit(highpass(noisy), clean=known, groups=patients)
            denoisers[f"{kind.__name__}, tuned {way}"] = tuned
table = pd.DataFrame({name: measure(denoiser) for name, denoiser in denoisers.items()}).T
if not is_quick:
    lethal = evaluate(denoisers, noises="mixed", snrs=5, findings=False, safety=True).lethal
    shares = lethal.query("noise == 'mixed'").groupby("denoiser")["kept"]
    table["lethal"] = shares.quantile(0.05).round(2)
print(table.to_string())

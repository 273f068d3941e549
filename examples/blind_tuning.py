"""How much tuning without references loses, on patients that it has not seen. Needs PhysioNet."""

import sys

from skecg import NLMDenoiser, denoise
from skecg.datasets import make_pairs
from skecg.tuning import TunedDenoiser

is_quick = "--quick" in sys.argv


def strips(records: str, noise: str, source: str, starts: list[int]) -> tuple:
    """At 5 dB and then through the high-pass, so that a gain is one beyond that filter's."""
    options = {"snr": 5, "highpass": 0.5, "random_state": 0}
    noisy, clean, patients = make_pairs(
        records, noise=noise, source=source, starts=starts, **options
    )
    return denoise(noisy, 360, "baseline"), clean, patients


for noise, source in [("handheld", "train"), ("cinc2011", "test")][: 2 - is_quick]:
    noisy, clean, patients = strips("DS1", noise, source, [300])
    unseen = strips("DS2", noise, "test", [300] if is_quick else [300, 600, 900, 1200, 1500])[:2]
    tuned = TunedDenoiser(NLMDenoiser(), n_trials=4 if is_quick else 40)
    blind, told = (tuned.fit(noisy, clean=y, groups=patients).score(*unseen) for y in (None, clean))
    print(f"{noise}: {blind:.2f} dB without references, and {told:.2f} dB with them")

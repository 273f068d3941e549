"""Time and working memory of each denoiser, on one core and on two."""

import tracemalloc
from functools import partial

from timing import FS, best_times, is_quick, noisy_record

from skecg import (
    STBEMDNLM,
    VMDNLM,
    CollaborativeNLM,
    ECGDenoiser,
    NLMDenoiser,
    WaveletDenoiser,
    denoise,
)
from skecg.features import RhythmFeatures

KINDS = [NLMDenoiser, CollaborativeNLM, VMDNLM, STBEMDNLM, WaveletDenoiser, ECGDenoiser]
quick = is_quick(__doc__)
rounds = 0 if quick else 2
short, long = (noisy_record(seconds) for seconds in ((5, 30) if quick else (180, 1080)))

print(f"{'':36}{'s an hour':>10}{'over NLM':>9}{'paper':>7}{'6x as long':>11}{'extra MB':>9}")
for kind in KINDS:
    denoiser = kind(fs=FS)
    paper = kind(fs=FS, noise="white") if "noise" in denoiser.get_params() else denoiser
    runs = (partial(denoise, short, FS, one) for one in (denoiser, NLMDenoiser(fs=FS), paper))
    seconds, nlm, as_paper = best_times(*runs, rounds=rounds)
    tracemalloc.start()
    (longer,) = best_times(partial(denoise, long, FS, denoiser), rounds=0)
    extra = (tracemalloc.get_traced_memory()[1] - long.nbytes) / 1e6
    tracemalloc.stop()
    ratios = f"{seconds / nlm:9.2f}{as_paper / seconds:7.2f}{longer / seconds:11.1f}"
    print(
        f"{denoiser!s:36}{seconds * 3600 * FS / len(short):10.1f}{ratios}{extra:9.0f}", flush=True
    )

strips = long.reshape(-1, 10 * FS)
one, two = best_times(
    *(partial(ECGDenoiser(FS, n_jobs=n).transform, strips) for n in (1, 2)), rounds=rounds
)
print(f"ECGDenoiser on an array of strips: two cores are {one / two:.2f} times one")
(seconds,) = best_times(partial(RhythmFeatures(FS).transform, [long[: 30 * FS]]))
print(f"RhythmFeatures on 30 s: {1000 * seconds:.1f} ms")

"""Time and working memory of each denoiser as a lead grows, on one core."""

import tracemalloc

from timing import FS, best_times, is_quick, noisy_record

from skecg import STBEMDNLM, VMDNLM, CollaborativeNLM, ECGDenoiser, NLMDenoiser, denoise

DENOISERS = {
    "NLMDenoiser": NLMDenoiser(),
    "VMDNLM": VMDNLM(),
    "STBEMDNLM": STBEMDNLM(),
    "CollaborativeNLM": CollaborativeNLM(),
    "CollaborativeNLM, coloured": CollaborativeNLM(noise="coloured"),
    "ECGDenoiser": ECGDenoiser(FS),
}
quick = is_quick(__doc__)
short, long = (noisy_record(seconds) for seconds in ((5, 30) if quick else (600, 3600)))
times = best_times(*(lambda d=d: denoise(short, FS, d) for d in DENOISERS.values()), rounds=3)

print(f"{'':27} {'10 min (s)':>10} {'over NLM':>9} {'6x as long':>11} {'extra MB':>9}")
for (name, denoiser), seconds in zip(DENOISERS.items(), times, strict=True):
    (longer,) = best_times(lambda d=denoiser: denoise(long, FS, d), rounds=0)
    tracemalloc.start()
    denoise(long, FS, denoiser)
    extra = (tracemalloc.get_traced_memory()[1] - long.nbytes) / 1e6
    tracemalloc.stop()
    print(
        f"{name:27} {seconds:10.3f} {seconds / times[0]:9.1f} {longer / seconds:11.1f} {extra:9.0f}"
    )

day = noisy_record(60 if quick else 86_400)
tracemalloc.start()
(seconds,) = best_times(lambda: denoise(day, FS, NLMDenoiser()), rounds=0)
extra = (tracemalloc.get_traced_memory()[1] - day.nbytes) / 1e6
print(f"NLMDenoiser on 24 hours: {seconds:.1f} s, and {extra:.0f} MB beyond input and output")

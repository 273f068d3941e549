"""TunedDenoiser against GridSearchCV over the whole of param_grid, on a dozen strips."""

import time

from sklearn.model_selection import GridSearchCV
from timing import is_quick

from skecg import VMDNLM
from skecg.datasets import make_pairs
from skecg.metrics import denoising_scorer
from skecg.tuning import TunedDenoiser, param_grid

quick = is_quick(__doc__)
noisy, clean, _ = make_pairs(noise="mixed", snr=5, starts=[0, 10], highpass=0.5, random_state=0)
noisy = noisy[: 3 if quick else 12]
clean = clean[: 3 if quick else 12]
denoiser = VMDNLM(fs=360)
grid = {"bandwidth": [0.6, 0.9]} if quick else param_grid(denoiser)
denoiser.transform(noisy)  # Any compiling is done here.

start = time.perf_counter()
search = GridSearchCV(denoiser, grid, scoring=denoising_scorer(), cv=3, error_score="raise")
best = search.fit(noisy, clean).best_score_
whole_grid = time.perf_counter() - start
print(f"GridSearchCV: {best:.2f} dB in {whole_grid:.0f} s")
for seed in range(1 if quick else 3):
    start = time.perf_counter()
    tuned = TunedDenoiser(denoiser, n_trials=8 if quick else 40, verbose=False, random_state=seed)
    trials = tuned.fit(noisy, clean=clean).study_.trials
    share = (time.perf_counter() - start) / whole_grid
    near = [t for t in trials if t.state.name == "COMPLETE" and t.value >= best - 0.1]
    seconds = (near[0].datetime_complete - trials[0].datetime_start).total_seconds() if near else 0
    print(
        f"TunedDenoiser, seed {seed}: {tuned.best_score_:.2f} dB in {share:.3f} of that time; "
        + (f"within 0.1 dB after {seconds / whole_grid:.3f}" if near else "never within 0.1 dB")
    )

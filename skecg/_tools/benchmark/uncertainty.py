"""Whether a denoiser knows where it is wrong."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from skecg._calls.assess import assess
from skecg._calls.denoise import denoise
from skecg._core import Array
from skecg._core.dsp import detect_beats
from skecg._tools.benchmark.detection import match_beats
from skecg._tools.benchmark.strips import Cohort, Strip

_SNRS = (-5, 15)  # dB
_BAD = 0.4  # RMS error of a second, in standard deviations of its clean strip
_EDGE = 0.2  # seconds at each end of a strip, where a beat may be cut off


def measure_uncertainty(
    denoiser: Any, cohort: Cohort, noises: Sequence[str]
) -> Iterator[tuple[str, str, float]]:
    """Rows of a kind of noise, a measure and its value."""
    run = partial(denoise, fs=cohort.fs, denoiser=denoiser, return_std=True)
    clean = cohort.clean
    second = round(cohort.fs)
    size = clean.std(axis=1, keepdims=True)
    snrs = np.random.default_rng(cohort.seed).uniform(*_SNRS, size.shape)

    def by_second(x: Array) -> Array:
        whole = x[:, : x.shape[1] // second * second].reshape(len(x), -1, second)
        return np.sqrt(np.square(whole).mean(axis=2))

    def is_good(strips: Array) -> Array:
        table = assess(strips, cohort.fs, denoiser)
        return (table["grade"] == "good").to_numpy().reshape(len(strips), -1)

    yield "none", "graded good", float(is_good(clean).mean())
    for noise in noises:
        at_0_db = cohort.noisy(noise, 0)
        denoised, std = run(clean + (at_0_db - clean) * 10 ** (-snrs / 20))
        is_bad = (by_second(denoised - clean) > _BAD * size).ravel()
        if 0 < is_bad.sum() < len(is_bad):
            yield noise, "AUROC", roc_auc_score(is_bad, (by_second(std) / size).ravel())
            yield noise, "AUROC in mV", roc_auc_score(is_bad, by_second(std).ravel())
        yield noise, "within two std", float(np.mean(np.abs(denoised - clean) <= 2 * std))

        denoised = run(at_0_db)[0]
        good = is_good(at_0_db)
        flagged = [
            not seconds[int(beat / cohort.fs)]
            for strip, result, seconds in zip(cohort.strips, denoised, good, strict=True)
            for beat in _lost_or_invented(strip, result, cohort.fs)
        ]
        yield noise, "graded good at 0 dB", float(good.mean())
        yield noise, "wrong beats at 0 dB", len(flagged)
        yield noise, "of them flagged", float(np.mean(flagged)) if flagged else np.nan


def _lost_or_invented(strip: Strip, denoised: Array, fs: float) -> Array:
    """A detector's errors on the result, less those that it makes on the clean strip too."""
    wrong = []
    for lead in (denoised, strip.clean):
        found = detect_beats(lead, fs)
        partners = match_beats(strip.beats, found, fs)
        invented = np.delete(found, partners[partners >= 0])
        wrong.append(np.sort([*strip.beats[partners < 0], *invented]))
    new = wrong[0][match_beats(wrong[0], wrong[1], fs) < 0]
    return new[(new > _EDGE * fs) & (new < len(denoised) - _EDGE * fs)]

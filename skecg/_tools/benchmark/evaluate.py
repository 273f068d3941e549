"""The benchmark of noise removed and findings kept."""

import itertools
import timeit
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from skecg._calls.denoise import denoise
from skecg._calls.steps import steps_at_rate
from skecg._core import Array
from skecg._core.checks import check_choice, check_number, each_of
from skecg._tools.benchmark.contenders import contenders
from skecg._tools.benchmark.findings import FINDINGS, SUBTLE_FINDINGS, share_of, shares_kept
from skecg._tools.benchmark.report import Report, WorstStrip
from skecg._tools.benchmark.strips import (
    Cohort,
    lethal_strips,
    load_cohort,
    rate_of,
    with_wave_limits,
)
from skecg._tools.benchmark.uncertainty import measure_uncertainty
from skecg._tools.benchmark.waves import beat_errors, errors_in, wave_errors
from skecg.datasets._noise import NOISES
from skecg.denoisers._base import fields_of
from skecg.denoisers._nlm import NLMDenoiser
from skecg.metrics import snr_improvement

_FINDING_SNRS = (20.0, 10.0)
_SUBTLE_SNR = 10.0
_LETHAL_SNR = 5.0
_TIMED_STRIPS = 60  # ten minutes
_WORST = 4
_COLUMNS = {
    "gains": ["snr", "noise", "patient", "gain"],
    "findings": ["snr", "finding", "patient", "kept"],
    "errors": ["snr", "measure", "patient", "error"],
    "subtle": ["snr", "finding", "patient", "kept"],
    "lethal": ["snr", "noise", "patient", "kept"],
    "uncertainty": ["noise", "measure", "value"],
}


def evaluate(
    denoisers: Any = None,
    *,
    records: str = "DS2",
    fs: float | None = None,
    noises: Sequence[str] = ("white", "bw", "ma", "em", "mixed"),
    snrs: Sequence[float] = (5.0, 20.0),
    own_noise: ArrayLike | None = None,
    findings: bool = True,
    safety: bool = False,
    random_state: int = 0,
    n_jobs: int | None = None,
) -> Report:
    """Add recorded noise to real strips, and measure what denoisers make of them.

    The references have no baseline below 0.5 Hz, so put `BaselineRemover` before a
    denoiser that leaves it in. The manual's page of results gives the protocols.

    Parameters
    ----------
    denoisers : transformer, dict of them by name, or None, default=None
        Anything whose ``transform`` maps (n_strips, n_times) to the same shape; fit it
        first if it needs that. None is all of skecg's, and the installed peers.
    records : {"DS2", "DS2-second-lead", "qtdb", "ludb", "validation"}, default="DS2"
        No patient of these is in `ECGDenoiser`'s training. Develop on ``"validation"``,
        which uses no test noise, and keep DS2 for the end.
    fs : float or None, default=None
        Resample to this rate. None is the records' own: 250 Hz for qtdb, 500 Hz for
        ludb, and otherwise 360 Hz.
    noises : list of str, default=("white", "bw", "ma", "em", "mixed")
        Kinds of `skecg.datasets.add_noise`.
    snrs : list of float, default=(5.0, 20.0)
        Input signal-to-noise ratios in dB.
    own_noise : array, list of arrays or None, default=None
        Noise of your own at `fs`, as `skecg.datasets.extract_noise` gives it, to add as
        one more kind, ``"own"``.
    findings : bool, default=True
        Also measure findings kept, and errors in amplitude, level and timing.
    safety : bool, default=False
        Also measure subtle findings, lethal rhythms and, where a denoiser has any, its
        uncertainty.
    random_state : int, default=0
        Seed of the noise.
    n_jobs : int or None, default=None
        Denoisers to measure at once. Timing is always done one at a time.

    Returns
    -------
    Report

    Examples
    --------
    >>> from skecg import BaselineRemover
    >>> from skecg.benchmark import evaluate
    >>> report = evaluate(BaselineRemover(fs=360), noises="bw", snrs=5, findings=False)
    >>> len(report.gains)
    110
    """
    check_number("fs", fs, 90, also=[None])
    check_number("random_state", random_state, 0, integer=True)
    noises = each_of("noises", noises, check_choice, NOISES)
    snrs = each_of("snrs", snrs, check_number)
    fs = rate_of(records, fs)
    named = contenders(denoisers, fs)
    cohort = replace(load_cohort(records, fs), own_noise=own_noise, seed=random_state)
    waves = replace(cohort, strips=with_wave_limits(fs)) if findings else None
    lethal = replace(cohort, strips=lethal_strips(fs, cohort.noise_source)) if safety else None
    noises += [] if own_noise is None else ["own"]
    results = Parallel(n_jobs)(
        delayed(_measure)(denoiser, cohort, waves, lethal, noises, snrs)
        for denoiser in named.values()
    )
    rows, worst = {}, {}
    for name, result in zip(named, results, strict=True):
        rows[name], worst[name] = result
    tables = {
        table: pd.DataFrame(
            [(name, *row) for name in named for row in rows[name][table]],
            columns=["denoiser", *columns],
        )
        for table, columns in _COLUMNS.items()
    }
    return Report(**tables, speed=_time(named, cohort.noisy("white", 10), fs), _worst=worst)


def _measure(
    denoiser: Any,
    cohort: Cohort,
    waves: Cohort | None,
    lethal: Cohort | None,
    noises: Sequence[str],
    snrs: Sequence[float],
) -> tuple[dict[str, list[tuple]], list[WorstStrip]]:
    """The rows of each table, and the worst strips of different patients."""
    run = partial(denoise, fs=cohort.fs, denoiser=denoiser)
    rows: dict[str, list[tuple]] = defaultdict(list)
    clean = cohort.clean
    worst: dict[str, WorstStrip] = {}
    for snr, noise in itertools.product(snrs, noises):
        denoised = run(noisy := cohort.noisy(noise, snr))
        gains = snr_improvement(clean, denoised, noisy, average=False)
        rows["gains"] += cohort.rows(snr, noise, gains)
        for row, (patient, gain) in enumerate(zip(cohort.patients, gains, strict=True)):
            if patient not in worst or gain < worst[patient].gain:
                label = f"{patient}, {noise} at {snr:g} dB: {gain:+.1f} dB"
                signals = np.array([clean[row], noisy[row], denoised[row]])
                worst[patient] = WorstStrip(gain, label, signals, cohort.fs)
    if waves:
        for snr in _FINDING_SNRS:
            rows["findings"] += shares_kept(run, cohort, snr, FINDINGS)
            rows["errors"] += errors_in(run, cohort, snr, beat_errors)
            rows["errors"] += errors_in(run, waves, snr, wave_errors)
    if lethal:
        rows["subtle"] += shares_kept(run, cohort, _SUBTLE_SNR, SUBTLE_FINDINGS)
        rows["lethal"] += lethal.rows(np.inf, "none", share_of(lethal.clean, run(lethal.clean)))
        shares = share_of(lethal.clean, run(lethal.noisy("mixed", _LETHAL_SNR)))
        rows["lethal"] += lethal.rows(_LETHAL_SNR, "mixed", shares)
        if "std" in fields_of(steps_at_rate(denoiser, cohort.fs)[-1]):
            rows["uncertainty"] += measure_uncertainty(denoiser, cohort, noises)
    return rows, sorted(worst.values(), key=lambda strip: strip.gain)[:_WORST]


def _time(denoisers: dict[str, Any], strips: Array, fs: float) -> pd.DataFrame:
    record = np.resize(strips, _TIMED_STRIPS * strips.shape[1])

    def seconds(denoiser: Any) -> float:  # The first run may compile.
        return min(timeit.repeat(partial(denoise, record, fs, denoiser), repeat=3, number=1))

    nlm = seconds(NLMDenoiser(fs=fs))
    speed = pd.DataFrame({"denoiser": list(denoisers), "seconds": map(seconds, denoisers.values())})
    return speed.assign(over_nlm=speed["seconds"] / nlm)

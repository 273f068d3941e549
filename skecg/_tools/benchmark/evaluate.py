"""The benchmark of noise removed and findings kept."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from skecg._calls.denoise import denoise
from skecg._calls.steps import steps_at_rate
from skecg._core import Array, as_list, check_choice, check_number
from skecg._tools.benchmark.contenders import contenders
from skecg._tools.benchmark.findings import FINDINGS, SUBTLE_FINDINGS, share_of, shares_kept
from skecg._tools.benchmark.report import Report, WorstStrip
from skecg._tools.benchmark.strips import (
    Cohort,
    lethal_cohort,
    load_cohort,
    rate_of,
    with_wave_limits,
)
from skecg._tools.benchmark.uncertainty import measure_uncertainty
from skecg._tools.benchmark.waves import beat_errors, wave_errors
from skecg.datasets._noise import NOISES
from skecg.denoisers._base import fields_of
from skecg.denoisers._nlm import NLMDenoiser
from skecg.metrics import snr_improvement

_FINDING_SNRS = (20.0, 10.0)
_SUBTLE_SNR = 10.0
_LETHAL_SNR = 5.0
_TIMED_STRIPS = 60  # ten minutes
_WORST = 4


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
    noises = as_list("noises", noises)
    for noise in noises:
        check_choice("each of noises", noise, NOISES)
    snrs = as_list("snrs", snrs)
    for snr in snrs:
        check_number("each of snrs", snr)
    fs = rate_of(records, fs)
    named = contenders(denoisers, fs)
    runs = {name: partial(denoise, fs=fs, denoiser=denoiser) for name, denoiser in named.items()}
    cohort = replace(load_cohort(records, fs), own_noise=own_noise)
    if own_noise is not None:
        noises = [*noises, "own"]
    waves = Cohort(with_wave_limits(fs), fs, cohort.noise_source) if findings else None
    parallel = Parallel(n_jobs)
    results = parallel(
        delayed(_measure)(name, run, cohort, waves, noises, snrs, random_state)
        for name, run in runs.items()
    )
    gains, kept, errors, worst = zip(*results, strict=True)
    report = Report(
        _frame(gains, "noise", "gain"),
        _frame(kept, "finding", "kept"),
        _frame(errors, "measure", "error"),
        _time(runs, cohort.noisy("white", 10, random_state), fs),
        dict(zip(runs, worst, strict=True)),
    )
    if not safety:
        return report
    cohorts = cohort, lethal_cohort(fs, cohort.noise_source)
    results = parallel(
        delayed(_measure_safety)(name, denoiser, *cohorts, noises, random_state)
        for name, denoiser in named.items()
    )
    subtle, lethal, uncertainty = zip(*results, strict=True)
    rows = [row for table in uncertainty for row in table]
    return replace(
        report,
        subtle=_frame(subtle, "finding", "kept"),
        lethal=_frame(lethal, "noise", "kept"),
        uncertainty=pd.DataFrame(rows, columns=["denoiser", "noise", "measure", "value"]),
    )


def _measure_safety(
    name: str, denoiser: Any, cohort: Cohort, lethal: Cohort, noises: Sequence[str], seed: int
) -> tuple[list[tuple], list[tuple], list[tuple]]:
    run = partial(denoise, fs=cohort.fs, denoiser=denoiser)
    subtle = list(_kept(name, run, cohort, _SUBTLE_SNR, SUBTLE_FINDINGS, seed))
    inputs = {"none": lethal.clean, "mixed": lethal.noisy("mixed", _LETHAL_SNR, seed)}
    rhythms = [
        (name, np.inf if noise == "none" else _LETHAL_SNR, noise, *row)
        for noise, noisy in inputs.items()
        for row in zip(lethal.patients, share_of(lethal.clean, run(noisy)), strict=True)
    ]
    if "std" not in fields_of(steps_at_rate(denoiser, cohort.fs)[-1]):
        return subtle, rhythms, []
    return (
        subtle,
        rhythms,
        [(name, *row) for row in measure_uncertainty(denoiser, cohort, noises, seed)],
    )


def _kept(
    name: str,
    run: Callable,
    cohort: Cohort,
    snr: float,
    findings: Mapping[str, Callable],
    seed: int,
) -> Iterator[tuple]:
    noisy = cohort.noisy("mixed", snr, seed)
    for finding, shares in shares_kept(run, cohort, noisy, findings).items():
        yield from ((name, snr, finding, *row) for row in zip(cohort.patients, shares, strict=True))


def _measure(
    name: str,
    run: Callable[[Array], Array],
    cohort: Cohort,
    waves: Cohort | None,
    noises: Sequence[str],
    snrs: Sequence[float],
    seed: int,
) -> tuple[list[tuple], list[tuple], list[tuple], list[WorstStrip]]:
    gains = []
    errors = []
    clean = cohort.clean
    kept: list[tuple] = []
    worst: dict[str, WorstStrip] = {}  # of each patient
    for snr in snrs:
        for noise in noises:
            noisy = cohort.noisy(noise, snr, seed)
            denoised = run(noisy)
            gain = snr_improvement(clean, denoised, noisy, average=False)
            gains += [(name, snr, noise, *row) for row in zip(cohort.patients, gain, strict=True)]
            for row, patient in enumerate(cohort.patients):
                if patient not in worst or gain[row] < worst[patient].gain:
                    label = f"{patient}, {noise} at {snr:g} dB: {gain[row]:+.1f} dB"
                    signals = np.array([clean[row], noisy[row], denoised[row]])
                    worst[patient] = WorstStrip(gain[row], label, signals, cohort.fs)
    for snr in _FINDING_SNRS if waves else ():
        kept += _kept(name, run, cohort, snr, FINDINGS, seed)
        for labelled, measure in ((cohort, beat_errors), (waves or cohort, wave_errors)):
            denoised = run(labelled.noisy("mixed", snr, seed))
            errors += [(name, snr, *row) for row in _errors(measure, labelled, denoised)]
    return gains, kept, errors, sorted(worst.values(), key=lambda strip: strip.gain)[:_WORST]


def _errors(measure: Callable, cohort: Cohort, denoised: Array) -> Iterator[tuple[str, str, float]]:
    for strip, signal in zip(cohort.strips, denoised, strict=True):
        for what, error in measure(strip, signal, cohort.fs):
            yield what, strip.patient, error


def _frame(parts: Sequence[list[tuple]], kind: str, value: str) -> pd.DataFrame:
    rows = [row for part in parts for row in part]
    return pd.DataFrame(rows, columns=["denoiser", "snr", kind, "patient", value])


def _time(runs: dict[str, Any], strips: Array, fs: float) -> pd.DataFrame:
    record = np.resize(strips, _TIMED_STRIPS * strips.shape[1])

    def seconds(run: Callable[[Array], Array]) -> float:
        times = []
        for _ in range(3):  # The first may compile.
            start = time.perf_counter()
            run(record)
            times.append(time.perf_counter() - start)
        return min(times)

    nlm = seconds(partial(denoise, fs=fs, denoiser=NLMDenoiser(fs=fs)))
    rows = [(name, seconds(run)) for name, run in runs.items()]
    speed = pd.DataFrame(rows, columns=["denoiser", "seconds"])
    return speed.assign(over_nlm=speed["seconds"] / nlm)

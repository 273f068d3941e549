"""Noise of known kind, added at an exact signal-to-noise ratio."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import Array, Seed
from skecg._core.checks import (
    as_generator,
    check_below_nyquist,
    check_choice,
    check_number,
    check_rate,
    each_of,
)
from skecg._core.dsp import standardise
from skecg._core.leads import electrode_wiring
from skecg._core.signals import as_real, axis_within, check_time_is_last, comes_as_list, float_dtype
from skecg.datasets._recorded_noise import NoiseBank, bank_of, draw_excerpt, recorded_noise
from skecg.datasets._simulated_noise import SIMULATORS

_NSTDB = ("bw", "ma", "em")
_EXTRACTED = ("handheld", "cinc2011")
NOISES = ("white", "pink", "bursts", "changing", "mains", "pulse", *_NSTDB, "mixed", *_EXTRACTED)
_LEVEL_SPREAD = 0.7  # of the logarithm of an electrode's noise


def add_noise(
    clean: ArrayLike,
    fs: float,
    kind: str | Sequence[str] | ArrayLike = "white",
    snr: float | tuple[float, float] = 10.0,
    *,
    source: str = "simulated",
    mains: float = 60.0,
    leads: Sequence[str] | None = None,
    axis: int = -1,
    random_state: Seed = None,
) -> Any:
    """Add noise to each signal, at exactly `snr` dB as a ratio of variances.

    Parameters
    ----------
    clean : array-like of shape (..., n_times)
        The signals, or a list of recordings of any lengths. NaN stays NaN.
    fs : float
        Sampling rate in Hz.
    kind : str, list of str, or noise of your own, default="white"
        ``"white"``, ``"pink"``, ``"bursts"`` (broadband noise that comes and goes),
        ``"changing"`` (white, and ten times as large for 3 s in 10),
        ``"mains"``, ``"pulse"`` (brief rectangular pulses), ``"bw"`` (baseline wander),
        ``"ma"`` (muscle), ``"em"`` (electrode motion), ``"mixed"`` (the last three
        at equal variance), ``"handheld"`` (extracted from `fetch_cinc2017`), or
        ``"cinc2011"`` (extracted from `fetch_cinc2011`, and only for testing). Your own
        is an array or a list of them at `fs`, as `extract_noise` gives it. Of a list of
        names, each record gets one.
    snr : float or (low, high), default=10.0
        Signal-to-noise ratio in dB. Each record's is drawn evenly from a range.
    source : {"simulated", "train", "validation", "test"}, default="simulated"
        Where ``"bw"``, ``"ma"``, ``"em"`` and ``"mixed"`` come from: a simulation, or
        that half of `fetch_nstdb` (for validation, the training half). ``"handheld"`` is
        always recorded, by default in the training records; `ECGDenoiser` never met the
        validation or test ones. Other kinds are always simulated.
    mains : float, default=60.0
        Frequency of ``"mains"`` in Hz.
    leads : list of str or None, default=None
        The name of each lead. Each electrode then gets noise of its own, at a level of its own,
        the leads follow from them, and `snr` is over all leads. None gives each signal its own.
    axis : int, default=-1
        The time axis.
    random_state : int, Generator or None, default=None
        Seed.

    Returns
    -------
    ndarray or list
        The noisy signals, in the shape and float dtype of `clean`.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg.datasets import add_noise, make_ecg
    >>> clean = make_ecg(random_state=0)
    >>> noisy = add_noise(clean, 360, "ma", snr=10, random_state=0)
    >>> print(np.round(clean.var() / (noisy - clean).var(), 6))
    10.0
    """
    check_rate(fs)
    given = kind if isinstance(kind, list | tuple) else [kind]
    is_named = np.isscalar(kind) or kind is None or any(isinstance(item, str) for item in given)
    kinds = each_of("kind", kind, check_choice, NOISES) if is_named else ["own"]
    if len(bounds := each_of("snr", snr, check_number)) > 2:
        raise ValueError(f"snr must be a number, or a range as (low, high); got snr={snr!r}.")
    check_choice("source", source, ("simulated", "train", "validation", "test"))
    if "mains" in kinds:
        check_number("mains", mains, 0, above=True)
        check_below_nyquist("mains", mains, fs)
    rng = as_generator(random_state)
    draw_kind = _drawing(kind, fs, source, mains, rng)

    def with_noise(signals: Any, time_axis: int, is_one_record: bool) -> Array:
        given = as_real("clean", signals)
        check_number("axis", time_axis, -given.ndim, given.ndim - 1, integer=True)
        noisy = np.array(np.moveaxis(given, time_axis, -1), np.float64, order="C")
        check_time_is_last(noisy.shape, f"Pass axis={noisy.ndim - 2 + is_one_record}")
        if noisy.shape[-1] < 2:
            raise ValueError(f"clean needs at least 2 samples in time; got shape {given.shape}.")
        has_leads = noisy.ndim > 2 or (noisy.ndim == 2 and (is_one_record or leads is not None))
        for record in noisy.reshape(-1, noisy.shape[-2] if has_leads else 1, noisy.shape[-1]):
            name = kinds[rng.integers(len(kinds))] if len(kinds) > 1 else kinds[0]
            size = 10 ** (-(rng.uniform(*sorted(bounds)) if len(bounds) > 1 else bounds[0]) / 20)
            if leads is not None:
                _add_at_electrodes(record, list(leads), partial(draw_kind, name), size, rng)
                continue
            for row in record:
                if (is_known := np.isfinite(row)).sum() > 1:
                    row[is_known] += draw_kind(name, is_known) * row[is_known].std() * size
        return np.moveaxis(noisy, -1, time_axis).astype(float_dtype(given), copy=False)

    if comes_as_list(clean):
        return [with_noise(recording, axis_within(axis), True) for recording in clean]  # type: ignore[union-attr]
    return with_noise(clean, axis, False)


def _drawing(
    kind: Any, fs: float, source: str, mains: float, rng: np.random.Generator
) -> Callable[[str, Array], Array]:
    """A function that draws a named noise, at unit variance over the samples that are known."""
    bank = cache(lambda part: bank_of(kind, fs) if part == "own" else _bank(part, source))

    def draw(part: str, n_times: int) -> Array:
        if recorded := bank(part):
            return draw_excerpt(recorded, n_times, fs, rng)
        if part == "mains":
            return np.sin(2 * np.pi * (mains * np.arange(n_times) / fs + rng.random()))
        return SIMULATORS[part](n_times, fs, rng)

    def draw_kind(name: str, is_known: Array) -> Array:
        parts = _NSTDB if name == "mixed" else (name,)
        return standardise(
            np.sum([standardise(draw(p, len(is_known))[is_known]) for p in parts], axis=0)
        )

    return draw_kind


def _add_at_electrodes(
    record: Array,
    leads: list[str],
    draw: Callable[[Array], Array],
    size: float,
    rng: np.random.Generator,
) -> None:
    if len(leads) != len(record):
        raise ValueError(f"leads names {len(leads)} leads, but each record has {len(record)}.")
    wiring = electrode_wiring(leads)
    electrodes = [
        draw(np.ones(record.shape[1], bool)) * rng.lognormal(0, _LEVEL_SPREAD) for _ in wiring.T
    ]
    noise = wiring @ electrodes
    power, noise_power = (
        np.ma.array(x, mask=np.isnan(record)).var(axis=1).filled(0).sum() for x in (record, noise)
    )
    record += noise * size * np.sqrt(power / (noise_power or 1))


def _bank(kind: str, source: str) -> NoiseBank | None:
    """None for noise that is simulated."""
    if source != "simulated":
        return recorded_noise(kind, source) if kind in (*_NSTDB, *_EXTRACTED) else None
    if kind in _EXTRACTED:
        return recorded_noise(kind, "train" if kind == "handheld" else "test")
    return None

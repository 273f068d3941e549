"""Noise of known kind, added at an exact signal-to-noise ratio."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import (
    Array,
    Seed,
    as_generator,
    check_below_nyquist,
    check_choice,
    check_number,
    check_rate,
    standardise,
)
from skecg.datasets._recorded_noise import NoiseBank, bank_of, draw_excerpt, recorded_noise
from skecg.datasets._simulated_noise import SIMULATORS

_NSTDB = ("bw", "ma", "em")
_EXTRACTED = ("handheld", "cinc2011")
NOISES = ("white", "pink", "bursts", "changing", "mains", "pulse", *_NSTDB, "mixed", *_EXTRACTED)


def add_noise(
    clean: ArrayLike,
    fs: float,
    kind: str | ArrayLike = "white",
    snr: float = 10.0,
    *,
    source: str = "simulated",
    mains: float = 60.0,
    random_state: Seed = None,
) -> Array:
    """Add noise to each signal, at exactly `snr` dB as a ratio of variances.

    Parameters
    ----------
    clean : array-like of shape (..., n_times)
        The signals. Each gets noise of its own; NaN stays NaN.
    fs : float
        Sampling rate in Hz.
    kind : str, or noise of your own, default="white"
        ``"white"``, ``"pink"``, ``"bursts"`` (broadband noise that comes and goes),
        ``"changing"`` (white, and ten times as large for 3 s in 10),
        ``"mains"``, ``"pulse"`` (brief rectangular pulses), ``"bw"`` (baseline wander),
        ``"ma"`` (muscle), ``"em"`` (electrode motion), ``"mixed"`` (the last three
        at equal variance), ``"handheld"`` (extracted from `fetch_cinc2017`), or
        ``"cinc2011"`` (extracted from `fetch_cinc2011`, and only for testing). Your own
        is an array or a list of them at `fs`, as `extract_noise` gives it.
    snr : float, default=10.0
        Signal-to-noise ratio in dB.
    source : {"simulated", "train", "validation", "test"}, default="simulated"
        Where ``"bw"``, ``"ma"``, ``"em"`` and ``"mixed"`` come from: a simulation, or
        that half of `fetch_nstdb` (for validation, the training half). ``"handheld"`` is
        always recorded, by default in the training records; `ECGDenoiser` never met the
        validation or test ones. Other kinds are always simulated.
    mains : float, default=60.0
        Frequency of ``"mains"`` in Hz.
    random_state : int, Generator or None, default=None
        Seed.

    Returns
    -------
    ndarray of the shape of `clean`
        The noisy signals.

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
    check_noise("kind", kind)
    check_number("snr", snr)
    check_choice("source", source, ("simulated", "train", "validation", "test"))
    if isinstance(kind, str) and kind == "mains":
        check_number("mains", mains, 0, above=True)
        check_below_nyquist("mains", mains, fs)
    noisy = np.array(clean, dtype=np.float64, order="C")
    if noisy.ndim == 0 or noisy.shape[-1] < 2:
        raise ValueError(f"clean needs at least 2 samples on its last axis; got {noisy.shape}.")
    rng = as_generator(random_state)
    if isinstance(kind, str):
        parts = _NSTDB if kind == "mixed" else (kind,)
        banks = {part: bank for part in parts if (bank := _bank(part, source))}
    else:
        parts = ("own",)
        banks = {"own": _own_bank(kind, fs)}

    def draw(part: str, n_times: int) -> Array:
        if part in banks:
            return draw_excerpt(banks[part], n_times, fs, rng)
        if part == "mains":
            return np.sin(2 * np.pi * (mains * np.arange(n_times) / fs + rng.random()))
        return SIMULATORS[part](n_times, fs, rng)

    for row in noisy.reshape(-1, noisy.shape[-1]):
        known = np.isfinite(row)
        if known.sum() > 1:
            noise = np.sum([standardise(draw(part, len(row))[known]) for part in parts], axis=0)
            row[known] += standardise(noise) * row[known].std() * 10 ** (-snr / 20)
    return noisy


def check_noise(name: str, kind: Any) -> None:
    """Require the name of a kind of noise, or samples."""
    if np.isscalar(kind) or kind is None:
        check_choice(name, kind, NOISES)


def _bank(kind: str, source: str) -> NoiseBank | None:
    """None for noise that is simulated."""
    if source != "simulated":
        return recorded_noise(kind, source) if kind in (*_NSTDB, *_EXTRACTED) else None
    if kind in _EXTRACTED:
        return recorded_noise(kind, "train" if kind == "handheld" else "test")
    return None


def _own_bank(noise: Any, fs: float) -> NoiseBank:
    bank = bank_of(noise, fs)
    if not bank.stretches:
        raise ValueError(
            "The noise is all NaN or flat. extract_noise finds some only where it is larger than "
            "the ECG, in a regular rhythm, so give it noisier recordings."
        )
    return bank

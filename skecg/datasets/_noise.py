"""Noise of known kind, added at an exact signal-to-noise ratio."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from skecg._core import (
    Array,
    Seed,
    as_generator,
    check_below_nyquist,
    check_choice,
    check_number,
    check_rate,
    rate_ratio,
    resample,
)
from skecg.datasets._physionet import NOISE_RATE, fetch_nstdb

_RECORDED = ("bw", "ma", "em")
NOISES = ("white", "pink", "bursts", "mains", "pulse", *_RECORDED, "mixed")


def add_noise(
    clean: ArrayLike,
    fs: float,
    kind: str = "white",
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
    kind : str, default="white"
        ``"white"``, ``"pink"``, ``"bursts"`` (broadband noise that comes and goes),
        ``"mains"``, ``"pulse"`` (brief rectangular pulses), ``"bw"`` (baseline wander),
        ``"ma"`` (muscle), ``"em"`` (electrode motion), or ``"mixed"`` (the last three
        at equal variance).
    snr : float, default=10.0
        Signal-to-noise ratio in dB.
    source : {"simulated", "train", "test"}, default="simulated"
        Where ``"bw"``, ``"ma"``, ``"em"`` and ``"mixed"`` come from: a simulation, or
        that half of the recordings of `fetch_nstdb`. Other kinds are always simulated.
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
    check_choice("kind", kind, NOISES)
    check_number("snr", snr)
    check_choice("source", source, ("simulated", "train", "test"))
    if kind == "mains":
        check_number("mains", mains, 0, above=True)
        check_below_nyquist("mains", mains, fs)
    noisy = np.array(clean, dtype=np.float64, order="C")
    if noisy.ndim == 0 or noisy.shape[-1] < 2:
        raise ValueError(f"clean needs at least 2 samples on its last axis; got {noisy.shape}.")
    rng = as_generator(random_state)
    parts = _RECORDED if kind == "mixed" else (kind,)
    recordings = {
        part: fetch_nstdb(part, half=source)
        for part in parts
        if part in _RECORDED and source != "simulated"
    }

    def draw(part: str, n_times: int) -> Array:
        if part in recordings:
            return _excerpt(recordings[part], n_times, fs, rng)
        if part == "mains":
            return np.sin(2 * np.pi * (mains * np.arange(n_times) / fs + rng.random()))
        return _SIMULATORS[part](n_times, fs, rng)

    for row in noisy.reshape(-1, noisy.shape[-1]):
        known = np.isfinite(row)
        if known.sum() > 1:
            noise = np.sum([_standardise(draw(part, len(row))[known]) for part in parts], axis=0)
            row[known] += _standardise(noise) * row[known].std() * 10 ** (-snr / 20)
    return noisy


def _standardise(noise: Array) -> Array:
    return (noise - noise.mean()) / (noise.std() or 1.0)


def _excerpt(recording: Array, n_times: int, fs: float, rng: np.random.Generator) -> Array:
    """A random stretch of a random channel, mirrored onwards if it is too short."""
    ratio = rate_ratio(NOISE_RATE, fs)
    needed = math.ceil(n_times / ratio)
    channel = recording[rng.integers(len(recording))]
    start = rng.integers(max(1, len(channel) - needed + 1))
    stretch = channel[start : start + needed]
    return resample(np.pad(stretch, (0, needed - len(stretch)), "symmetric"), ratio)[:n_times]


def _coloured(
    n_times: int, fs: float, rng: np.random.Generator, amplitude: Callable[[Array], Array]
) -> Array:
    """Gaussian noise of unit variance with an `amplitude` spectrum."""
    # Cut from a longer stretch, so that slow noise does not end where it began.
    length = fft.next_fast_len(n_times + round(10 * fs), real=True)
    spectrum = fft.rfft(rng.normal(size=length)) * amplitude(fft.rfftfreq(length, 1 / fs))
    return _standardise(fft.irfft(spectrum, length))[:n_times]


def _white(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    return rng.normal(size=n_times)


def _pink(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    return _coloured(n_times, fs, rng, lambda f: np.maximum(f, 0.1) ** -0.5)


def _bursts(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    level = np.full(n_times, 0.05)
    for start in rng.integers(n_times, size=math.ceil(n_times / fs / 4)):
        level[start : start + math.ceil(rng.uniform(0.3, 1.5) * fs)] = rng.uniform(0.5, 1)
    return level * rng.normal(size=n_times)


def _pulses(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    pulses = np.zeros(n_times)
    for start in rng.integers(n_times, size=math.ceil(10 * n_times / fs)):
        pulses[start : start + math.ceil(rng.uniform(0.002, 0.01) * fs)] += rng.normal()
    return pulses


def _wander(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    return _coloured(n_times, fs, rng, lambda f: 1 / (1 + (f / 0.25) ** 2))


def _muscle(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    activity = _coloured(n_times, fs, rng, lambda f: f / (f + 10) / (1 + (f / 60) ** 2))
    effort = np.exp(0.6 * _coloured(n_times, fs, rng, lambda f: np.exp(-((f / 0.7) ** 2))))
    return activity * effort


def _motion(n_times: int, fs: float, rng: np.random.Generator) -> Array:
    jolts = np.zeros(n_times)
    count = math.ceil(2 * n_times / fs)
    jolts[rng.integers(n_times, size=count)] = rng.laplace(size=count)
    time = np.arange(math.ceil(2 * fs)) / fs
    response = (1 - np.exp(-time / 0.03)) ** 2 * np.exp(-time / 0.2)
    sway = _coloured(n_times, fs, rng, lambda f: 1 / (1 + (f / 3) ** 2))
    return _standardise(signal.oaconvolve(jolts, response)[:n_times]) + 0.5 * sway


_SIMULATORS = {
    "white": _white,
    "pink": _pink,
    "bursts": _bursts,
    "pulse": _pulses,
    "bw": _wander,
    "ma": _muscle,
    "em": _motion,
}

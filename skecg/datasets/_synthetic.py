"""A synthetic ECG: sums of Gaussian waves on a varying rhythm."""

from typing import Any

import numpy as np

from skecg._core import Array, Seed
from skecg._core.checks import as_generator, check_number, check_rate

# One row per wave: time from the R peak (s), width (s), amplitude (mV).
_P_WAVE = [(-0.17, 0.022, 0.14)]
_QRS = [(-0.026, 0.008, -0.11), (0.0, 0.010, 1.15), (0.027, 0.009, -0.25)]
_T_WAVE = [(0.20, 0.060, 0.12), (0.26, 0.038, 0.22)]
_ECTOPIC = [(-0.03, 0.020, 0.35), (0.0, 0.026, 1.2), (0.07, 0.028, -0.45), (0.26, 0.07, -0.45)]
_BEAT_REACH = 0.7  # seconds either side of the R peak


def make_ecg(
    duration: float = 10.0,
    fs: float = 360.0,
    *,
    heart_rate: float = 70.0,
    ectopic_rate: float = 0.0,
    fibrillation: bool = False,
    random_state: Seed = None,
    return_beats: bool = False,
) -> Any:
    """Make one lead of noise-free ECG, in mV.

    Each seed is a different patient. Rate and amplitude follow breathing, the QT
    interval follows the rate, and no two beats are quite alike.

    Parameters
    ----------
    duration : float, default=10.0
        Length in seconds.
    fs : float, default=360.0
        Sampling rate in Hz.
    heart_rate : float, default=70.0
        Mean beats per minute.
    ectopic_rate : float, default=0.0
        Chance that a beat is a premature ventricular one: early, wide, without a
        P wave and followed by a pause.
    fibrillation : bool, default=False
        Atrial fibrillation: an irregular rhythm, and fibrillatory waves for P waves.
    random_state : int, Generator or None, default=None
        Seed.
    return_beats : bool, default=False
        Also return where the beats are.

    Returns
    -------
    ecg : ndarray of shape (n_times,)
        The signal.
    peaks, symbols : ndarray of shape (n_beats,)
        Sample and kind (``"N"`` or ``"V"``) of each beat, if `return_beats`.

    Examples
    --------
    >>> from skecg.datasets import make_ecg
    >>> make_ecg(10, fs=250, ectopic_rate=0.1, random_state=0).shape
    (2500,)
    """
    check_rate(fs)
    check_number("duration", duration, 0, above=True)
    check_number("heart_rate", heart_rate, 20, 250)
    check_number("ectopic_rate", ectopic_rate, 0, 1)
    rng = as_generator(random_state)
    time = np.arange(max(1, round(duration * fs))) / fs
    breathing = 2 * np.pi * rng.uniform(0.2, 0.3)
    beats, ectopic = _rhythm(duration, 60 / heart_rate, breathing, ectopic_rate, fibrillation, rng)

    usual_waves = _vary(np.array(([] if fibrillation else _P_WAVE) + _QRS + _T_WAVE), 1, rng)
    ectopic_waves = _vary(np.array(_ECTOPIC), 1, rng) * [1, 1, rng.choice([-1, 1])]
    ecg = _fibrillatory_waves(time, rng) if fibrillation else np.zeros_like(time)
    intervals = np.diff(beats, prepend=beats[0] - 60 / heart_rate)
    for beat, interval, is_ectopic in zip(beats, intervals, ectopic, strict=True):
        waves = _vary(ectopic_waves if is_ectopic else usual_waves, 0.08, rng)
        recent_interval = 0.3 * interval + 0.7 * 60 / heart_rate
        waves[waves[:, 0] > 0.12, :2] *= np.cbrt(min(recent_interval, 1.5))  # Fridericia's law
        waves[:, 2] *= 1 + 0.05 * np.sin(breathing * beat)
        near = slice(*np.searchsorted(time, [beat - _BEAT_REACH, beat + _BEAT_REACH]))
        centre, width, amplitude = waves.T
        ecg[near] += np.exp(-0.5 * ((time[near, None] - beat - centre) / width) ** 2) @ amplitude

    if not return_beats:
        return ecg
    peaks = np.round(beats * fs).astype(int)
    inside = (peaks >= 0) & (peaks < len(ecg))
    return ecg, peaks[inside], np.where(ectopic[inside], "V", "N")


def _rhythm(
    duration: float,
    interval: float,
    breathing: float,
    ectopic_rate: float,
    fibrillation: bool,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Beat times from before the start to past the end, and which are ectopic."""
    count = int(1.2 * duration / interval) + 20
    if fibrillation:
        relative = 0.5 + rng.gamma(5, 0.1, count)
    else:
        nominal = interval * np.arange(count)
        blood_pressure_wave = np.sin(0.6 * nominal + rng.uniform(0, 2 * np.pi))
        relative = 1 + 0.03 * np.sin(breathing * nominal) + 0.02 * blood_pressure_wave
        relative += rng.normal(0, 0.012, count)
    beats = interval * (np.cumsum(relative) - 1.5)
    ectopic = rng.random(count) < ectopic_rate
    # Moving a beat early, and no other, leaves the compensatory pause.
    beats -= ectopic * interval * relative * rng.uniform(0.25, 0.4, count)
    return beats, ectopic


def _vary(waves: Array, amount: float, rng: np.random.Generator) -> Array:
    """Perturb waves; an `amount` of 1 is the difference between two patients."""
    return waves * np.exp(amount * rng.normal(size=waves.shape) * [0.06, 0.12, 0.2])


def _fibrillatory_waves(time: Array, rng: np.random.Generator) -> Array:
    """A sawtooth of 5 to 8 Hz whose rate and size wander."""
    phase = 2 * np.pi * rng.uniform(5, 8) * time + 2 * np.sin(1.3 * time) + np.sin(3.1 * time)
    size = 0.05 * (1 + 0.3 * np.sin(0.9 * time + rng.uniform(0, 2 * np.pi)))
    return size * (np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase))

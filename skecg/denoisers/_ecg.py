"""The default denoiser."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from skecg._algorithms import keep_events, local_power, plan_without_hum
from skecg._core import (
    BASELINE,
    Array,
    PathLike,
    check_number,
    highpass,
    moving_median,
    rate_ratio,
    resample,
    runs,
)
from skecg._engine import Plan, Survey, in_blocks
from skecg._network import RATE, load_network, shipped_weights
from skecg.denoisers._base import BaseDenoiser

# In samples at the network's rate. Together they make the ten seconds that it was trained on.
_WINDOW, _WINDOW_MARGIN, _WINDOW_FADE = 3136, 96, 160
_RATE_TOLERANCE = 0.005  # The network does not mind a rate this far off.
_STUCK = 2.0  # seconds of one value that mean a lead is off
_FAINT_HUM = 3e-3  # share of the ECG's power under which hum is left to the network
_EVENT = 6.0  # local power, over its usual level, from which content beyond the network is kept
_HARMLESS = 3e-4  # share of the ECG's power under which that content is all kept


class ECGDenoiser(BaseDenoiser):
    """Remove muscle, motion, wander, mains and white noise, and keep the findings.

    Mains hum is subtracted, unless it is faint. Then a small network, built around
    non-local means, estimates the ECG under the rest. It needs no noise level, and takes
    any lead and polarity. The result has no offset and no baseline below 0.5 Hz.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, from 90 up.
    strength : float, default=1.0
        How much of the estimated noise to subtract. 0 removes only mains and baseline,
        and up to 2 may be tried.
    weights : path or None, default=None
        A file from ``skecg train``. None uses the weights that ship with skecg.
    n_jobs : int or None, default=None
        Threads, over signals and over blocks of a long one. -1 uses every core.

    Notes
    -----
    The network runs at 360 Hz. What a faster recording holds above 180 Hz, such as a
    pacing spike, is kept wherever it stands out of that band's noise.

    Noise as large as the ECG can hide a small finding or pass for a beat. Read the model
    card in the manual before you rely on the result.

    Examples
    --------
    >>> from skecg import ECGDenoiser
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import snr_improvement
    >>> noisy, clean, _ = make_pairs(noise="mixed", snr=5, highpass=0.5, random_state=0)
    >>> snr_improvement(clean, ECGDenoiser(fs=360).transform(noisy), noisy) > 10
    True
    """

    _longest_bridge = 0.1

    def __init__(
        self,
        fs: float,
        *,
        strength: float = 1.0,
        weights: PathLike | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.strength = strength
        self.weights = weights
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        if self.fs < 90:
            raise ValueError(
                f"fs must be in the range [90, inf); got fs={self.fs!r}, whose Nyquist frequency, "
                f"{self.fs / 2:g} Hz, cuts into the QRS. Check fs, or use NLMDenoiser."
            )
        check_number("strength", self.strength, 0, 2)
        if not isinstance(self.weights, str | os.PathLike | None):
            raise ValueError(f"weights must be a path or None; got weights={self.weights!r}.")
        load_network(self.weights or shipped_weights("full"))

    def _candidates(self) -> dict[str, list[Any]]:
        return {"strength": [0.7, 0.85, 0.95, 1.0, 1.05, 1.2]}

    def _plan(self, survey: Survey) -> Plan:
        second = round(self.fs)
        denoise = partial(
            self._denoise_live_parts, load_network(self.weights or shipped_weights("full"))
        )
        return Plan(denoise, margin=2 * second, block=120 * second, fade=second // 2)

    def _denoise_live_parts(self, weights: Mapping[str, Array], x: Array) -> Array:
        live = np.ones(len(x), bool)
        flats = runs(x[1:] == x[:-1])
        for start, stop in flats[flats[:, 1] - flats[:, 0] >= min(_STUCK * self.fs, len(x) - 1)]:
            live[start : stop + 1] = False
        result = np.zeros(len(x))
        for start, stop in runs(live):
            result[start:stop] = self._denoise(weights, x[start:stop] - x[start:stop].mean())
        return result

    def _denoise(self, weights: Mapping[str, Array], x: Array) -> Array:
        hum = x - in_blocks(x, plan_without_hum(self.fs))
        if hum.var() > _FAINT_HUM * highpass(x - hum, self.fs, BASELINE).var():
            x = x - hum
        ratio = rate_ratio(self.fs, RATE, _RATE_TOLERANCE)
        seen = resample(x, ratio)
        windows = Plan(lambda w: weights.run(w[None])[0, 0], _WINDOW_MARGIN, _WINDOW, _WINDOW_FADE)
        ecg = resample(in_blocks(seen, windows), 1 / ratio)[: len(x)]
        if ratio != 1:
            ecg += self._real_content(x - resample(seen, 1 / ratio)[: len(x)], ecg.var())
        if self.strength == 1:
            return ecg
        return self.strength * ecg + (1 - self.strength) * highpass(x, self.fs, BASELINE)

    def _real_content(self, unseen: Array, ecg_power: float) -> Array:
        """What to keep of the band that resampling hid from the network."""
        usual = moving_median(local_power(unseen, round(0.02 * self.fs)), 0.4 * self.fs)
        events = keep_events(unseen, local_power(unseen, round(0.003 * self.fs)), _EVENT * usual)
        harmless = _HARMLESS * ecg_power
        return events + (unseen - events) * harmless / (harmless + usual + np.finfo(float).tiny)

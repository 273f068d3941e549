"""Denoising a signal as it arrives."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._calls.recipes import rate_of_steps, steps_of
from skecg._calls.steps import run_steps, steps_at_rate
from skecg._core import MOST_LEADS, Array
from skecg._core.checks import check_number
from skecg._core.dsp import cross_fade
from skecg._core.signals import INFINITY_ERROR, as_real, float_dtype, unmask

_CONTEXT = 20.0  # seconds that the denoiser is shown each time
_LONGEST_HOP = 3.0  # seconds


class Stream:
    """Denoise live data, at most `delay` seconds behind it.

    The denoiser is run on the latest twenty seconds at fixed steps, and the results are
    cross-faded. So the samples do not depend on how the input is cut into chunks.

    Parameters
    ----------
    denoiser : denoiser, or Pipeline of them
        It gives the sampling rate.
    delay : float, default=1.0
        In seconds. Lowering it costs accuracy, and time.

    Examples
    --------
    >>> import numpy as np
    >>> from skecg import ECGDenoiser, Stream
    >>> from skecg.datasets import make_ecg
    >>> stream = Stream(ECGDenoiser(fs=250), delay=1.0)
    >>> parts = [stream.push(chunk) for chunk in np.split(make_ecg(4, fs=250), 40)]
    >>> sum(map(len, parts)) >= 750, sum(map(len, parts)) + len(stream.flush())
    (True, 1000)
    """

    def __init__(self, denoiser: Any, delay: float = 1.0) -> None:
        fs = rate_of_steps(steps_of(denoiser))
        self._steps = steps_at_rate(denoiser, fs)
        check_number("delay", delay, 8 / fs, 60)
        self.denoiser = denoiser
        self.delay = delay
        # The delay is spent on waiting for the next run, on the fade, and on looking ahead.
        samples = int(delay * fs)
        self._hop = min(int(0.45 * samples), round(_LONGEST_HOP * fs))
        self._fade = self._hop // 2
        self._held_back = samples - self._hop
        self._context = max(round(_CONTEXT * fs), 2 * samples)
        self._reset()

    def _reset(self) -> None:
        self._recent: Array = np.empty(0)
        self._tail: Array = np.empty(0)  # the last run's estimate of the next samples to give
        self._dtype: np.dtype = np.dtype(np.float64)
        self._received = self._last_run = self._given = 0

    def push(self, chunk: ArrayLike) -> Array:
        """Take samples, as (n_times,) or (n_leads, n_times), and return those that are ready.

        NaN is a gap. Every chunk must have the leads of the first.
        """
        samples = self._checked(chunk)
        self._recent = np.concatenate([self._recent, samples], axis=-1)
        self._received += samples.shape[-1]
        parts = [self._recent[..., :0]]
        while self._last_run + self._hop <= self._received:
            self._last_run += self._hop
            parts.append(self._denoise(self._last_run, self._last_run - self._held_back))
        self._recent = self._recent[..., -(self._context + self._hop) :].copy()
        return np.concatenate(parts, axis=-1).astype(self._dtype)

    def flush(self) -> Array:
        """Return the rest, at the end of the signal. The stream can then take a new one."""
        rest = self._denoise(self._received, self._received).astype(self._dtype)
        self._reset()
        return rest

    def _checked(self, chunk: ArrayLike) -> Array:
        samples = np.atleast_1d(unmask(chunk))
        if samples.size:
            samples = as_real("chunk", samples)
        if np.isinf(samples).any():
            raise ValueError(INFINITY_ERROR)
        leads = self._recent.shape[:-1] if self._received else samples.shape[:-1]
        if samples.ndim > 2 or samples.shape[:-1] != leads or math.prod(leads) > MOST_LEADS:
            raise ValueError(
                f"A chunk must be (n_times,) or (n_leads, n_times), with up to {MOST_LEADS} leads, "
                f"the same in each; got shape {samples.shape}. If time is first, pass chunk.T."
            )
        if not self._received:
            self._recent = self._tail = np.empty((*leads, 0))
            self._dtype = float_dtype(samples)
        return samples

    def _denoise(self, end: int, until: int) -> Array:
        """Run on the samples before `end`, and give those up to `until` that are still owed."""
        if until <= self._given:
            return self._recent[..., :0]
        first = max(0, end - self._context)
        offset = self._received - self._recent.shape[-1]
        window = self._recent[..., first - offset : end - offset]
        denoised = run_steps([window], self._steps)[0].signal
        ready = denoised[..., self._given - first : until - first]
        shared = min(self._tail.shape[-1], ready.shape[-1])
        ready[..., :shared] = cross_fade(self._tail[..., :shared], ready[..., :shared])
        self._tail = denoised[..., until - first :][..., : self._fade]
        self._given = until
        return ready

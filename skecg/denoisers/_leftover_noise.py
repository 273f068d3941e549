"""Noticing that a method for white noise has removed next to nothing from a noisy ECG."""

import warnings
from dataclasses import replace

import numpy as np

from skecg._core import Array, zero_phase
from skecg._engine import Plan
from skecg._learned import LOWEST_RATE, LearnedFilter, load_network, shipped_weights

LEFTOVER_NOISE = "removed next to nothing"
_BAND = (0.7, 40.0)  # Hz; wander and mains have filters of their own
_PLAINLY_NOISY = 0.05  # the noise's share of the power in that band
_NO_ECG = 0.97  # likewise; the signal may then be of another kind, and clean
_NEXT_TO_NOTHING = 0.1  # of the noise's power
_SHORTEST = 4  # seconds; a shorter block is not checked
_LOOKED_AT = 30  # seconds in the middle of a block
_ALWAYS_CHECKED = 8  # the first blocks
_THEN_EVERY = 16  # blocks, since a check costs about as much as denoising one
_ENOUGH = 0.25  # share of the checked blocks; any long recording has a few noisy ones


class LeftoverNoiseWatch:
    """Looks at some blocks of one call, on any threads, and warns at most once."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._n_blocks = 0
        self._were_left_noisy: list[bool] = []

    def over(self, plan: Plan) -> Plan:
        def denoise(x: Array) -> Array:
            result = plan.denoise(x)
            if len(x) >= _SHORTEST * self._fs and self._fs >= LOWEST_RATE:
                self._n_blocks += 1
                if self._n_blocks <= _ALWAYS_CHECKED or self._n_blocks % _THEN_EVERY == 0:
                    self._were_left_noisy.append(self._was_left_noisy(x, result))
            return result

        return replace(plan, denoise=denoise)

    def _was_left_noisy(self, x: Array, result: Array) -> bool:
        first = max(0, (len(x) - round(_LOOKED_AT * self._fs)) // 2)
        middle = slice(first, len(x) - first)
        x, result = x[middle], result[middle]
        if not np.ptp(x):
            return False
        x, result = (x - x.mean()) / np.ptp(x), (result - x.mean()) / np.ptp(x)
        removed = (x - result).var()
        enough = _NEXT_TO_NOTHING**2
        # From cheap tests to costly ones. The whole power is no less than that in the band.
        if removed > enough * x.var():
            return False
        power = self._power(x)
        if removed > enough * power:
            return False
        # Only the network can tell noise from an arrhythmia, which does not repeat either.
        network = LearnedFilter(load_network(shipped_weights("small")), self._fs)
        noise = self._power(x - network(x[None])[0, 0])
        return bool(_PLAINLY_NOISY < noise / power < _NO_ECG and removed < _NEXT_TO_NOTHING * noise)

    def _power(self, x: Array) -> float:
        return zero_phase(x, self._fs, *_BAND).var()

    def warn(self, name: str) -> None:
        if self._were_left_noisy and np.mean(self._were_left_noisy) >= _ENOUGH:
            warnings.warn(
                f"{name} {LEFTOVER_NOISE} from a signal that is plainly noisy. It assumes white "
                "noise, which a real recorder's seldom is. Set noise='coloured' and sigma='local' "
                "(on the command line, --set noise=coloured --set sigma=local), or let "
                "skecg.tuning.TunedDenoiser choose.",
                stacklevel=2,
            )

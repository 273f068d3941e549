"""Running a trained network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import joblib
import numpy as np

from skecg._core import EVERYTHING, SIGNAL, WITH_STD, Array, Fields
from skecg._kernels.wiener import wiener_noise
from skecg._learned.network.architecture import LENGTH_STEP, Heads, forward, size_of
from skecg._learned.network.inputs import prepare
from skecg._learned.network.operations import STEM
from skecg._learned.network.program import PackedWeights, Program
from skecg._learned.network.tracing import trace

_LEFT = 0.3  # the most error that is left in a lead, as a share of the power removed
_TALLEST = 25.0  # in a window's typical sizes; training seldom meets a taller wave


@dataclass(frozen=True, eq=False)
class Network:
    """Trained weights, how they were made, and whether on windows of 40 s or only of 10."""

    weights: Mapping[str, Array]
    size: str
    recipe: Mapping[str, Any]
    has_long_context: bool = True

    @property
    def fields(self) -> Fields:
        """All that it has a head for."""
        if "events.out" in self.weights:
            return EVERYTHING
        return WITH_STD if "doubt.out" in self.weights else SIGNAL

    @property
    def joins_leads(self) -> bool:
        return "leads.out" in self.weights

    @cached_property
    def digest(self) -> str:
        return joblib.hash(dict(self.weights))

    @cached_property
    def packed_weights(self) -> PackedWeights:
        return PackedWeights(self.weights)

    def run(self, windows: Array, fields: Fields = SIGNAL, together: bool = False) -> Array:
        """From (leads, times) at the network's rate to (fields, leads, times)."""
        if together and not self.joins_leads and fields == SIGNAL:
            return self.run(windows, WITH_STD, together)[:1]
        n_leads = len(windows) if together and self.joins_leads else 1
        bands, scale = prepare(windows)
        excess = _clip_tall_waves(bands[..., 0])
        heads = Heads(*_program(self, bands.shape[1:], min(n_leads, 2), fields).run(bands, n_leads))
        signal = heads.signal[..., 0]
        if together and len(windows) > n_leads:
            signal = signal - _error_across_leads(bands[..., 0], signal, heads.log_variance)
        planes = np.empty((len(fields), *signal.shape), scale.dtype)
        planes[0] = signal
        if heads.log_variance is not None:
            planes[1] = np.exp(np.minimum(heads.log_variance[..., 0] / 2, math.log(_TALLEST)))
        if excess.any():
            # The top of a clipped wave is kept as far as the network keeps the rest of it.
            top = excess * np.clip(signal * np.sign(excess) / _TALLEST, 0, 1)
            planes[0] += top
            planes[1:2] = np.hypot(planes[1:2], top)
        planes[0] *= scale
        planes[1:2] *= abs(scale)
        if heads.events is not None:
            chances = 0.5 + 0.5 * np.tanh(heads.events / 2)  # the logistic function
            planes[2:] = chances.transpose(2, 0, 1).repeat(STEM, -1)
        return planes[..., : windows.shape[1]]


def _error_across_leads(noisy: Array, signal: Array, log_variance: Any) -> Array:
    """For weights with no layers between leads: a Wiener filter, wherever noise was removed.

    No migration does as well, since those layers cannot read the error that the network expects.
    """
    powers = [np.exp(log_variance[..., 0]), _LEFT * (noisy - signal) ** 2]
    errors = np.reshape(powers, (2, len(signal), -1, LENGTH_STEP)).mean(axis=-1).min(axis=0)
    signal = signal.copy()
    return wiener_noise(signal, signal, 0 * signal, errors + 1e-9)


def _clip_tall_waves(x: Array) -> Array:
    """Clip `x` in place, and give what was cut off."""
    clipped = np.maximum(np.minimum(x, _TALLEST), -_TALLEST)
    excess = x - clipped
    x[:] = clipped
    return excess


@lru_cache(maxsize=64)
def _program(
    network: Network, window_shape: tuple[int, int], n_leads: int, fields: Fields
) -> Program:
    """One that is traced for two leads serves for more."""
    estimate = partial(
        forward,
        size=size_of(network.weights),
        n_leads=n_leads,
        with_variance="std" in fields,
        with_events="beats" in fields,
    )
    return trace(estimate, network.packed_weights, *window_shape)

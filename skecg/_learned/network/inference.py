"""Running a trained network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import joblib
import numpy as np

from skecg._core import EVERYTHING, SIGNAL, WITH_STD, Array, Fields
from skecg._learned.network.architecture import STEM, Heads, forward, size_of
from skecg._learned.network.inputs import prepare
from skecg._learned.network.program import PackedWeights, Program
from skecg._learned.network.tracing import trace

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

    @cached_property
    def digest(self) -> str:
        return joblib.hash(dict(self.weights))

    @cached_property
    def packed_weights(self) -> PackedWeights:
        return PackedWeights(self.weights)

    def run(self, windows: Array, fields: Fields = SIGNAL) -> Array:
        """From (windows, times) at the network's rate to (fields, windows, times)."""
        bands, scale = prepare(windows)
        excess = _clip_tall_waves(bands[..., 0])
        heads = Heads(*_program(self, bands.shape[1:], fields).run(bands))
        signal = heads.signal[..., 0]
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


def _clip_tall_waves(x: Array) -> Array:
    """Clip `x` in place, and give what was cut off."""
    clipped = np.maximum(np.minimum(x, _TALLEST), -_TALLEST)
    excess = x - clipped
    x[:] = clipped
    return excess


@lru_cache(maxsize=64)
def _program(network: Network, window_shape: tuple[int, int], fields: Fields) -> Program:
    estimate = partial(
        forward,
        size=size_of(network.weights),
        with_variance="std" in fields,
        with_events="beats" in fields,
    )
    return trace(estimate, network.packed_weights, *window_shape)

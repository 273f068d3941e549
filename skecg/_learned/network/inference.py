"""Running a trained network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from skecg._core import Array
from skecg._learned.network.architecture import STEM, Estimates, forward, size_of
from skecg._learned.network.inputs import prepare
from skecg._learned.network.program import PackedWeights, Program
from skecg._learned.network.tracing import trace

_TALLEST = 25.0  # in a window's typical sizes; training seldom meets a taller wave


class Outputs(IntEnum):
    """How many of its planes of output a network is to give. Each includes those before it."""

    ECG = 1
    STD = 2  # the expected error of each sample
    EVENTS = 4  # the probability of a beat at each sample, and that of a lethal rhythm


@dataclass(frozen=True, eq=False)
class Network:
    """Trained weights. `recipe` says how they were made; those of format 1 have none."""

    weights: Mapping[str, Array]
    size: str = "full"
    recipe: Mapping[str, Any] | None = None

    @property
    def outputs(self) -> Outputs:
        """All that it can give. Format 2 added the error, and format 3 the events."""
        if "events.out" in self.weights:
            return Outputs.EVENTS
        return Outputs.STD if "doubt.out" in self.weights else Outputs.ECG

    @property
    def stages(self) -> list[Mapping[str, Any]]:
        """The recipe of each stage of its training. Formats 1 and 2 know of one at most."""
        if self.recipe is None:
            return [{"command": "unknown, since the weights were of format 1"}]
        return list(self.recipe.get("stages", [self.recipe]))

    @property
    def has_long_context(self) -> bool:
        """Whether it was trained on windows of 40 s, as those of format 3 are, or only of 10 s."""
        return "match.quiet.a" in self.weights

    @cached_property
    def packed_weights(self) -> PackedWeights:
        return PackedWeights(self.weights)

    def run(self, windows: Array, outputs: Outputs = Outputs.ECG) -> Array:
        """From (windows, times) at the network's rate to (outputs, windows, times)."""
        bands, scale = prepare(windows)
        excess = _clip_tall_waves(bands[..., 0])
        estimates = Estimates(*_program(self, bands.shape[1:], outputs).run(bands))
        signal = estimates.signal[..., 0]
        planes = np.empty((outputs, *signal.shape), scale.dtype)
        planes[0] = signal
        if estimates.log_variance is not None:
            planes[1] = np.exp(np.minimum(estimates.log_variance[..., 0] / 2, math.log(_TALLEST)))
        if excess.any():
            # The top of a clipped wave is kept as far as the network keeps the rest of it.
            top = excess * np.clip(signal * np.sign(excess) / _TALLEST, 0, 1)
            planes[0] += top
            planes[1:2] = np.hypot(planes[1:2], top)
        planes[0] *= scale
        planes[1:2] *= abs(scale)
        if estimates.events is not None:
            chances = 0.5 + 0.5 * np.tanh(estimates.events / 2)  # the logistic function
            planes[2:] = chances.transpose(2, 0, 1).repeat(STEM, -1)
        return planes[..., : windows.shape[1]]


def _clip_tall_waves(x: Array) -> Array:
    """Clip `x` in place, and give what was cut off."""
    clipped = np.maximum(np.minimum(x, _TALLEST), -_TALLEST)
    excess = x - clipped
    x[:] = clipped
    return excess


@lru_cache(maxsize=64)
def _program(network: Network, window_shape: tuple[int, int], outputs: Outputs) -> Program:
    estimate = partial(
        forward,
        size=size_of(network.weights),
        with_variance=outputs >= Outputs.STD,
        with_events=outputs >= Outputs.EVENTS,
    )
    return trace(estimate, network.packed_weights, *window_shape)

"""Starting a wide network from a trained narrow one, so that both give the same output.

This is the idea of Net2Net (Chen, Goodfellow and Shlens 2016). The new channels start at random,
and the old ones start by ignoring them.
"""

from collections.abc import Mapping

import numpy as np

from skecg._core import Array
from skecg._learned import (
    LENGTH_STEP,
    SIZES,
    Attention,
    Network,
    NumpyOperations,
    Size,
    forward,
    size_of,
)


def check_can_widen(network: Network, size: str) -> None:
    if size != "full" or size_of(network.weights) != SIZES["small"]:
        raise ValueError(
            f"Those weights are for a {network.size} network, and cannot start a {size} one: only "
            "small weights of format 3 can be widened. Leave out --size."
        )


def widen(narrow: Mapping[str, Array], untrained: Mapping[str, Array], size: Size) -> dict:
    """The `untrained` weights of a network of `size`, with the `narrow` ones set inside them."""
    tracer = _ChannelTracer(narrow, {name: w.copy() for name, w in untrained.items()})
    bands = np.zeros((1, 2 * LENGTH_STEP, 2), np.float32)
    forward(tracer, bands, size, with_variance=True, with_events=True)
    return tracer.wide


class _ChannelTracer(NumpyOperations):
    """Marks new channels with NaN, to learn where they come in among each layer's inputs."""

    def __init__(self, narrow: Mapping[str, Array], wide: dict[str, Array]) -> None:
        super().__init__(narrow)
        self.wide = wide

    def convolve(
        self, name: str, x: Array, width: int, size: int = 3, gain: float = 1, relu: bool = False
    ) -> Array:
        # Upsampling gives two times of each channel, and an overview gives a scale and a shift.
        n_groups = 2 if ".up" in name or name.endswith("overview.b") else 1
        is_old_output = np.arange(width // n_groups) < len(self.weights[name]) // n_groups
        is_old_output = np.tile(is_old_output, n_groups)
        is_old_input = np.tile(np.isfinite(x[0, 0]), size)
        self.wide[name][is_old_output] = 0
        self.wide[name][np.ix_(is_old_output, is_old_input)] = self.weights[name]
        self.wide[f"{name}.bias"][is_old_output] = self.weights[f"{name}.bias"]
        return np.zeros((*x.shape[:2], 1), np.float32) + np.where(is_old_output, 0, np.nan)

    def embed(self, name: str, x: Array, width: int) -> Array:
        self.wide[name] = self.weights[name]
        return np.zeros((*x.shape[:2], width))

    def attend(self, queries: Array, keys: Array, values: Array, layout: Attention) -> Array:
        return np.tile(values[:, :1], (1, queries.shape[1], layout.patch_size))

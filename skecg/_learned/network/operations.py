"""The few operations that the network is written in. Inference and training each supply them.

Tensors are (windows, times, channels). The leads of a record are windows that follow each other.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from skecg._core import Array

Tensor: TypeAlias = Any

STEM = 4  # samples per position at the finest level
CONTEXT = 128  # keys in the stretch that two places are compared on (0.7 s)


class Attention(NamedTuple):
    """How a layer of attention reads its values, and which keys each query may not use."""

    patch_size: int  # times of the values that each key stands for, centred on it
    barred: Array  # for each query, the first key and the last plus one


class Operations(Protocol):
    """What a backend supplies. Weights are looked up, or created, by `name`."""

    def convolve(
        self, name: str, x: Tensor, width: int, size: int = 3, gain: float = 1, relu: bool = False
    ) -> Tensor:
        """Zero-padded convolution to `width` channels; `gain` scales the initial weights."""

    def residual(
        self, name: str, onto: Tensor, x: Tensor, size: int = 3, gain: float = 0.1
    ) -> Tensor:
        """`onto`, plus a convolution of `x`."""

    def embed(self, name: str, x: Tensor, width: int) -> Tensor:
        """Features of the `CONTEXT` around each time of one channel."""

    def attend(self, queries: Tensor, keys: Tensor, values: Tensor, layout: Attention) -> Tensor:
        """For each query, the mean patch of `values`, weighted by softmax(query · key)."""

    def wiener_noise(self, x: Tensor, model: Sequence[Tensor], n_leads: int) -> Tensor:
        """The noise in one channel of the leads, from a `model` as `_kernels.wiener` takes it."""

    def mean_over_leads(self, x: Tensor, n_leads: int) -> Tensor: ...
    def exp(self, x: Tensor) -> Tensor: ...
    def log(self, x: Tensor) -> Tensor: ...
    def tanh(self, x: Tensor) -> Tensor: ...
    def arcsinh(self, x: Tensor) -> Tensor: ...
    def sum_channels(self, x: Tensor) -> Tensor: ...
    def mean_over_time(self, x: Tensor) -> Tensor: ...
    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor: ...
    def constant(self, x: Tensor) -> Tensor:
        """A tensor that passes no gradient."""


def log_power(ops: Operations, x: Tensor, hop: int) -> Tensor:
    """The level of one channel in each `hop` samples, scaled to be of about unit size."""
    stretches = space_to_depth(ops.constant(x), hop)
    power = ops.sum_channels(stretches * stretches) / hop
    return 0.3 * ops.log(power + 1e-5) + 1


def space_to_depth(x: Tensor, factor: int) -> Tensor:
    """Trade time for channels: `factor` neighbouring times become one."""
    return x.reshape(x.shape[0], -1, x.shape[2] * factor)


def depth_to_space(x: Tensor, factor: int) -> Tensor:
    return x.reshape(x.shape[0], -1, x.shape[2] // factor)


def bounded_exp(ops: Operations, x: Tensor, bound: float, shift: float = 0) -> Tensor:
    """A positive factor, whose logarithm stays within `bound` of `shift`."""
    return ops.exp(bound * ops.tanh(x / bound) + shift)

"""The network's operations in torch.

The two heavy ones run skecg's own kernels, which at these sizes are about twice as fast on a CPU
as torch's.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from scipy import fft
from torch import Tensor

from skecg._core import Array
from skecg._kernels.attention import attend, attention_gradients
from skecg._kernels.convolution import convolve_windows, weight_gradients
from skecg._learned.network.architecture import CONTEXT, Attention
from skecg._learned.network.program import widened


class TorchOperations:
    """Runs the network differentiably, creating each weight on first use."""

    exp = staticmethod(torch.exp)
    log = staticmethod(torch.log)
    tanh = staticmethod(torch.tanh)
    arcsinh = staticmethod(torch.arcsinh)

    def __init__(self) -> None:
        self.weights: dict[str, Tensor] = {}

    def convolve(
        self, name: str, x: Tensor, width: int, size: int = 3, gain: float = 1, relu: bool = False
    ) -> Tensor:
        inputs = size * x.shape[-1]
        if name not in self.weights:
            # Stored by columns, as the kernels read it.
            initial = torch.randn(inputs, width) * gain / inputs**0.5
            self.weights[name] = initial.T.requires_grad_()
            self.weights[f"{name}.bias"] = torch.zeros(width, requires_grad=True)
        return Convolution.apply(x, self.weights[name], self.weights[f"{name}.bias"], relu)

    def embed(self, name: str, x: Tensor, width: int) -> Tensor:
        if name not in self.weights:
            # Start as plain non-local means: tapered patches, compared on their slow cosines.
            cosines = fft.dct(np.eye(CONTEXT), norm="ortho", axis=0)[1 : width + 1]
            initial = 0.5 * cosines * np.hanning(CONTEXT) ** 0.5
            self.weights[name] = self.constant(initial.T.copy()).T.requires_grad_()
        return Convolution.apply(x, self.weights[name], torch.zeros(width), False)

    def attend(self, queries: Tensor, keys: Tensor, values: Tensor, layout: Attention) -> Tensor:
        return SoftmaxAttention.apply(queries, keys, values, layout)

    def sum_channels(self, x: Tensor) -> Tensor:
        return x @ torch.ones(x.shape[-1], 1)

    def mean_over_time(self, x: Tensor) -> Tensor:
        return x.mean(1, keepdim=True)

    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor:
        return torch.cat(list(parts), axis)

    def constant(self, x: Tensor | Array) -> Tensor:
        return torch.as_tensor(x, dtype=torch.float32).detach()


def _array(tensor: Tensor) -> Array:
    return tensor.numpy(force=True)


def convolve(x: Array, matrix: Array, bias: Array, relu: bool) -> Array:
    """Zero-padded convolution, by a matrix of (taps · channels, outputs) of any width."""
    result = convolve_windows(np.ascontiguousarray(x), widened(matrix), widened(bias), relu)
    return np.ascontiguousarray(result[..., : len(bias)])


class Convolution(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, bias: Tensor, relu: bool) -> Tensor:
        ctx.x = np.ascontiguousarray(_array(x))
        ctx.matrix = _array(weight).T
        result = convolve(ctx.x, ctx.matrix, _array(bias), relu)
        ctx.is_active = result > 0 if relu else None
        return torch.from_numpy(result)

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        gradient = _array(gradients[0])
        if ctx.is_active is not None:
            gradient = gradient * ctx.is_active
        n_channels = ctx.x.shape[-1]
        width = gradient.shape[-1]
        n_taps = len(ctx.matrix) // n_channels
        matrix_gradient, bias_gradient = weight_gradients(ctx.x, widened(gradient), n_taps)
        input_gradient = None
        if ctx.needs_input_grad[0]:
            # The transposed convolution, which for an odd number of taps has the same padding.
            reversed_taps = ctx.matrix.reshape(n_taps, n_channels, width)[::-1].swapaxes(1, 2)
            matrix = reversed_taps.reshape(-1, n_channels)
            no_bias = np.zeros(n_channels, "f")
            input_gradient = torch.from_numpy(convolve(gradient, matrix, no_bias, relu=False))
        weight_gradient = torch.from_numpy(matrix_gradient[:, :width].T)
        return input_gradient, weight_gradient, torch.from_numpy(bias_gradient[:width]), None


class SoftmaxAttention(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, queries: Tensor, keys: Tensor, values: Tensor, layout: Any) -> Tensor:
        ctx.inputs = [_array(tensor.contiguous()) for tensor in (queries, keys, values)]
        ctx.layout = layout
        return torch.from_numpy(attend(*ctx.inputs, *layout))

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        """Only values whose patches are one time long take a gradient."""
        queries, keys, values = ctx.inputs
        patch_size, barred = ctx.layout
        gradient = _array(gradients[0].contiguous())
        results = attention_gradients(queries, keys, values, patch_size, barred, gradient)
        return *map(torch.from_numpy, results), None

"""The network's operations in torch.

The two heavy ones hand their products to NumPy, whose BLAS is up to twice as fast
at these sizes as torch's convolutions on a CPU.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from scipy import fft
from torch import Tensor

from skecg._core import Array
from skecg._learned import CONTEXT, patches, softmax_of_products


class TorchOperations:
    """Runs the network differentiably, creating each weight on first use."""

    def __init__(self) -> None:
        self.weights: dict[str, Tensor] = {}

    def convolve(self, name: str, x: Tensor, width: int, size: int = 3, gain: float = 1) -> Tensor:
        inputs = size * x.shape[-1]
        if name not in self.weights:
            self.weights[name] = (torch.randn(width, inputs) * gain / inputs**0.5).requires_grad_()
            self.weights[f"{name}.bias"] = torch.zeros(width, requires_grad=True)
        return _Convolution.apply(x, self.weights[name], self.weights[f"{name}.bias"])

    def embed(self, name: str, x: Tensor, width: int) -> Tensor:
        if name not in self.weights:
            # Start as plain non-local means: tapered patches, compared on their slow cosines.
            cosines = fft.dct(np.eye(CONTEXT), norm="ortho", axis=0)[1 : width + 1]
            initial = 0.5 * cosines * np.hanning(CONTEXT) ** 0.5
            self.weights[name] = self.constant(initial).requires_grad_()
        return _Convolution.apply(self.patches(x, CONTEXT, 1), self.weights[name], torch.zeros(1))

    def average_similar(
        self, queries: Tensor, keys: Tensor, values: Tensor, log_sharpness: Tensor, barred: Array
    ) -> Tensor:
        sharpness = torch.exp(3 * torch.tanh(log_sharpness / 3) - 1)
        left = sharpness * torch.cat([2 * queries, -torch.ones_like(sharpness)], -1)
        right = torch.cat([keys, keys.square().sum(-1, keepdim=True)], -1)
        return _SoftmaxMean.apply(left, right, values, barred)

    def patches(self, x: Tensor, size: int, hop: int) -> Tensor:
        return torch.from_numpy(patches(x.numpy(), size, hop))

    def relu(self, x: Tensor) -> Tensor:
        return torch.relu(x)

    def sum_channels(self, x: Tensor) -> Tensor:
        return x.sum(-1, keepdim=True)

    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor:
        return torch.cat(list(parts), axis)

    def constant(self, x: Tensor | Array) -> Tensor:
        return torch.as_tensor(x, dtype=torch.float32).detach()


def _arrays(*tensors: Tensor) -> list[Array]:
    return [tensor.detach().numpy() for tensor in tensors]


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *tensors: Tensor) -> Tensor:
        ctx.save_for_backward(*tensors)
        x, weight, _ = _arrays(*tensors)
        y = _multiply(patches(x, weight.shape[1] // x.shape[-1]), weight.T)
        return torch.from_numpy(y).add_(tensors[2])

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        x, weight, _, gradient = _arrays(*ctx.saved_tensors, *gradients)
        width, channels = len(weight), x.shape[-1]
        size = weight.shape[1] // channels
        # Both gradients are products with patches of the output's, with the taps reversed.
        spread = patches(gradient, size).reshape(-1, size * width)
        of_taps = (spread.T @ x.reshape(-1, channels)).reshape(size, width, channels)
        of_weight = torch.from_numpy(of_taps[::-1].swapaxes(0, 1).reshape(weight.shape).copy())
        of_x = of_bias = None
        if ctx.needs_input_grad[0]:
            taps = weight.reshape(width, size, channels).swapaxes(0, 1)[::-1]
            of_x = torch.from_numpy((spread @ taps.reshape(-1, channels)).reshape(x.shape))
        if ctx.needs_input_grad[2]:
            of_bias = gradients[0].sum((0, 1))
        return of_x, of_weight, of_bias


class _SoftmaxMean(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, left: Tensor, right: Tensor, values: Tensor, barred: Array) -> Tensor:
        ctx.shares = softmax_of_products(left.detach().numpy(), right.detach().numpy(), barred)
        mean = torch.from_numpy(ctx.shares @ values.detach().numpy())
        ctx.save_for_backward(left, right, values, mean)
        return mean

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        left, right, values, mean, gradient = _arrays(*ctx.saved_tensors, gradients[0].contiguous())
        of_scores = gradient @ values.swapaxes(1, 2)
        of_scores -= (gradient * mean).sum(axis=-1, keepdims=True)
        of_scores *= ctx.shares
        of_left, of_right = of_scores @ right, of_scores.swapaxes(1, 2) @ left
        of_values = None
        if ctx.needs_input_grad[2]:
            of_values = torch.from_numpy(ctx.shares.swapaxes(1, 2) @ gradient)
        return torch.from_numpy(of_left), torch.from_numpy(of_right), of_values, None


def _multiply(x: Array, matrix: Array) -> Array:
    """``x @ matrix`` as one large product, which is faster than one per window."""
    return (x.reshape(-1, x.shape[-1]) @ matrix).reshape(*x.shape[:-1], -1)

"""The network's operations in torch."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy import fft
from torch import Tensor
from torch.nn.functional import conv2d, pad

from skecg._core import Array
from skecg._kernels.wiener import LOADING, NOISE_MEMORY, SIGNAL_MEMORY
from skecg._learned.network.operations import CONTEXT, Attention


class TorchOperations:
    """Runs the network differentiably, creating each weight on first use."""

    exp = staticmethod(torch.exp)
    log = staticmethod(torch.log)
    tanh = staticmethod(torch.tanh)
    arcsinh = staticmethod(torch.arcsinh)

    def __init__(self, device: str = "cpu") -> None:
        self.device = device
        self.weights: dict[str, Tensor] = {}

    def convolve(
        self, name: str, x: Tensor, width: int, size: int = 3, gain: float = 1, relu: bool = False
    ) -> Tensor:
        if name not in self.weights:
            n_inputs = size * x.shape[-1]
            self._create(name, torch.randn(width, n_inputs) * gain / n_inputs**0.5)
            self._create(f"{name}.bias", torch.zeros(width))
        # As an image one pixel high, since only then does torch keep the channels last in memory.
        taps = self.weights[name].view(width, 1, size, -1).permute(0, 3, 1, 2)
        image = conv2d(
            x.mT.unsqueeze(2), taps, self.weights[f"{name}.bias"], padding=(0, size // 2)
        )
        result = image.squeeze(2).mT
        return result.relu() if relu else result

    def residual(
        self, name: str, onto: Tensor, x: Tensor, size: int = 3, gain: float = 0.1
    ) -> Tensor:
        return onto + self.convolve(name, x, onto.shape[-1], size, gain)

    def embed(self, name: str, x: Tensor, width: int) -> Tensor:
        if name not in self.weights:
            # Start as plain non-local means: tapered patches, compared on their slow cosines.
            cosines = fft.dct(np.eye(CONTEXT), norm="ortho", axis=0)[1 : width + 1]
            self._create(name, 0.5 * cosines * np.hanning(CONTEXT) ** 0.5)
        return _patches(x, x.shape[1], CONTEXT) @ self.weights[name].T

    def attend(self, queries: Tensor, keys: Tensor, values: Tensor, layout: Attention) -> Tensor:
        places, barred = (
            torch.arange(keys.shape[1], device=self.device),
            self.constant(layout.barred),
        )
        penalty = -1e9 * ((places >= barred[:, :1]) & (places < barred[:, 1:]))
        shares = torch.baddbmm(penalty, queries, keys.mT).softmax(-1)
        return shares @ _patches(values, len(places), layout.patch_size)

    def wiener_noise(self, x: Tensor, model: Sequence[Tensor], n_leads: int) -> Tensor:
        x, signal, noise, own = (p.reshape(-1, n_leads, p.shape[1]).double() for p in (x, *model))
        n_segments = own.shape[-1]
        noises = _covariances(noise, n_segments, NOISE_MEMORY) + own.mT.diag_embed()
        totals = _covariances(signal, n_segments, SIGNAL_MEMORY) + noises
        totals = totals + LOADING * totals.diagonal(0, -2, -1).diag_embed()
        gains = torch.linalg.solve_ex(totals, noises).result.mT
        gains = torch.cat([gains[:, :1], gains, gains[:, -1:]], 1)
        hop = x.shape[-1] // n_segments
        between = pad(x, (hop // 2, hop // 2)).unflatten(-1, (-1, hop)).transpose(1, 2)
        glide = (torch.arange(hop, dtype=x.dtype, device=x.device) + 0.5) / hop
        result = torch.lerp(gains[:, :-1] @ between, gains[:, 1:] @ between, glide).float()
        return result.transpose(1, 2).reshape(len(x) * n_leads, -1, 1)[:, hop // 2 : -hop // 2]

    def mean_over_leads(self, x: Tensor, n_leads: int) -> Tensor:
        records = x.unflatten(0, (-1, n_leads))
        return records.mean(1, keepdim=True).expand_as(records).flatten(0, 1)

    def sum_channels(self, x: Tensor) -> Tensor:
        return x.sum(-1, keepdim=True)

    def mean_over_time(self, x: Tensor) -> Tensor:
        return x.mean(1, keepdim=True)

    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor:
        return torch.cat(list(parts), axis)

    def constant(self, x: Tensor | Array) -> Tensor:
        return torch.as_tensor(x, dtype=torch.float32).to(self.device, non_blocking=True).detach()

    def _create(self, name: str, initial: Tensor | Array) -> None:
        self.weights[name] = self.constant(initial).requires_grad_()


def _patches(x: Tensor, count: int, size: int) -> Tensor:
    """The `size` times around each of `count` evenly spread places, as channels."""
    if size == 1:
        return x
    _, n_times, n_channels = x.shape
    hop = n_times // count
    padded = pad(x, (0, 0, size // 2, size - size // 2 - hop)).flatten(1)
    return padded.unfold(1, size * n_channels, hop * n_channels).contiguous()


def _covariances(x: Tensor, n_segments: int, memory: float) -> Tensor:
    segments = x.unflatten(-1, (n_segments, -1)).transpose(1, 2)
    own = segments @ segments.mT / segments.shape[-1]
    places = torch.arange(n_segments, dtype=x.dtype, device=x.device)
    weights = memory ** (places - places[:, None]).abs()
    return (weights / weights.sum(1, keepdim=True) @ own.flatten(2)).view_as(own)

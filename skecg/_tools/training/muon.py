"""Muon (Jordan et al. 2024): momentum, with each matrix's update orthogonalised.

torch's own Muon works in bfloat16, which many CPUs emulate forty times slower.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import torch

from skecg._core import Array

_MOMENTUM = 0.95
_WEIGHT_DECAY = 0.03


class Muon(torch.optim.Optimizer):
    """Its learning rate means what AdamW's does."""

    def __init__(self, matrices: Iterable[torch.Tensor], lr: float) -> None:
        super().__init__(matrices, {"lr": lr})

    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        for matrix in group["params"]:
            velocity = self.state[matrix].setdefault("velocity", torch.zeros_like(matrix))
            velocity.lerp_(matrix.grad, 1 - _MOMENTUM)
            update = _orthogonalise(matrix.grad.lerp(velocity, _MOMENTUM).numpy())
            weights = matrix.detach().numpy()
            weights *= 1 - group["lr"] * _WEIGHT_DECAY
            weights -= group["lr"] * 0.2 * max(matrix.shape) ** 0.5 * update


def _orthogonalise(matrix: Array) -> Array:
    """Push every singular value towards one, by Newton-Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalise(matrix.T).T
    matrix = matrix / (np.linalg.norm(matrix) + np.float32(1e-12))
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * (gram @ gram) - 4.775 * gram) @ matrix
    return matrix

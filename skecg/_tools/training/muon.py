"""Muon (Jordan et al. 2024): momentum, with each matrix's update orthogonalised.

torch's own Muon works in bfloat16, which many CPUs emulate forty times slower.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_WEIGHT_DECAY = 0.03


class Muon(torch.optim.Optimizer):
    """Its learning rate means what AdamW's does. Matrices of one shape are updated together."""

    def __init__(self, matrices: Iterable[Tensor], lr: float) -> None:
        by_shape = defaultdict(list)
        for matrix in matrices:
            by_shape[matrix.shape].append(matrix)
        super().__init__([{"params": alike} for alike in by_shape.values()], {"lr": lr})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            matrices, rate = group["params"], group["lr"]
            gradients = torch.stack([matrix.grad for matrix in matrices])
            velocity = self.state[matrices[0]].setdefault("velocity", 0 * gradients)
            updates = _orthogonalise(
                gradients.lerp(velocity.lerp_(gradients, 1 - _MOMENTUM), _MOMENTUM)
            )
            updates = 0.2 * max(updates.shape[1:]) ** 0.5 * updates + _WEIGHT_DECAY * torch.stack(
                matrices
            )
            for matrix, update in zip(matrices, updates, strict=True):
                matrix.sub_(update, alpha=rate)


def _orthogonalise(matrices: Tensor) -> Tensor:
    """Push every singular value towards one, by Newton-Schulz steps."""
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonalise(matrices.mT).mT
    matrices = matrices / (torch.linalg.matrix_norm(matrices, keepdim=True) + 1e-12)
    for _ in range(5):
        gram = matrices @ matrices.mT
        factor = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        matrices = torch.baddbmm(matrices, factor, matrices, beta=3.4445)
    return matrices

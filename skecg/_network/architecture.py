"""The network, written once over a few operations that NumPy and torch both supply.

Tensors are (windows, times, channels). A U-Net drafts the clean signal. A non-local
means layer, guided by that draft, then averages the stretches that resemble each
other, aligned to two samples. A second U-Net weighs that evidence against the draft.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Protocol, TypeAlias

import numpy as np

from skecg._core import Array, fade_in

Tensor: TypeAlias = Any

RATE = 360.0
STEM = 4  # samples per position at the finest level
LENGTH_STEP = 64  # samples per position at the coarsest, which must divide a window
CONTEXT = 128  # keys in the stretch that two places are compared on (0.7 s)
_DRAFT_WIDTHS = (32, 48, 64, 80, 96)
_REFINE_WIDTHS = _DRAFT_WIDTHS[:4]
_KEY_WIDTH = 32
_KEY_HOP = 2
_QUERY_HOP = 32
_OWN_BEAT = 48  # samples either side of a place that are no independent evidence on it


class Operations(Protocol):
    """What a backend supplies. Weights are looked up, or created, by `name`."""

    def convolve(self, name: str, x: Tensor, width: int, size: int = 3, gain: float = 1) -> Tensor:
        """Zero-padded convolution to `width` channels; `gain` scales the initial weights."""

    def embed(self, name: str, x: Tensor, width: int) -> Tensor:
        """Features of the `CONTEXT` around each time of one channel, in full precision."""

    def average_similar(
        self, queries: Tensor, keys: Tensor, values: Tensor, log_sharpness: Tensor, barred: Array
    ) -> Tensor:
        """For each query, the mean of `values` weighted by softmax(-sharpness * distance²)."""

    def patches(self, x: Tensor, size: int, hop: int) -> Tensor:
        """Zero-padded stretches around every `hop`-th time, flattened into channels."""

    def relu(self, x: Tensor) -> Tensor: ...
    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor: ...
    def constant(self, x: Tensor) -> Tensor:
        """A tensor that passes no gradient."""


def forward(ops: Operations, bands: Tensor) -> tuple[Tensor, Tensor]:
    """Map the fast and slow bands of noisy windows to a draft and a final estimate."""
    fast = bands[..., :1]
    stem = ops.convolve("draft.in", _fold(bands, STEM), _DRAFT_WIDTHS[0], 5)
    levels = _u_net(ops, "draft", stem, _DRAFT_WIDTHS, None)
    draft = fast + _unfold(ops.convolve("draft.out", levels[0], STEM, gain=0.05), STEM)

    guide = ops.constant(draft)
    similar = _average_similar_stretches(ops, guide, fast - guide, levels[3])
    # Three ways to amend the draft: towards the input, its matches, or what they left over.
    amendments = ops.join([fast - guide, similar[..., :1] - guide, similar[..., 1:]])
    evidence = _fold(ops.join([bands, guide, amendments]), STEM)
    stem = ops.convolve("refine.in", evidence, _REFINE_WIDTHS[0])
    levels = _u_net(ops, "refine", stem, _REFINE_WIDTHS, levels)
    out = _unfold(ops.convolve("refine.out", levels[0], 4 * STEM, gain=0.05), STEM)
    return draft, draft + out[..., :1] + ((0.3 + out[..., 1:]) * amendments).sum(-1)[..., None]


def _u_net(
    ops: Operations, name: str, x: Tensor, widths: Sequence[int], earlier: list[Tensor] | None
) -> list[Tensor]:
    """Features at each level, finest first, building on those of an `earlier` U-Net."""
    levels = []
    for level, width in enumerate(widths):
        if level:
            x = ops.convolve(f"{name}.down{level}", _fold(x, 2), width, 1)
        if earlier:
            x = x + earlier[level]
        x = _block(ops, f"{name}.encode{level}", x)
        levels.append(x)
    if not earlier:
        x = _non_local(ops, f"{name}.rhythm", x, len(widths) - 1)
    x = levels[-1] = _block(ops, f"{name}.bottom", _with_overview(ops, f"{name}.overview", x))
    for level in reversed(range(len(widths) - 1)):
        coarse = ops.convolve(f"{name}.up{level}", x, 2 * widths[level], 1, gain=0.5)
        x = levels[level] + _unfold(coarse, 2)
        if not earlier and level == 1:
            x = _non_local(ops, f"{name}.beats", x, level)
        x = levels[level] = _block(ops, f"{name}.decode{level}", x)
    return levels


def _block(ops: Operations, name: str, x: Tensor) -> Tensor:
    width = x.shape[-1]
    hidden = ops.relu(ops.convolve(f"{name}.a", x, width))
    return x + ops.convolve(f"{name}.b", hidden, width, gain=0.1)


def _with_overview(ops: Operations, name: str, x: Tensor) -> Tensor:
    """Tell each place about the whole window: one stray bump is a finding, and many are noise."""
    width = x.shape[-1]
    overview = ops.relu(ops.convolve(f"{name}.pool", x, width, 1)).mean(1)[:, None]
    hidden = ops.relu(ops.convolve(f"{name}.a", overview, width, 1))
    change = ops.convolve(f"{name}.b", hidden, 2 * width, 1, gain=0.1)
    return x * (1 + change[..., :width]) + change[..., width:]


def _non_local(ops: Operations, name: str, x: Tensor, level: int) -> Tensor:
    """Non-local means of features, by their distance in a learned space."""
    keys = ops.convolve(f"{name}.keys", x, _KEY_WIDTH, gain=0.5)
    log_sharpness = ops.convolve(f"{name}.sharpness", x, 1, 1, gain=0.05)
    hop = STEM << level
    barred = _too_close(hop * x.shape[1], hop, hop, 0)
    mean = ops.average_similar(keys, keys, x, log_sharpness, barred)
    return x + ops.convolve(f"{name}.mix", ops.join([x, mean]), x.shape[-1], 1, gain=0.2)


def _average_similar_stretches(
    ops: Operations, guide: Tensor, rest: Tensor, features: Tensor
) -> Tensor:
    """Non-local means of the `guide` and the `rest`, weighted by the guide's likeness."""
    keys = ops.embed("match.keys", guide[:, ::2] + guide[:, 1::2], _KEY_WIDTH)
    step, half = _QUERY_HOP // _KEY_HOP, _QUERY_HOP // 2
    means = ops.average_similar(
        keys[:, step // 2 :: step],
        keys,
        ops.patches(ops.join([guide, rest]), 2 * _QUERY_HOP, _KEY_HOP),
        ops.convolve("match.sharpness", features, 1, gain=0.05),
        _too_close(guide.shape[1], _QUERY_HOP, _KEY_HOP, half),
    )
    # Each stretch overlaps half of each neighbour's; fade from one to the next.
    means = means.reshape(*means.shape[:2], 2, _QUERY_HOP, 2)
    heads, tails = means[:, :, 0], means[:, :, 1]
    fade = ops.constant(fade_in(_QUERY_HOP)[:, None])
    between = _unfold_rows(tails[:, :-1] + fade * (heads[:, 1:] - tails[:, :-1]))
    return ops.join([heads[:, 0, half:], between, tails[:, -1, :half]], axis=1)


@lru_cache(maxsize=16)
def _too_close(n_times: int, query_hop: int, key_hop: int, first_query: int) -> Array:
    queries, keys = np.arange(first_query, n_times, query_hop), np.arange(0, n_times, key_hop)
    return np.abs(queries[:, None] - keys) < _OWN_BEAT


def _fold(x: Tensor, factor: int) -> Tensor:
    """Trade time for channels."""
    return x.reshape(x.shape[0], -1, x.shape[2] * factor)


def _unfold(x: Tensor, factor: int) -> Tensor:
    return x.reshape(x.shape[0], -1, x.shape[2] // factor)


def _unfold_rows(x: Tensor) -> Tensor:
    return x.reshape(x.shape[0], -1, x.shape[-1])

"""The network, written once over a few operations that NumPy and torch both supply.

Tensors are (windows, times, channels). A U-Net drafts the clean signal. A non-local
means layer, guided by that draft, then averages the stretches that resemble each
other, aligned to two samples. A second U-Net weighs that evidence against the draft,
and a small head says how large the error is likely to be.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from skecg._core import Array, fade_in

Tensor: TypeAlias = Any

RATE = 360.0
STEM = 4  # samples per position at the finest level
LENGTH_STEP = 64  # samples per position at the coarsest, which must divide a window
CONTEXT = 128  # keys in the stretch that two places are compared on (0.7 s)
_KEY_HOP = 2  # samples between the places that may match
_QUERY_HOP = 32  # samples between the places that look for matches
_OWN_BEAT = 48  # samples either side of a place that are no independent evidence on it
_FIRST_TRUST = 0.3  # the share of each correction that an untrained network applies
_UNCERTAINTY_LEVEL = 2


class Size(NamedTuple):
    """What differs between the full network and the small one."""

    widths: tuple[int, ...]  # channels at each level of the U-Nets, finest first
    key_width: int
    beat_level: int  # the level at which beats attend to one another
    splits_matches: bool  # whether matches' drafts and residuals are averaged apart


SIZES = {
    "full": Size((32, 48, 64, 80, 96), key_width=32, beat_level=1, splits_matches=True),
    "small": Size((16, 24, 32, 48, 64), key_width=16, beat_level=2, splits_matches=False),
}


class Estimates(NamedTuple):
    """Each is (windows, times, 1). `log_variance` is that of the error of `signal`."""

    draft: Tensor
    signal: Tensor
    log_variance: Tensor | None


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
    def sum_channels(self, x: Tensor) -> Tensor: ...
    def join(self, parts: Sequence[Tensor], axis: int = -1) -> Tensor: ...
    def constant(self, x: Tensor) -> Tensor:
        """A tensor that passes no gradient."""


def forward(ops: Operations, bands: Tensor, size: Size, with_variance: bool) -> Estimates:
    """Estimate the ECG in noisy windows, from their fast and slow bands."""
    noisy = bands[..., :1]
    stem = ops.convolve("draft.in", _fold(bands, STEM), size.widths[0], 5)
    levels = _draft_u_net(ops, stem, size)
    draft = noisy + _unfold(ops.convolve("draft.out", levels[0], STEM, gain=0.05), STEM)

    guide = ops.constant(draft)
    corrections = _corrections(ops, noisy, guide, levels[3], size)
    evidence = _fold(ops.join([bands, guide, corrections]), STEM)
    levels = _refining_u_net(ops, ops.convolve("refine.in", evidence, size.widths[0]), levels)
    n_outputs = 1 + corrections.shape[-1]
    outputs = _unfold(ops.convolve("refine.out", levels[0], n_outputs * STEM, gain=0.05), STEM)
    own_correction, trust = outputs[..., :1], _FIRST_TRUST + outputs[..., 1:]
    signal = draft + own_correction + ops.sum_channels(trust * corrections)

    if not with_variance:
        return Estimates(draft, signal, None)
    clues = ops.join([noisy - signal, signal - guide, signal])
    return Estimates(draft, signal, _log_variance(ops, levels, clues))


def _draft_u_net(ops: Operations, x: Tensor, size: Size) -> list[Tensor]:
    """Features at each level, finest first, with self-attention at two of them."""
    levels = []
    for level, width in enumerate(size.widths):
        if level:
            x = ops.convolve(f"draft.down{level}", _fold(x, 2), width, 1)
        levels.append(x := _block(ops, f"draft.encode{level}", x))
    x = _non_local(ops, "draft.rhythm", x, len(levels) - 1, size)
    levels[-1] = _block(ops, "draft.bottom", _with_global_context(ops, "draft.overview", x))
    for level in reversed(range(len(levels) - 1)):
        x = _merge_coarser(ops, "draft", levels, level)
        if level == size.beat_level:
            x = _non_local(ops, "draft.beats", x, level, size)
        levels[level] = _block(ops, f"draft.decode{level}", x)
    return levels


def _refining_u_net(ops: Operations, x: Tensor, drafted: list[Tensor]) -> list[Tensor]:
    """Features at all levels but the coarsest, which build on the draft's."""
    levels = []
    for level, earlier in enumerate(drafted[:-1]):
        if level:
            x = ops.convolve(f"refine.down{level}", _fold(x, 2), earlier.shape[-1], 1)
        levels.append(x := _block(ops, f"refine.encode{level}", x + earlier))
    levels[-1] = _block(ops, "refine.bottom", _with_global_context(ops, "refine.overview", x))
    for level in reversed(range(len(levels) - 1)):
        x = _merge_coarser(ops, "refine", levels, level)
        levels[level] = _block(ops, f"refine.decode{level}", x)
    return levels


def _merge_coarser(ops: Operations, name: str, levels: list[Tensor], level: int) -> Tensor:
    """Upsample the level below, and add the skip connection."""
    width = levels[level].shape[-1]
    coarse = ops.convolve(f"{name}.up{level}", levels[level + 1], 2 * width, 1, gain=0.5)
    return levels[level] + _unfold(coarse, 2)


def _log_variance(ops: Operations, levels: list[Tensor], clues: Tensor) -> Tensor:
    """The expected error, from the last features and the local power of the `clues`."""
    hop, width = STEM << _UNCERTAINTY_LEVEL, levels[1].shape[-1]
    samples = np.asarray(ops.constant(clues)).swapaxes(1, 2)
    stretches = np.ascontiguousarray(samples).reshape(*samples.shape[:2], -1, hop)
    power = np.einsum("wcth,wcth->wtc", stretches, stretches) / hop
    x = ops.join([levels[_UNCERTAINTY_LEVEL], ops.constant(0.3 * np.log(power + 1e-5) + 1)])
    x = _block(ops, "doubt.first", ops.convolve("doubt.in", x, width))
    x = _block(ops, "doubt.second", _with_global_context(ops, "doubt.overview", x))
    coarse = _unfold(ops.convolve("doubt.out", x, hop, 1, gain=0.1), hop)
    fine = _unfold(ops.convolve("doubt.fine", levels[0], STEM, 1, gain=0.05), STEM)
    return 2 * (coarse + fine) - 3  # about the right size from the first step


def _block(ops: Operations, name: str, x: Tensor) -> Tensor:
    width = x.shape[-1]
    hidden = ops.relu(ops.convolve(f"{name}.a", x, width))
    return x + ops.convolve(f"{name}.b", hidden, width, gain=0.1)


def _with_global_context(ops: Operations, name: str, x: Tensor) -> Tensor:
    """Squeeze and excitation: one stray bump in a window is a finding, and many are noise."""
    width = x.shape[-1]
    overview = ops.relu(ops.convolve(f"{name}.pool", x, width, 1)).mean(1)[:, None]
    hidden = ops.relu(ops.convolve(f"{name}.a", overview, width, 1))
    change = ops.convolve(f"{name}.b", hidden, 2 * width, 1, gain=0.1)
    return x * (1 + change[..., :width]) + change[..., width:]


def _non_local(ops: Operations, name: str, x: Tensor, level: int, size: Size) -> Tensor:
    """Self-attention: non-local means of features, by their distance in a learned space."""
    keys = ops.convolve(f"{name}.keys", x, size.key_width, gain=0.5)
    log_sharpness = ops.convolve(f"{name}.sharpness", x, 1, 1, gain=0.05)
    hop = STEM << level
    barred = _too_close(hop * x.shape[1], hop, hop, 0)
    mean = ops.average_similar(keys, keys, x, log_sharpness, barred)
    return x + ops.convolve(f"{name}.mix", ops.join([x, mean]), x.shape[-1], 1, gain=0.2)


def _corrections(
    ops: Operations, noisy: Tensor, guide: Tensor, features: Tensor, size: Size
) -> Tensor:
    """Ways to amend the draft, as channels: towards the input, and towards its matches."""
    residual = noisy - guide
    if not size.splits_matches:
        return ops.join([residual, _average_matches(ops, guide, noisy, features, size) - guide])
    means = _average_matches(ops, guide, ops.join([guide, residual]), features, size)
    return ops.join([residual, means[..., :1] - guide, means[..., 1:]])


def _average_matches(
    ops: Operations, guide: Tensor, values: Tensor, features: Tensor, size: Size
) -> Tensor:
    """Non-local means of `values`, over the stretches in which the `guide` is alike."""
    keys = ops.embed("match.keys", guide[:, ::2] + guide[:, 1::2], size.key_width)
    step, half = _QUERY_HOP // _KEY_HOP, _QUERY_HOP // 2
    means = ops.average_similar(
        keys[:, step // 2 :: step],
        keys,
        ops.patches(values, 2 * _QUERY_HOP, _KEY_HOP),
        ops.convolve("match.sharpness", features, 1, gain=0.05),
        _too_close(guide.shape[1], _QUERY_HOP, _KEY_HOP, half),
    )
    # Each stretch overlaps half of each neighbour's; fade from one to the next.
    means = means.reshape(*means.shape[:2], 2, _QUERY_HOP, -1)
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

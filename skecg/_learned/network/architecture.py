"""The network, written once for inference and training.

A U-Net drafts the clean signal. A non-local means layer, guided by that draft, then averages the
stretches that resemble each other, aligned to two samples, and favours the quiet ones. A second
U-Net weighs that evidence against the draft. One small head predicts the variance of the error,
and another finds beats and lethal rhythms. Where a record has several leads, they inform each
other throughout, by the layers of `between_leads`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from skecg._core import Array, ceil_div, fade_in
from skecg._learned.network.between_leads import estimate_noises, share_features
from skecg._learned.network.operations import (
    STEM,
    Attention,
    Operations,
    Tensor,
    bounded_exp,
    depth_to_space,
    log_power,
    space_to_depth,
)

Layer: TypeAlias = Callable[[str, Tensor], Tensor]

RATE = 360.0
LENGTH_STEP = 64  # samples per position at the coarsest, which must divide a window
_KEY_HOP = 2  # samples between the places that may match
_QUERY_HOP = 32  # samples between the places that look for matches
_OWN_BEAT = 48  # samples either side of a place that are no independent evidence on it
_FIRST_TRUST = 0.3  # the share of each correction that an untrained network applies
_HEAD_LEVEL = 2  # of the U-Net, at which the heads work


class Size(NamedTuple):
    """What differs between the networks that weights may be for."""

    widths: tuple[int, ...]  # channels at each level of the U-Nets, finest first
    key_width: int = 16
    beat_level: int = 2  # the level at which beats attend to one another
    splits_matches: bool = False  # whether matches' drafts and residuals are averaged apart


SIZES = {
    "full": Size((32, 48, 64, 80, 96)),
    "small": Size((16, 24, 32, 48, 64)),
}


def size_of(weights: Mapping[str, Array]) -> Size:
    """The network that `weights` are for, from their shapes."""
    n_levels = len(SIZES["full"].widths)
    widths = tuple(len(weights[f"draft.encode{level}.a"]) for level in range(n_levels))
    return Size(
        widths,
        key_width=len(weights["match.keys"]),
        beat_level=widths.index(len(weights["draft.beats.mix"])),
        splits_matches=len(weights["refine.out"]) > 3 * STEM,
    )


class Heads(NamedTuple):
    """The network's outputs. The last two are None unless they were asked for."""

    draft: Tensor  # (windows, times, 1)
    signal: Tensor  # (windows, times, 1)
    log_variance: Tensor | None = None  # (windows, times, 1), of the error of `signal`
    events: Tensor | None = None  # (windows, times / STEM, 2): logits of a beat and a lethal rhythm


def forward(
    ops: Operations, bands: Tensor, size: Size, n_leads: int, with_variance: bool, with_events: bool
) -> Heads:
    """Estimate the ECG in noisy windows, from their fast and slow bands."""
    share = partial(share_features, ops, n_leads)
    noisy = bands[..., :1]
    stem = ops.convolve("draft.in", space_to_depth(bands, STEM), size.widths[0], 5)
    drafted = _draft_u_net(ops, stem, size, share)
    draft = noisy + _per_sample(ops, "draft.out", drafted[0], 1)

    guide = ops.constant(draft)
    observed = noisy
    if n_leads > 1:
        noises = estimate_noises(
            ops, n_leads, "leads.draft", [noisy, guide, guide], noisy, guide, drafted[2]
        )
        observed = noisy - noises[0]
        by_leads = ops.join(noises)
        powers = ops.join([log_power(ops, noise, STEM << 2) for noise in noises])
        for level, clues in (0, space_to_depth(by_leads, STEM)), (2, powers):
            drafted[level] = drafted[level] + ops.convolve(
                f"leads.in{level}", clues, size.widths[level], gain=0.2
            )
    corrections = _corrections(ops, observed, guide, drafted[3], size)
    evidence = space_to_depth(ops.join([bands, guide, corrections]), STEM)
    stem = ops.convolve("refine.in", evidence, size.widths[0])
    levels = _refining_u_net(ops, stem, drafted, share)
    outputs = _per_sample(ops, "refine.out", levels[0], 1 + corrections.shape[-1])
    direct_correction = outputs[..., :1]
    trust = _FIRST_TRUST + outputs[..., 1:]
    signal = draft + direct_correction + ops.sum_channels(trust * corrections)
    if n_leads > 1:
        trust = _per_sample(ops, "leads.out", levels[0], len(noises) + 1)
        signal = signal - ops.sum_channels(trust[..., 1:] * by_leads)
        (error,) = estimate_noises(
            ops, n_leads, "leads.final", [signal], noisy, ops.constant(signal), levels[2]
        )
        signal = signal - (_FIRST_TRUST + trust[..., :1]) * error

    if not (with_variance or with_events):
        return Heads(draft, signal)
    clues = [noisy - signal, signal - guide, signal]
    powers = ops.join([log_power(ops, clue, STEM << _HEAD_LEVEL) for clue in clues])
    features = ops.join([levels[_HEAD_LEVEL], powers])
    return Heads(
        draft,
        signal,
        _variance_head(ops, features, levels) if with_variance else None,
        _event_head(ops, features, signal, [*levels, drafted[-1]]) if with_events else None,
    )


def _per_sample(ops: Operations, name: str, finest: Tensor, n_channels: int) -> Tensor:
    return depth_to_space(ops.convolve(name, finest, n_channels * STEM, gain=0.05), STEM)


def _draft_u_net(ops: Operations, x: Tensor, size: Size, share: Layer) -> list[Tensor]:
    """Features at each level, finest first, with self-attention at two of them."""
    levels = []
    for level, width in enumerate(size.widths):
        if level:
            x = ops.convolve(f"draft.down{level}", space_to_depth(x, 2), width, 1)
        x = _residual_block(ops, f"draft.encode{level}", x)
        if level in (2, 4):
            x = share(f"leads.encode{level}", x)
        levels.append(x)
    x = _non_local(ops, "draft.rhythm", x, len(levels) - 1, size)
    levels[-1] = _residual_block(
        ops, "draft.bottom", _with_global_context(ops, "draft.overview", x)
    )
    for level in reversed(range(len(levels) - 1)):
        x = _merge_coarser(ops, "draft", levels, level)
        if level in (1, 2):
            x = share(f"leads.decode{level}", x)
        if level == size.beat_level:
            x = _non_local(ops, "draft.beats", x, level, size)
        levels[level] = _residual_block(ops, f"draft.decode{level}", x)
    return levels


def _refining_u_net(
    ops: Operations, x: Tensor, drafted: list[Tensor], share: Layer
) -> list[Tensor]:
    """Features at all levels but the coarsest, which build on the draft's."""
    levels = []
    for level, earlier in enumerate(drafted[:-1]):
        if level:
            x = ops.convolve(f"refine.down{level}", space_to_depth(x, 2), earlier.shape[-1], 1)
        x = _residual_block(ops, f"refine.encode{level}", x + earlier)
        levels.append(x)
    x = _with_global_context(ops, "refine.overview", share("leads.refine", x))
    levels[-1] = _residual_block(ops, "refine.bottom", x)
    for level in reversed(range(len(levels) - 1)):
        x = _merge_coarser(ops, "refine", levels, level)
        levels[level] = _residual_block(ops, f"refine.decode{level}", x)
    return levels


def _residual_block(ops: Operations, name: str, x: Tensor) -> Tensor:
    hidden = ops.convolve(f"{name}.a", x, x.shape[-1], relu=True)
    return x + ops.convolve(f"{name}.b", hidden, x.shape[-1], gain=0.1)


def _merge_coarser(ops: Operations, name: str, levels: list[Tensor], level: int) -> Tensor:
    """Upsample the level below, and add the skip connection."""
    width = levels[level].shape[-1]
    coarse = ops.convolve(f"{name}.up{level}", levels[level + 1], 2 * width, 1, gain=0.5)
    return levels[level] + depth_to_space(coarse, 2)


def _variance_head(ops: Operations, features: Tensor, levels: list[Tensor]) -> Tensor:
    """The log variance of each sample's error. Its weights' names start with "doubt"."""
    hop = STEM << _HEAD_LEVEL
    width = levels[1].shape[-1]
    x = _residual_block(ops, "doubt.first", ops.convolve("doubt.in", features, width))
    x = _residual_block(ops, "doubt.second", _with_global_context(ops, "doubt.overview", x))
    coarse = depth_to_space(ops.convolve("doubt.out", x, hop, 1, gain=0.1), hop)
    fine = depth_to_space(ops.convolve("doubt.fine", levels[0], STEM, 1, gain=0.05), STEM)
    return 2 * (coarse + fine) - 3  # about the right size from the first step


def _event_head(ops: Operations, features: Tensor, signal: Tensor, trunk: list[Tensor]) -> Tensor:
    """A small U-Net over the coarse levels, since a beat is told from a jolt by the rhythm."""
    levels = list(trunk)
    # Compressed, so that a small beat beside a large ectopic one is still seen.
    shape = ops.arcsinh(2 * ops.constant(signal))
    x = ops.join([features, space_to_depth(shape, STEM << _HEAD_LEVEL)])
    levels[_HEAD_LEVEL] = x = ops.convolve("events.in", x, trunk[_HEAD_LEVEL].shape[-1])
    for level in range(_HEAD_LEVEL + 1, len(trunk)):
        coarser = ops.convolve(
            f"events.down{level}", space_to_depth(x, 2), trunk[level].shape[-1], 1
        )
        levels[level] = x = _residual_block(
            ops, f"events.encode{level}", coarser + 0.3 * trunk[level]
        )
    levels[-1] = _residual_block(
        ops, "events.bottom", _with_global_context(ops, "events.overview", x)
    )
    for level in reversed(range(_HEAD_LEVEL, len(trunk) - 1)):
        x = _merge_coarser(ops, "events", levels, level)
        levels[level] = x = _residual_block(ops, f"events.decode{level}", x)
    positions = 1 << _HEAD_LEVEL
    return depth_to_space(ops.convolve("events.out", x, 2 * positions, gain=0.1), positions) - 2


def _with_global_context(ops: Operations, name: str, x: Tensor) -> Tensor:
    """Squeeze and excitation: one stray bump in a window is a finding, and many are noise."""
    width = x.shape[-1]
    overview = ops.mean_over_time(ops.convolve(f"{name}.pool", x, width, 1, relu=True))
    hidden = ops.convolve(f"{name}.a", overview, width, 1, relu=True)
    change = ops.convolve(f"{name}.b", hidden, 2 * width, 1, gain=0.1)
    return x * (1 + change[..., :width]) + change[..., width:]


def _non_local(ops: Operations, name: str, x: Tensor, level: int, size: Size) -> Tensor:
    """Self-attention: non-local means of features, by their distance in a learned space."""
    keys = ops.convolve(f"{name}.keys", x, size.key_width, gain=0.5)
    log_sharpness = ops.convolve(f"{name}.sharpness", x, 1, 1, gain=0.05)
    hop = STEM << level
    layout = Attention(1, _keys_too_close(np.arange(x.shape[1]) * hop, hop))
    mean = ops.attend(*_scored_by_distance(ops, keys, keys, log_sharpness), x, layout)
    return x + ops.convolve(f"{name}.mix", ops.join([x, mean]), x.shape[-1], 1, gain=0.2)


def _scored_by_distance(
    ops: Operations, queries: Tensor, keys: Tensor, log_sharpness: Tensor
) -> tuple[Tensor, Tensor]:
    """Queries and keys whose products are -sharpness · distance², as far as a softmax can tell.

    -|q - k|² = 2 q·k - |k|² - |q|², and the last term is the same for all of a query's keys.
    """
    sharpness = bounded_exp(ops, log_sharpness, 3, -1)
    squares = ops.sum_channels(keys * keys)
    return ops.join([2 * sharpness * queries, -sharpness]), ops.join([keys, squares])


def _corrections(
    ops: Operations, noisy: Tensor, guide: Tensor, features: Tensor, size: Size
) -> Tensor:
    """Ways to amend the draft, as channels: towards the input, and towards its matches."""
    residual = noisy - guide
    if not size.splits_matches:
        return ops.join(
            [residual, _average_matches(ops, guide, residual, noisy, features, size) - guide]
        )
    means = _average_matches(ops, guide, residual, ops.join([guide, residual]), features, size)
    return ops.join([residual, means[..., :1] - guide, means[..., 1:]])


def _average_matches(
    ops: Operations, guide: Tensor, residual: Tensor, values: Tensor, features: Tensor, size: Size
) -> Tensor:
    """Non-local means of `values`, over the stretches in which the `guide` is alike."""
    embedded = ops.embed("match.keys", guide[:, ::2] + guide[:, 1::2], size.key_width)
    step = _QUERY_HOP // _KEY_HOP
    half = _QUERY_HOP // 2
    log_sharpness = ops.convolve("match.sharpness", features, 1, gain=0.05)
    queries, keys = _scored_by_distance(
        ops, embedded[:, step // 2 :: step], embedded, log_sharpness
    )
    # One more term in each score: the log weight of the key, which falls with its noise.
    clues = ops.join([features, log_power(ops, residual, _QUERY_HOP)])
    hidden = ops.convolve("match.quiet.a", clues, 16, relu=True)
    log_weight = ops.convolve("match.quiet.b", hidden, 1, gain=0.05)
    keys = ops.join([keys, depth_to_space(log_weight * ops.constant(np.ones(step)), step)])
    queries = ops.join([queries, ops.constant(np.ones(log_weight.shape))])
    barred = _keys_too_close(np.arange(half, guide.shape[1], _QUERY_HOP), _KEY_HOP)
    means = ops.attend(queries, keys, values, Attention(2 * _QUERY_HOP, barred))
    return _cross_faded(ops, means, values.shape[-1])


def _cross_faded(ops: Operations, patches: Tensor, n_channels: int) -> Tensor:
    """One signal from the queries' patches, each of which overlaps half of each neighbour's."""
    hop = _QUERY_HOP * n_channels
    heads, tails = patches[..., :hop], patches[..., hop:]
    fade = ops.constant(fade_in(_QUERY_HOP).repeat(n_channels))
    between = tails[:, :-1] + fade * (heads[:, 1:] - tails[:, :-1])
    parts = [heads[:, :1, hop // 2 :], between, tails[:, -1:, : hop // 2]]
    return ops.join([part.reshape(part.shape[0], -1, n_channels) for part in parts], axis=1)


def _keys_too_close(query_samples: Array, key_hop: int) -> Array:
    """For each query, the range of the keys that lie within its own beat."""
    first = np.maximum((query_samples - _OWN_BEAT) // key_hop + 1, 0)
    return np.column_stack([first, ceil_div(query_samples + _OWN_BEAT, key_hop)])

"""The network, written once for inference and training.

A U-Net drafts the clean signal. A non-local means layer, guided by that draft, then averages the
stretches that resemble each other, aligned to two samples, and favours the quiet ones. A second
U-Net weighs that evidence against the draft. One small head predicts the variance of the error,
and another finds beats and lethal rhythms. Where a record has several leads, they inform each
other throughout, by the layers of `between_leads`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from skecg._core import Array
from skecg._learned.network.between_leads import HOP, estimate_noises, share_features
from skecg._learned.network.non_local import average_matches, self_attention
from skecg._learned.network.operations import (
    STEM,
    Operations,
    Tensor,
    depth_to_space,
    log_power,
    space_to_depth,
)

RATE = 360.0
LENGTH_STEP = 64  # samples per position at the coarsest, which must divide a window
_FIRST_TRUST = 0.3  # the share of each correction that an untrained network applies
_HEAD_LEVEL = 2  # of the U-Net, at which the heads work


class Size(NamedTuple):
    """What differs between the networks that weights may be for."""

    widths: tuple[int, ...]  # channels at each level of the U-Nets, finest first
    hidden: tuple[int, ...]  # channels inside the blocks of each level
    key_width: int = 16
    beat_level: int = 2  # the level at which beats attend to one another
    splits_matches: bool = False  # whether matches' drafts and residuals are averaged apart


SIZES = {
    "full": Size((32, 48, 64, 80, 96), hidden=(16, 32, 32, 48, 64)),
    "small": Size((16, 24, 32, 48, 64), hidden=(16, 24, 32, 48, 64)),
}


def size_of(weights: Mapping[str, Array]) -> Size:
    """The network that `weights` are for, from their shapes."""
    levels = range(len(SIZES["full"].widths))
    widths, hidden = (tuple(len(weights[f"draft.encode{k}.{end}"]) for k in levels) for end in "ba")
    return Size(
        widths,
        hidden,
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
    layers = _Layers(ops, size, n_leads)
    noisy = observed = bands[..., :1]
    stem = ops.convolve("draft.in", space_to_depth(bands, STEM), size.widths[0], 5)
    drafted = layers.draft_u_net(stem)
    draft = noisy + layers.per_sample("draft.out", drafted[0], 1)

    guide = ops.constant(draft)
    if n_leads > 1:
        noises = estimate_noises(
            ops, n_leads, "leads.draft", [noisy, guide, guide], noisy, guide, drafted[2]
        )
        observed = noisy - noises[0]
        by_leads = ops.join(noises)
        powers = ops.join([log_power(ops, noise, HOP) for noise in noises])
        for level, clues in (0, space_to_depth(by_leads, STEM)), (2, powers):
            drafted[level] = ops.residual(f"leads.in{level}", drafted[level], clues, gain=0.2)
    corrections = layers.corrections(observed, guide, drafted[3])
    evidence = space_to_depth(ops.join([bands, guide, corrections]), STEM)
    levels = layers.refining_u_net(evidence, drafted)
    outputs = layers.per_sample("refine.out", levels[0], 1 + corrections.shape[-1])
    direct_correction, trust = outputs[..., :1], _FIRST_TRUST + outputs[..., 1:]
    signal = draft + direct_correction + ops.sum_channels(trust * corrections)
    if n_leads > 1:
        trust = layers.per_sample("leads.out", levels[0], len(noises) + 1)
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
        layers.variance_head(features, levels[0]) if with_variance else None,
        layers.event_head(features, signal, [*levels, drafted[-1]]) if with_events else None,
    )


@dataclass
class _Layers:
    """The parts of the network. A U-Net gives its features at each level, finest first."""

    ops: Operations
    size: Size
    n_leads: int

    def draft_u_net(self, x: Tensor) -> list[Tensor]:
        levels = []
        for level in range(len(self.size.widths)):
            x = self.block(f"draft.encode{level}", self.down("draft", x, level))
            levels.append(x := self.share(f"leads.encode{level}", x) if level in (2, 4) else x)
        levels[-1] = self.bottom("draft", self.non_local("draft.rhythm", x, len(levels) - 1))
        for level in reversed(range(len(levels) - 1)):
            x = self.up("draft", levels, level)
            if level in (1, 2):
                x = self.share(f"leads.decode{level}", x)
            if level == self.size.beat_level:
                x = self.non_local("draft.beats", x, level)
            levels[level] = self.block(f"draft.decode{level}", x)
        return levels

    def refining_u_net(self, x: Tensor, drafted: list[Tensor]) -> list[Tensor]:
        """It builds on the draft's features, and lacks the coarsest level."""
        levels = []
        for level, earlier in enumerate(drafted[:-1]):
            if level:
                x = self.ops.residual(f"refine.down{level}", earlier, space_to_depth(x, 2), 1, 1)
            else:
                x = self.ops.residual("refine.in", earlier, x, gain=1)
            levels.append(x := self.block(f"refine.encode{level}", x))
        levels[-1] = self.bottom("refine", self.share("leads.refine", x))
        return self.decoded("refine", levels, 0)

    def variance_head(self, features: Tensor, finest: Tensor) -> Tensor:
        """The log variance of each sample's error."""
        hop = STEM << _HEAD_LEVEL
        x = self.block("doubt.first", self.ops.convolve("doubt.in", features, self.size.widths[1]))
        x = self.block("doubt.second", self.with_global_context("doubt.overview", x))
        coarse = depth_to_space(self.ops.convolve("doubt.out", x, hop, 1, gain=0.1), hop)
        fine = depth_to_space(self.ops.convolve("doubt.fine", finest, STEM, 1, gain=0.05), STEM)
        return 2 * (coarse + fine) - 3  # about the right size from the first step

    def event_head(self, features: Tensor, signal: Tensor, trunk: list[Tensor]) -> Tensor:
        """A small U-Net over the coarse levels, since a beat is told from a jolt by the rhythm."""
        ops, levels, positions = self.ops, list(trunk), 1 << _HEAD_LEVEL
        # Compressed, so that a small beat beside a large ectopic one is still seen.
        shape = ops.arcsinh(2 * ops.constant(signal))
        x = ops.join([features, space_to_depth(shape, STEM * positions)])
        levels[_HEAD_LEVEL] = x = ops.convolve("events.in", x, trunk[_HEAD_LEVEL].shape[-1])
        for level in range(_HEAD_LEVEL + 1, len(trunk)):
            x = self.down("events", x, level) + 0.3 * trunk[level]
            levels[level] = x = self.block(f"events.encode{level}", x)
        levels[-1] = self.bottom("events", x)
        x = self.decoded("events", levels, _HEAD_LEVEL)[_HEAD_LEVEL]
        return depth_to_space(ops.convolve("events.out", x, 2 * positions, gain=0.1), positions) - 2

    def corrections(self, noisy: Tensor, guide: Tensor, features: Tensor) -> Tensor:
        """Ways to amend the draft, as channels: towards the input, and towards its matches."""
        ops, residual = self.ops, noisy - guide
        values = ops.join([guide, residual]) if self.size.splits_matches else noisy
        means = average_matches(ops, guide, residual, values, features, self.size.key_width)
        others = [means[..., 1:]] if self.size.splits_matches else []
        return ops.join([residual, means[..., :1] - guide, *others])

    def block(self, name: str, x: Tensor) -> Tensor:
        hidden = self.ops.convolve(f"{name}.a", x, self.hidden_width(x), relu=True)
        return self.ops.residual(f"{name}.b", x, hidden)

    def share(self, name: str, x: Tensor) -> Tensor:
        return share_features(self.ops, self.n_leads, name, x, self.hidden_width(x))

    def hidden_width(self, x: Tensor) -> int:
        return self.size.hidden[self.size.widths.index(x.shape[-1])]

    def down(self, name: str, x: Tensor, level: int) -> Tensor:
        if not level:
            return x
        width = self.size.widths[level]
        return self.ops.convolve(f"{name}.down{level}", space_to_depth(x, 2), width, 1)

    def up(self, name: str, levels: list[Tensor], level: int) -> Tensor:
        """Upsample the level below, and add the skip connection."""
        skip, coarse = space_to_depth(levels[level], 2), levels[level + 1]
        return depth_to_space(self.ops.residual(f"{name}.up{level}", skip, coarse, 1, 0.5), 2)

    def bottom(self, name: str, x: Tensor) -> Tensor:
        return self.block(f"{name}.bottom", self.with_global_context(f"{name}.overview", x))

    def decoded(self, name: str, levels: list[Tensor], finest: int) -> list[Tensor]:
        for level in reversed(range(finest, len(levels) - 1)):
            levels[level] = self.block(f"{name}.decode{level}", self.up(name, levels, level))
        return levels

    def per_sample(self, name: str, finest: Tensor, n_channels: int) -> Tensor:
        return depth_to_space(self.ops.convolve(name, finest, n_channels * STEM, gain=0.05), STEM)

    def with_global_context(self, name: str, x: Tensor) -> Tensor:
        """Squeeze and excitation: one stray bump in a window is a finding, and many are noise."""
        ops, width = self.ops, x.shape[-1]
        overview = ops.mean_over_time(ops.convolve(f"{name}.pool", x, width, 1, relu=True))
        hidden = ops.convolve(f"{name}.a", overview, width, 1, relu=True)
        change = ops.convolve(f"{name}.b", hidden, 2 * width, 1, gain=0.1)
        return x * (1 + change[..., :width]) + change[..., width:]

    def non_local(self, name: str, x: Tensor, level: int) -> Tensor:
        return self_attention(self.ops, name, x, STEM << level, self.size.key_width)

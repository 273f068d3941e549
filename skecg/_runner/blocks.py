"""Cutting a signal into overlapping blocks, and joining the results without seams."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skecg._core import Array, Sink, cross_fade


@dataclass(frozen=True)
class Plan:
    """How to denoise one signal.

    `denoise` maps a float64 stretch of any length, with time last, to a new one. It is given
    about `block` samples at a time, and `margin` more either side as context.
    Neighbouring results cross-fade over `fade` samples either side of their join. `block` is
    the most samples in a block, or the fewest if `block_is_minimum`.
    """

    denoise: Callable[[Array], Array]
    margin: int
    block: int = 2**16
    fade: int = 32
    block_is_minimum: bool = False


class Block(NamedTuple):
    """What to `read`, and the part of it to `keep`, whose ends may overlap a neighbour's."""

    read: slice
    keep: slice
    overlap: int  # samples shared with the next block


def split(start: int, stop: int, plan: Plan) -> list[Block]:
    """Blocks of equal size. They never depend on the thread count, so neither do results."""
    reach = plan.margin + plan.fade
    size = max(plan.block, 4 * reach)
    count = 1 if stop - start <= size + 2 * reach else math.ceil((stop - start) / size)
    if plan.block_is_minimum:
        count = max((stop - start) // size, 1)
    joins = [start + (stop - start) * index // count for index in range(count + 1)]
    return [
        Block(
            slice(max(left - reach, start), min(right + reach, stop)),
            slice(max(left - plan.fade, start), min(right + plan.fade, stop)),
            2 * plan.fade if right < stop else 0,
        )
        for left, right in pairwise(joins)
    ]


class Stitcher:
    """Writes the results of blocks, given in order, to a sink for each of their rows."""

    def __init__(self, sinks: Sequence[Sink]) -> None:
        self._sinks = sinks
        self._tail: Array = np.empty((len(sinks), 0))

    def add(self, block: Block, result: Array) -> None:
        first, last = block.keep.start - block.read.start, block.keep.stop - block.read.start
        kept = result.reshape(len(self._sinks), -1)[:, first:last]
        if shared := self._tail.shape[1]:
            kept[:, :shared] = cross_fade(self._tail, kept[:, :shared])
        done = kept.shape[1] - block.overlap
        for sink, row in zip(self._sinks, kept, strict=True):
            sink[block.keep.start : block.keep.start + done] = row[:done]
        self._tail = kept[:, done:]


def in_blocks(x: Array, plan: Plan) -> Array:
    """Carry out a plan that keeps the shape of `x`, in memory."""
    blocks = split(0, x.shape[-1], plan)
    if len(blocks) == 1:
        return plan.denoise(x)
    result = np.empty(x.shape)
    stitcher = Stitcher(list(result.reshape(-1, x.shape[-1])))
    for block in blocks:
        stitcher.add(block, plan.denoise(x[..., block.read]))
    return result

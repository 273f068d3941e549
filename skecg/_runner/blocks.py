"""Cutting a signal into overlapping blocks, and joining the results without seams."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skecg._core import Array, Sink
from skecg._core.dsp import cross_fade


@dataclass(frozen=True)
class Plan:
    """A method, and how to feed it.

    `denoise` maps a float64 block of (leads, times) to (fields, leads, times). It is given about
    `block` samples at a time, and `margin` more either side as context. Neighbouring results
    cross-fade over `fade` samples either side of their join. `block` is the most samples in a
    block, or the fewest if `block_is_minimum`. No block reaches into one of the `gaps`.
    """

    denoise: Callable[[Array], Array]
    margin: int
    block: int = 2**16
    fade: int = 32
    block_is_minimum: bool = False
    gaps: Sequence[Sequence[int]] = ()

    def blocks(self, length: int) -> "list[Block]":
        stretches = stretches_between(self.gaps, length)
        return [block for start, stop in stretches for block in _split(start, stop, self)]


class Block(NamedTuple):
    """What to `read`, and the part of it to `keep`, whose ends may overlap a neighbour's."""

    read: slice
    keep: slice
    overlap: int  # samples shared with the next block


def stretches_between(gaps: Iterable[Sequence[int]], length: int) -> list[tuple[int, int]]:
    edges = [0, *(int(edge) for gap in gaps for edge in gap), length]
    pairs = zip(edges[::2], edges[1::2], strict=True)
    return [(start, stop) for start, stop in pairs if start < stop]


def _split(start: int, stop: int, plan: Plan) -> list[Block]:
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
    """Carry out a plan in memory, as a method does that has steps of its own length."""
    blocks = plan.blocks(x.shape[-1])
    first = plan.denoise(x[..., blocks[0].read])
    if len(blocks) == 1:
        return first
    result = np.empty((*first.shape[:-1], x.shape[-1]), first.dtype)
    stitcher = Stitcher(list(result.reshape(-1, x.shape[-1])))
    for block in blocks:
        stitcher.add(block, first if block is blocks[0] else plan.denoise(x[..., block.read]))
    return result

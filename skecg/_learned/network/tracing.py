"""The network's operations as steps of a program, which is how trained weights are run.

`forward` is called once, on a tensor that holds no numbers. Each operation adds a step to the
program, and gives another such tensor. The program then serves every window of that length.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partialmethod
from typing import Any

import numpy as np

from skecg._core import Array
from skecg._kernels.program import INPUT, Step
from skecg._kernels.simd import LANES
from skecg._learned.network.operations import CONTEXT, Attention
from skecg._learned.network.program import PackedWeights, Program, ProgramBuilder, View

_NOTHING = View.contiguous(INPUT, 0, 0, 0)


class Traced:
    """A tensor of (1, times, channels), with the arithmetic and slicing that the network uses."""

    def __init__(self, builder: ProgramBuilder, view: View) -> None:
        self._builder = builder
        self.view = view
        self.shape = (1, view.rows, view.columns)

    def __getitem__(self, where: tuple[Any, ...]) -> "Traced":
        """For ``[:, times]``, ``[..., channels]`` and ``[:, times, channels]``, all slices."""
        first, *rest = where
        times, channels, *_ = (slice(None), *rest) if first is ... else (*rest, slice(None))
        return Traced(self._builder, self.view.sliced(times, channels))

    def reshape(self, n_windows: int, n_times: int, n_channels: int) -> "Traced":
        """`n_times` is taken to be -1."""
        buffer, start, rows, columns, *_ = self._builder.contiguous(self.view)
        view = View.contiguous(buffer, start, rows * columns // n_channels, n_channels)
        return Traced(self._builder, view)

    def __add__(self, other: "Traced | float") -> "Traced":
        return self._times(self._builder.one, plus=self._view_of(other))

    def __sub__(self, other: "Traced | float") -> "Traced":
        difference = self._builder.multiply_add(
            self._view_of(other), self._builder.minus_one, self.view
        )
        return Traced(self._builder, difference)

    def __mul__(self, other: "Traced | float") -> "Traced":
        return self._times(self._view_of(other), plus=self._builder.zero)

    def __truediv__(self, divisor: float) -> "Traced":
        return self * (1 / divisor)

    def __neg__(self) -> "Traced":
        return self * -1

    __radd__, __rmul__ = __add__, __mul__

    def _times(self, factor: View, plus: View) -> "Traced":
        return Traced(self._builder, self._builder.multiply_add(self.view, factor, plus))

    def _view_of(self, other: "Traced | float") -> View:
        return other.view if isinstance(other, Traced) else self._builder.constant(other)


class TracingOperations:
    """Supplies the architecture's `Operations` on `Traced` tensors."""

    def __init__(self, builder: ProgramBuilder) -> None:
        self._builder = builder

    def convolve(
        self, name: str, x: Traced, width: int, size: int = 3, gain: float = 1, relu: bool = False
    ) -> Traced:
        step = Step.CONVOLVE_AND_RECTIFY if relu else Step.CONVOLVE
        layer = self._layer(name, size * x.shape[-1], width)
        return self._add(step, max(width, LANES), x.view, *layer, _NOTHING)[..., :width]

    def residual(
        self, name: str, onto: Traced, x: Traced, size: int = 3, gain: float = 0.1
    ) -> Traced:
        if onto.shape[-1] < LANES or onto.shape[1] != x.shape[1]:
            raise ValueError("the shapes of its layers do not fit together")
        layer = self._layer(name, size * x.shape[-1], onto.shape[-1])
        return self._add(Step.CONVOLVE, onto.shape[-1], x.view, *layer, onto.view)

    def embed(self, name: str, x: Traced, width: int) -> Traced:
        matrix = self._builder.weights.view(name, width, CONTEXT)
        no_bias = self._builder.constant(np.zeros(matrix.columns))
        return self._add(Step.CONVOLVE, matrix.columns, x.view, matrix, no_bias, _NOTHING)[
            ..., :width
        ]

    def attend(self, queries: Traced, keys: Traced, values: Traced, layout: Attention) -> Traced:
        if (width := layout.patch_size * values.shape[-1]) < LANES:
            raise ValueError("a layer of attention is too narrow")
        barred = self._builder.constant(layout.barred)
        return self._add(Step.ATTEND, width, queries.view, keys.view, values.view, barred)

    def _apply(self, step: Step, x: Traced) -> Traced:
        return self._add(step, x.shape[-1], x.view)

    exp = partialmethod(_apply, Step.EXP)
    log = partialmethod(_apply, Step.LOG)
    tanh = partialmethod(_apply, Step.TANH)
    arcsinh = partialmethod(_apply, Step.ARCSINH)

    def sum_channels(self, x: Traced) -> Traced:
        return Traced(self._builder, self._builder.add(Step.SUM_ROWS, x.view.rows, 1, x.view))

    def mean_over_time(self, x: Traced) -> Traced:
        sums = self.sum_channels(Traced(self._builder, x.view.transposed()))
        return sums.reshape(1, -1, x.shape[-1]) / x.shape[1]

    def mean_over_leads(self, x: Traced, n_leads: int) -> Traced:
        return self._apply(Step.MEAN_OVER_LEADS, x)

    def wiener_noise(self, x: Traced, model: Sequence[Traced], n_leads: int) -> Traced:
        return self._add(Step.WIENER_NOISE, 1, x.view, *(part.view for part in model))

    def join(self, parts: Sequence[Traced], axis: int = -1) -> Traced:
        shape = list(parts[0].shape)
        shape[axis] = sum(part.shape[axis] for part in parts)
        joined = Traced(self._builder, self._builder.add(Step.CREATE, shape[1], shape[2]))
        start = 0
        for part in parts:
            place = slice(start, start + part.shape[axis])
            self._builder.copy(
                part.view, (joined[:, place] if axis == 1 else joined[..., place]).view
            )
            start = place.stop
        return joined

    def constant(self, x: Traced | Array) -> Traced:
        return x if isinstance(x, Traced) else Traced(self._builder, self._builder.constant(x))

    def _layer(self, name: str, n_inputs: int, width: int) -> tuple[View, View]:
        weights = self._builder.weights
        return weights.view(name, width, n_inputs), weights.view(f"{name}.bias", width)

    def _add(self, step: Step, width: int, *operands: View) -> Traced:
        """A step that gives `width` channels for each time of its first operand."""
        contiguous = map(self._builder.contiguous, operands)
        return Traced(self._builder, self._builder.add(step, operands[0].rows, width, *contiguous))


def trace(
    function: Callable[[TracingOperations, Traced], Iterable[Traced | None]],
    weights: PackedWeights,
    n_times: int,
    n_channels: int,
) -> Program:
    """The program that gives the outputs of `function`, less any that are None."""
    builder = ProgramBuilder(weights)
    window = Traced(builder, View.contiguous(INPUT, 0, n_times, n_channels))
    outputs = function(TracingOperations(builder), window)
    return builder.build([output.view for output in outputs if output is not None])

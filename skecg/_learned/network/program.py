"""A program for the kernel that runs a whole network: building one step by step, and running it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import Array
from skecg._core.dsp import ceil_div
from skecg._kernels.alignment import LINE, full_aligned
from skecg._kernels.program import (
    CONSTANTS,
    MOST_OPERANDS,
    OUTPUT,
    VIEW,
    WEIGHTS,
    Step,
    run_program,
)
from skecg._kernels.simd import LANES
from skecg._runner.turns import out_of_turn


class View(NamedTuple):
    """Where a matrix lies in one of a program's buffers."""

    buffer: int
    start: int
    rows: int
    columns: int
    row_step: int
    column_step: int

    @classmethod
    def contiguous(cls, buffer: int, start: int, rows: int, columns: int) -> "View":
        return cls(buffer, start, rows, columns, columns, 1)

    @property
    def is_contiguous(self) -> bool:
        return self.column_step == 1 and (self.rows == 1 or self.row_step == self.columns)

    def sliced(self, rows: slice, columns: slice) -> "View":
        down, across = range(self.rows)[rows], range(self.columns)[columns]
        start = self.start + down.start * self.row_step + across.start * self.column_step
        steps = down.step * self.row_step, across.step * self.column_step
        return View(self.buffer, start, len(down), len(across), *steps)

    def transposed(self) -> "View":
        buffer, start, rows, columns, row_step, column_step = self
        return View(buffer, start, columns, rows, column_step, row_step)

    def broadcast(self, rows: int, columns: int) -> "View":
        if self.rows not in (1, rows) or self.columns not in (1, columns):
            raise ValueError("the shapes of its layers do not fit together")
        steps = self.row_step * (self.rows > 1), self.column_step * (self.columns > 1)
        return View(self.buffer, self.start, rows, columns, *steps)


def _widened(x: Array) -> Array:
    """Contiguous, and with zeros added to a last axis that is too short for the kernels."""
    if x.shape[-1] >= LANES:
        return np.ascontiguousarray(x)
    wide = np.zeros((*x.shape[:-1], LANES), np.float32)
    wide[..., : x.shape[-1]] = x
    return wide


class PackedWeights:
    """All of a network's weights in one buffer, each as (inputs, outputs) for the kernels."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._shapes = {name: weight.shape for name, weight in weights.items()}
        self._views: dict[str, View] = {}
        matrices = [_widened(np.atleast_2d(weight.T)) for weight in weights.values()]
        self.buffer = full_aligned(sum(matrix.size + LINE for matrix in matrices), 0.0)
        start = 0
        for name, matrix in zip(weights, matrices, strict=True):
            self._views[name] = View.contiguous(WEIGHTS, start, *matrix.shape)
            self.buffer[start : start + matrix.size] = matrix.ravel()
            start += ceil_div(matrix.size, LINE) * LINE

    def view(self, name: str, *shape: int) -> View:
        """Kernels check no bounds, so a damaged file must be stopped here."""
        if self._shapes[name] != shape:
            raise ValueError(f"{name} has the wrong shape")
        return self._views[name]


class Program(NamedTuple):
    steps: Array
    operands: Array
    weights: Array
    constants: Array
    outputs: Sequence[View]

    def run(self, windows: Array, n_leads: int = 1) -> list[Array]:
        """Each output, as (windows, rows, columns). Every `n_leads` windows make a record."""
        sizes = [view.rows * view.columns for view in self.outputs]
        inputs = np.ascontiguousarray(windows, np.float32).reshape(-1, n_leads, windows[0].size)
        results = np.empty((len(inputs), n_leads, sum(sizes)), np.float32)
        with out_of_turn():
            run_program(self.steps, self.operands, self.weights, self.constants, inputs, results)
        return [
            results[..., view.start : view.start + size].reshape(-1, view.rows, view.columns)
            for view, size in zip(self.outputs, sizes, strict=True)
        ]


class ProgramBuilder:
    """Collects steps. Its methods give a view of what a step will have computed."""

    def __init__(self, weights: PackedWeights) -> None:
        self.weights = weights
        self._steps: list[tuple[Step, Sequence[View]]] = []
        self._n_buffers = OUTPUT + 1
        self._constants: list[Array] = []
        self._n_constants = 0
        self.zero, self.one, self.minus_one = map(self.constant, (0, 1, -1))

    def constant(self, values: ArrayLike) -> View:
        matrix = np.array(values, np.float32, ndmin=2)
        view = View.contiguous(CONSTANTS, self._n_constants, *matrix.shape[-2:])
        self._constants.append(matrix)
        self._n_constants += matrix.size
        return view

    def add(self, step: Step, rows: int, columns: int, *operands: View) -> View:
        """A step whose result is a new buffer."""
        result = View.contiguous(self._n_buffers, 0, rows, columns)
        self._n_buffers += 1
        self._steps.append((step, [result, *operands]))
        return result

    def multiply_add(self, left: View, right: View, addend: View, out: View | None = None) -> View:
        """``left * right + addend``, with broadcasting."""
        out = out or self.add(
            Step.CREATE,
            max(left.rows, right.rows, addend.rows),
            max(left.columns, right.columns, addend.columns),
        )
        views = [view.broadcast(out.rows, out.columns) for view in (out, left, right, addend)]
        # The kernel is fastest along long rows.
        if all(view.row_step == view.columns * view.column_step for view in views):
            views = [view._replace(rows=1, columns=view.rows * view.columns) for view in views]
        elif out.columns < LANES // 2:
            views = [view.transposed() for view in views]
        self._steps.append((Step.MULTIPLY_ADD, views))
        return out

    def copy(self, view: View, out: View | None = None) -> View:
        return self.multiply_add(view, self.one, self.zero, out)

    def contiguous(self, view: View) -> View:
        return view if view.is_contiguous else self.copy(view)

    def build(self, results: Sequence[View]) -> Program:
        outputs, start = [], 0
        for view in results:
            outputs.append(self.copy(view, View.contiguous(OUTPUT, start, view.rows, view.columns)))
            start += view.rows * view.columns
        steps = list(self._with_releases())
        unused = [self.zero] * MOST_OPERANDS
        operands = [view for _, views in steps for view in [*views, *unused[len(views) :]]]
        return Program(
            np.array([step for step, _ in steps]),
            np.array(operands, VIEW).reshape(-1, MOST_OPERANDS),
            self.weights.buffer,
            np.concatenate(self._constants, axis=None),
            outputs,
        )

    def _with_releases(self) -> Iterator[tuple[Step, Sequence[View]]]:
        """Each buffer is released after its last use, so that the next finds it in the cache."""
        last_uses = {v.buffer: index for index, (_, views) in enumerate(self._steps) for v in views}
        for index, (step, views) in enumerate(self._steps):
            yield step, views
            for view in views:
                if view.buffer > OUTPUT and last_uses[view.buffer] == index:
                    yield Step.RELEASE, [view]

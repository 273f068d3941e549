"""Running a whole network in one call, from a list of its steps.

Threads then need not pass the GIL back and forth between its layers. Each step writes its first
operand from the others. An operand is a `VIEW`: a matrix within one of the numbered, flat float32
buffers. Each lead has its own. The first four are given, and steps create and release the rest.
"""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from skecg._core import Array
from skecg._kernels.alignment import empty_aligned
from skecg._kernels.attention import attend
from skecg._kernels.compile import kernel
from skecg._kernels.products import convolve, copy_into
from skecg._kernels.simd import LANES, load, load_repeated, multiply_add, repeated, store
from skecg._kernels.wiener import wiener_noise

WEIGHTS, CONSTANTS, INPUT, OUTPUT = range(4)
MOST_OPERANDS = 5
VIEW = np.dtype(
    [(name, np.int32) for name in ("buffer", "start", "rows", "columns", "row_step", "column_step")]
)


class Step(IntEnum):
    """What a step does. Only `MULTIPLY_ADD` and `SUM_ROWS` take views that are not contiguous."""

    CREATE = 0
    RELEASE = 1
    MULTIPLY_ADD = 2
    # The rest create the buffer of their result.
    SUM_ROWS = 3
    EXP = 4
    LOG = 5
    TANH = 6
    ARCSINH = 7
    CONVOLVE = 8
    CONVOLVE_AND_RECTIFY = 9
    ATTEND = 10
    # These read all leads, which therefore wait for each other.
    MEAN_OVER_LEADS = 11
    WIENER_NOISE = 12


@kernel
def run_program(
    steps: Array, operands: Array, weights: Array, constants: Array, windows: Array, outputs: Array
) -> None:
    """`windows` and `outputs` are (records, leads, values)."""
    meetings = np.flatnonzero(steps >= Step.MEAN_OVER_LEADS.value)
    for record in range(len(windows)):
        leads = [
            [weights, constants, windows[record, lead], outputs[record, lead]]
            + [constants] * len(steps)
            for lead in range(windows.shape[1])
        ]
        start = 0
        for stop in np.append(meetings, len(steps)):
            for buffers in leads:  # one at a time, so that its buffers stay in the cache
                for index in range(start, stop):
                    _take_step(buffers, steps[index], operands[index])
            if stop < len(steps):
                _take_step_together(leads, steps[stop], operands[stop])
            start = stop + 1


@kernel
def _take_step(buffers: list[Array], step: int, views: Array) -> None:
    first = views[0]
    if step == Step.CREATE:
        buffers[first.buffer] = empty_aligned(first.rows * first.columns)
    elif step == Step.RELEASE:
        buffers[first.buffer] = buffers[CONSTANTS]
    elif step == Step.MULTIPLY_ADD:
        _multiply_add(buffers, views)
    elif step == Step.SUM_ROWS:
        buffers[first.buffer] = _sum_rows(buffers[views[1].buffer], views[1])
    elif step == Step.ATTEND:
        x, keys = _matrix(buffers, views[1]), _matrix(buffers, views[2])
        values, barred = _matrix(buffers, views[3]), _matrix(buffers, views[4]).astype(np.int64)
        patch_size = first.columns // values.shape[1]
        buffers[first.buffer] = attend(x, keys, values, patch_size, barred).ravel()
    elif step in (Step.CONVOLVE, Step.CONVOLVE_AND_RECTIFY):
        x, matrix = _matrix(buffers, views[1]), _matrix(buffers, views[2])
        bias, rectify = _matrix(buffers, views[3]).ravel(), step == Step.CONVOLVE_AND_RECTIFY
        onto = _matrix(buffers, views[4]).ravel()
        buffers[first.buffer] = convolve(x, matrix, bias, onto, rectify).ravel()
    else:
        buffers[first.buffer] = _apply(step, _matrix(buffers, views[1]).ravel())


@kernel
def _take_step_together(leads: list[list[Array]], step: int, views: Array) -> None:
    if step == Step.MEAN_OVER_LEADS:
        mean = np.zeros(views[0].rows * views[0].columns, np.float32)
        for buffers in leads:
            for k, value in enumerate(_matrix(buffers, views[1]).ravel()):
                mean[k] += value / np.float32(len(leads))
        for buffers in leads:
            buffers[views[0].buffer] = mean
    else:
        x, signal = _of_each(leads, views[1]), _of_each(leads, views[2])
        result = wiener_noise(x, signal, _of_each(leads, views[3]), _of_each(leads, views[4]))
        for lead, buffers in enumerate(leads):
            buffers[views[0].buffer] = result[lead]


@kernel
def _of_each(leads: list[list[Array]], view: Any) -> Array:
    rows = np.empty((len(leads), view.rows * view.columns), np.float32)
    for lead, buffers in enumerate(leads):
        copy_into(_matrix(buffers, view).ravel(), rows[lead])
    return rows


@kernel
def _matrix(buffers: list[Array], view: Any) -> Array:
    """For a contiguous view."""
    flat = buffers[view.buffer][view.start : view.start + view.rows * view.columns]
    return flat.reshape(view.rows, view.columns)


@kernel
def _layout(view: Any) -> tuple[int, int, int]:
    """As plain numbers, which stay in registers."""
    return int(view.start), int(view.row_step), int(view.column_step)


@kernel
def _at(layout: tuple[int, int, int], row: int, column: int) -> np.uintp:
    """Unsigned, which spares the check for an index that counts from the end."""
    start, row_step, column_step = layout
    return np.uintp(start + row * row_step + column * column_step)


@kernel
def _multiply_add(buffers: list[Array], views: Array) -> None:
    """The second operand times the third, plus the fourth; on vectors where rows allow it."""
    rows, columns = views[0].rows, views[0].columns
    results, out = buffers[views[0].buffer], _layout(views[0])
    lefts, left = buffers[views[1].buffer], _layout(views[1])
    rights, right = buffers[views[2].buffer], _layout(views[2])
    addends, addend = buffers[views[3].buffer], _layout(views[3])
    if columns < LANES or max(out[2], left[2], right[2], addend[2]) > 1:
        for row in range(rows):
            for column in range(columns):
                product = lefts[_at(left, row, column)] * rights[_at(right, row, column)]
                results[_at(out, row, column)] = product + addends[_at(addend, row, column)]
        return

    def vector(buffer: Array, layout: tuple[int, int, int], row: int, column: int) -> Any:
        at, like = _at(layout, row, column), repeated(np.float32(0), 1, 1)
        return load(buffer, at, like, 0, 0) if layout[2] else load_repeated(buffer, at, like, 0)

    for row in range(rows):
        for start in range(0, columns, LANES):
            column = min(start, columns - LANES)
            result = multiply_add(
                vector(lefts, left, row, column),
                vector(rights, right, row, column),
                vector(addends, addend, row, column),
            )
            store(results, _at(out, row, column), result, 0, 0)


@kernel
def _sum_rows(buffer: Array, view: Any) -> Array:
    layout = _layout(view)
    sums = np.zeros(view.rows, np.float32)
    for row in range(len(sums)):
        for column in range(view.columns):
            sums[row] += buffer[_at(layout, row, column)]
    return sums


@kernel
def _apply(step: int, values: Array) -> Array:
    results = np.empty_like(values)
    for k, value in enumerate(values):
        if step == Step.EXP:
            results[k] = math.exp(value)
        elif step == Step.LOG:
            results[k] = math.log(value)
        elif step == Step.TANH:  # libm's own takes several times as long.
            results[k] = 1 - 2 / (1 + math.exp(min(value + value, np.float32(40))))
        else:
            results[k] = math.asinh(value)
    return results

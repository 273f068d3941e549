"""Running a denoiser over many signals: gaps, blocks and threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from skecg._core import Array, Sink, Source
from skecg._engine.blas import serial_blas
from skecg._engine.blocks import Block, Plan, Stitcher, split
from skecg._engine.survey import Survey, take_survey

Item = TypeVar("Item")
Result = TypeVar("Result")

_FILL = 2**20  # samples of a gap written at a time


class _Task(NamedTuple):
    source: Source
    plan: Plan
    block: Block
    stitcher: Stitcher


def denoise_each(
    signals: Iterable[tuple[Source, Sink]],
    make_plan: Callable[[Survey], Plan],
    longest_bridge: float,
    n_threads: int,
) -> None:
    """Denoise each source into its sink.

    Gaps up to `longest_bridge` samples are crossed by a line, and longer ones part the
    signal into stretches that are denoised apart. Either way they come back as NaN.
    """

    def prepare(signal: tuple[Source, Sink]) -> list[_Task]:
        source, sink = signal
        survey = take_survey(source)
        starts, stops = survey.gaps.T
        parts = (stops - starts > longest_bridge) | (starts == 0) | (stops == len(source))
        for start, stop in survey.gaps[parts].tolist():
            for first in range(start, stop, _FILL):
                sink[first : min(first + _FILL, stop)] = np.full(min(_FILL, stop - first), np.nan)
        plan, stitcher = make_plan(survey), Stitcher(sink)
        stretches = np.concatenate([[0], survey.gaps[parts].ravel(), [len(source)]])
        return [
            _Task(source, plan, block, stitcher)
            for start, stop in stretches.reshape(-1, 2).tolist()
            if start < stop
            for block in split(start, stop, plan)
        ]

    pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
    try:
        with serial_blas:
            prepared = _in_order(prepare, signals, pool, 2 * n_threads)
            tasks = (task for tasks in prepared for task in tasks)
            for task, result in _in_order(_denoise_block, tasks, pool, 2 * n_threads):
                task.stitcher.add(task.block, result)
    finally:
        if pool:
            pool.shutdown(wait=False, cancel_futures=True)


def _denoise_block(task: _Task) -> tuple[_Task, Array]:
    x = np.array(task.source[task.block.read], dtype=np.float64)
    missing = np.isnan(x)
    if missing.all():
        return task, x
    if missing.any():
        x[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), x[~missing])
    result = task.plan.denoise(x)
    result[missing] = np.nan
    return task, result


def _in_order(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    pool: ThreadPoolExecutor | None,
    look_ahead: int,
) -> Iterator[Result]:
    """Like `pool.map`, but only `look_ahead` results are ever held."""
    if pool is None:
        yield from map(function, items)
        return
    pending: deque[Future[Result]] = deque()
    for item in items:
        pending.append(pool.submit(function, item))
        if len(pending) > look_ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()

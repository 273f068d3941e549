"""Running a plan over many recordings, block by block, on threads."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from contextvars import copy_context
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

from skecg._core import Array, Sink, Source
from skecg._core.dsp import ceil_div
from skecg._core.signals import INFINITY_ERROR
from skecg._runner.blocks import Block, Plan, Stitcher
from skecg._runner.turns import THREADS_A_TURN, turns

_FILL = 2**20  # samples of a gap written at a time
_limiting = threading.Lock()


class Work(NamedTuple):
    """Leads of one length, and for each field of the result a sink for each. All may be files."""

    leads: Sequence[Source]
    sinks: Sequence[Sequence[Sink]]

    def in_groups(self, size: int) -> "Iterator[Work]":
        for rows in (slice(first, first + size) for first in range(0, len(self.leads), size)):
            yield Work(self.leads[rows], [field[rows] for field in self.sinks])


def run(
    work: Iterable[Work],
    make_plan: Callable[[Sequence[Source]], Plan],
    n_threads: int,
    advance: Callable[[int], object],
) -> None:
    """Denoise each group of leads by a plan of its own. `advance` is told of samples done."""

    def prepare(group: Work) -> list[tuple[Work, Plan, Stitcher, Block]]:
        plan = make_plan(group.leads)
        sinks = [sink for field in group.sinks for sink in field]
        for start, stop in plan.gaps:
            for first, last in pairwise([*range(start, stop, _FILL), stop]):
                for sink in sinks:
                    sink[first:last] = np.full(last - first, np.nan)
        stitcher = Stitcher(sinks)
        return [(group, plan, stitcher, block) for block in plan.blocks(len(group.leads[0]))]

    def compute(task: tuple[Work, Plan, Stitcher, Block]) -> tuple[Any, ...]:
        group, plan, stitcher, block = task
        return group, stitcher, block, denoise_block(group.leads, plan, block)

    pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
    token = turns.set(threading.Semaphore(ceil_div(n_threads, THREADS_A_TURN)))
    with _serial_blas():
        try:
            prepared = _in_order(prepare, work, pool, 2 * n_threads)
            tasks = (task for tasks in prepared for task in tasks)
            for group, stitcher, block, result in _in_order(compute, tasks, pool, 2 * n_threads):
                stitcher.add(block, result)
                advance(len(group.leads) * (block.keep.stop - block.keep.start - block.overlap))
        finally:
            turns.reset(token)
            if pool:
                pool.shutdown(wait=False, cancel_futures=True)


def denoise_block(leads: Sequence[Source], plan: Plan, block: Block) -> Array:
    x = np.array([lead[block.read] for lead in leads], dtype=np.float64)
    if np.isinf(x).any():
        raise ValueError(INFINITY_ERROR)
    with _serial_blas():  # MKL's limit holds only for the thread that sets it.
        return plan.denoise(x)


def _in_order(
    function: Callable, items: Iterable, pool: ThreadPoolExecutor | None, look_ahead: int
) -> Iterator:
    """Like `pool.map`, but only `look_ahead` results are ever held."""
    if pool is None:
        yield from map(function, items)
        return
    pending: deque[Future] = deque()
    for item in items:
        pending.append(pool.submit(copy_context().run, function, item))
        if len(pending) > look_ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _serial_blas() -> AbstractContextManager:
    """Our products are too small to gain from more threads, which would fight our own."""
    with _limiting:  # A limit that is already in force is someone else's to lift.
        is_threaded = any(library["num_threads"] > 1 for library in _blas().info())
        return _blas().limit(limits=1) if is_threaded else nullcontext()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def count_threads(n_jobs: int | None) -> int:
    """From this machine's cores. Under Dask, joblib would answer with the whole cluster's."""
    if n_jobs is None:
        return 1
    return n_jobs if n_jobs > 0 else max(1, joblib.cpu_count() + 1 + n_jobs)

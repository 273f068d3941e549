"""Running a plan over many signals, block by block, on threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar

import joblib
import numpy as np

from skecg._core import Array, Sink, Source, bridged
from skecg._runner.blas import serial_blas
from skecg._runner.blocks import Block, Plan, Stitcher, split
from skecg._runner.gaps import parting_gaps, stretches_between
from skecg._runner.survey import INFINITY_ERROR, Survey, take_survey

Item = TypeVar("Item")
Result = TypeVar("Result")

_FILL = 2**20  # samples of a gap written at a time


class Work(NamedTuple):
    """The leads of a recording, and where each output goes. Either may be files."""

    sources: Sequence[Source]
    sinks: Sequence[Sink]


class Schedule(NamedTuple):
    """The `blocks` of a signal, what to `compute` on each, and the `gaps` that none covers."""

    compute: Callable[[slice], Array]
    blocks: list[Block]
    gaps: Sequence[Sequence[int]] = ()


class _Task(NamedTuple):
    compute: Callable[[slice], Array]
    block: Block
    stitcher: Stitcher
    n_leads: int = 1


def schedule_lead(
    source: Source, make_plan: Callable[[Survey], Plan], longest_bridge: float
) -> Schedule:
    """For one lead, by a plan that is made for it and is given only finite samples."""
    survey = take_survey(source)
    gaps = parting_gaps(survey.gaps, len(source), longest_bridge)
    plan = make_plan(survey)
    stretches = stretches_between(gaps, len(source))
    blocks = [block for start, stop in stretches for block in split(start, stop, plan)]
    return Schedule(partial(_denoise_across_gaps, source, plan), blocks, gaps.tolist())


def schedule_leads(sources: Sequence[Source], plan: Plan) -> Schedule:
    """For leads together, by a plan that is given (leads, times), gaps and all."""

    def compute(where: slice) -> Array:
        leads = np.array([source[where] for source in sources], dtype=np.float64)
        if np.isinf(leads).any():
            raise ValueError(INFINITY_ERROR)
        return plan.denoise(leads)

    return Schedule(compute, split(0, len(sources[0]), plan))


def denoise_each(
    work: Iterable[Work],
    make_plan: Callable[[Survey], Plan],
    longest_bridge: float,
    n_threads: int,
    advance: Callable[[int], object],
) -> None:
    """Denoise each lead on its own, by a plan of its own that is given only finite samples.

    Gaps up to `longest_bridge` samples are crossed by a line, and longer ones part the
    signal into stretches that are denoised apart. Either way they come back as NaN.
    `advance` is told of the samples that are done.
    """

    def prepare(lead: tuple[Source, Sink]) -> list[_Task]:
        source, sink = lead
        compute, blocks, gaps = schedule_lead(source, make_plan, longest_bridge)
        for start, stop in gaps:
            for first in range(start, stop, _FILL):
                sink[first : min(first + _FILL, stop)] = np.full(min(_FILL, stop - first), np.nan)
        stitcher = Stitcher([sink])
        return [_Task(compute, block, stitcher) for block in blocks]

    leads = (lead for sources, sinks in work for lead in zip(sources, sinks, strict=True))
    _run(prepare, leads, n_threads, advance)


def denoise_together(
    work: Iterable[Work], plan: Plan, n_threads: int, advance: Callable[[int], object]
) -> None:
    """Hand `plan` blocks of (leads, times), gaps and all. It gives a row for each sink."""

    def prepare(recording: Work) -> list[_Task]:
        compute, blocks, _ = schedule_leads(recording.sources, plan)
        stitcher = Stitcher(recording.sinks)
        return [_Task(compute, block, stitcher, len(recording.sources)) for block in blocks]

    _run(prepare, work, n_threads, advance)


def _denoise_across_gaps(source: Source, plan: Plan, where: slice) -> Array:
    x = np.array(source[where], dtype=np.float64)
    missing = np.isnan(x)
    if missing.all():
        return x
    result = plan.denoise(bridged(x))
    result[missing] = np.nan
    return result


def _run(
    prepare: Callable[[Item], list[_Task]],
    items: Iterable[Item],
    n_threads: int,
    advance: Callable[[int], object],
) -> None:
    def compute(task: _Task) -> tuple[_Task, Array]:
        with serial_blas():
            return task, task.compute(task.block.read)

    pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
    with serial_blas():
        try:
            prepared = _in_order(prepare, items, pool, 2 * n_threads)
            tasks = (task for tasks in prepared for task in tasks)
            results = _in_order(compute, tasks, pool, 2 * n_threads)
            for (_, block, stitcher, n_leads), result in results:
                stitcher.add(block, result)
                advance(n_leads * (block.keep.stop - block.keep.start - block.overlap))
        finally:
            if pool:
                pool.shutdown(wait=False, cancel_futures=True)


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


def count_threads(n_jobs: int | None) -> int:
    """From this machine's cores. Under Dask, joblib would answer with the whole cluster's."""
    if n_jobs is None:
        return 1
    return n_jobs if n_jobs > 0 else max(1, joblib.cpu_count() + 1 + n_jobs)

"""Spreading files over local processes or a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from functools import partial
from typing import Any

from skecg._core.checks import needing
from skecg._tools.batch.job import Job, Outcome
from skecg._tools.batch.routes import Route

_QUEUED_ON_A_CLUSTER = 4096  # files; a scheduler slows down if it is handed a million
_CONNECT_TIMEOUT = 10  # seconds
_MOST_ON_WINDOWS = 61  # processes in a pool


def run_locally(
    job: Job, routes: Sequence[Route], n_processes: int
) -> Generator[Outcome, None, None]:
    if n_processes == 1:
        yield from map(job, routes)
        return
    if sys.platform == "win32":
        n_processes = min(n_processes, _MOST_ON_WINDOWS)
    waiting = deque(routes)
    while waiting:  # A worker that dies takes its pool with it.
        context = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(n_processes, context, initializer=_end_with_parent)
        try:
            yield from _run(pool, job, waiting, n_processes)
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def run_on_dask(job: Job, routes: Sequence[Route], address: str) -> Generator[Outcome, None, None]:
    """Workers must see the files at the same paths. Dask reruns the work of one that dies."""
    absolute = [r._replace(source=r.source.absolute(), target=r.target.absolute()) for r in routes]
    with dask_client(address) as client:
        executor = client.get_executor(pure=False)
        check = partial(_check_cluster, client, address)
        yield from _run(executor, job, deque(absolute), _QUEUED_ON_A_CLUSTER, check)


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    with needing("dask", "--scheduler"):
        from distributed import Client
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and pass the address that it prints."
        ) from None
    with client:
        _check_cluster(client, address)

        def has_skecg() -> bool:  # Defined here, it travels by value, and needs no skecg there.
            from importlib.util import find_spec

            return find_spec("skecg") is not None

        if lacking := [worker for worker, found in client.run(has_skecg).items() if not found]:
            raise OSError(
                f"skecg is not installed on {', '.join(lacking)}. Install it on every worker."
            )
        yield client


def _check_cluster(client: Any, address: str) -> None:
    remedy = "Then repeat the command, which resumes."
    try:
        client.wait_for_workers(1, timeout=6 * _CONNECT_TIMEOUT)
    except TimeoutError:
        raise OSError(
            f"{address} has no workers. Start some: dask worker {address}. {remedy}"
        ) from None
    except Exception as error:
        raise OSError(f"The scheduler at {address} was lost. Start it again. {remedy}") from error


def _run(
    executor: Executor,
    job: Job,
    waiting: deque[Route],
    most: int,
    check: Callable[[], None] = lambda: None,
) -> Generator[Outcome, None, None]:
    """Work off `waiting`, until the executor breaks. `check` raises if a cluster is gone."""
    running: dict[Future[Outcome], Route] = {}
    broken = False
    while running or (waiting and not broken):
        try:
            while waiting and len(running) < most and not broken:
                future = executor.submit(job, waiting[0])
                running[future] = waiting.popleft()
        except BrokenExecutor:
            broken = True
        if not (done := wait(running, _CONNECT_TIMEOUT, FIRST_COMPLETED).done):
            check()
        for future in done:
            route = running.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                check()
                outcome = Outcome(
                    "failed",
                    f"{route.source}: a worker was lost ({type(error).__name__}), perhaps for lack "
                    "of memory. Repeat the command to try this file again.",
                    source=str(route.source),
                )
            yield outcome


def _end_with_parent() -> None:
    """A worker that outlived a killed run would race with the run that resumes it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C for all.
    threading.Thread(target=watch, daemon=True).start()

"""Keeping BLAS to one thread, so that `n_jobs` alone decides how many run.

Our products are too small to gain from more, and would fight our own threads for cores.
"""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@contextmanager
def serial_blas() -> Iterator[None]:
    """Every thread that multiplies matrices enters this, since MKL's limit is per thread."""
    with _shared_limit, _libraries().select(internal_api="mkl").limit(limits=1):
        yield


class _SharedLimit:
    """A limit on the whole process: the first user in sets it, and the last one out lifts it.

    Those may be different threads, and threadpoolctl lets only the thread that set a limit
    lift it. So a keeper thread does both for them.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            # A limit that is already in force is someone else's to lift.
            if not self._users and any(blas["num_threads"] > 1 for blas in _libraries().info()):
                keeper = self._undo.enter_context(ThreadPoolExecutor(1))
                limit = ExitStack()
                self._undo.callback(lambda: keeper.submit(limit.close).result())
                keeper.submit(lambda: limit.enter_context(_libraries().limit(limits=1))).result()
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


_shared_limit = _SharedLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shared_limit.reset)

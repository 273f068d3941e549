"""Keeping BLAS to one thread, so that `n_jobs` alone decides how many run.

Our products are too small to gain from more, and would fight our own threads for cores.
"""

import os
import threading
from contextlib import ExitStack
from functools import cache

from threadpoolctl import ThreadpoolController


class _SerialBlas:
    """The limit is global to the process, so the first user in sets it and the last lifts it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas.reset)

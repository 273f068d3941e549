"""Letting threads take turns at a method's many short NumPy calls.

Each such call hands the GIL over, which takes longer than the call. So it is faster for a thread to
wait until another has entered its long kernel.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from threading import Semaphore

THREADS_A_TURN = 4  # Those calls are up to a quarter of the work.
turns: ContextVar[Semaphore | None] = ContextVar("turns", default=None)
_taken: ContextVar[Semaphore | None] = ContextVar("taken", default=None)


@contextmanager
def in_turn() -> Iterator[None]:
    with turns.get() or nullcontext():
        token = _taken.set(turns.get())
        try:
            yield
        finally:
            _taken.reset(token)


@contextmanager
def out_of_turn() -> Iterator[None]:
    """Around a long kernel, during which another thread may have the turn."""
    if taken := _taken.get():
        taken.release()
    try:
        yield
    finally:
        if taken:
            taken.acquire()

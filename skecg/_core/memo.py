"""Remembering results by the content of their arguments, so that a search repeats no work."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_MOST_BYTES = 2**28


class Memo:
    """Keeps results until they fill `_MOST_BYTES`. Their arrays become read-only.

    Nothing is evicted: a search cycles through its strips, so the oldest entry is needed next.
    """

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}
        self._n_bytes = 0

    def call(self, function: Callable[..., Result], *arguments: Any, **options: Any) -> Result:
        key = (function, *map(_key, arguments), *((n, _key(v)) for n, v in options.items()))
        if key in self._results:
            return self._results[key]
        result = function(*arguments, **options)
        if self._n_bytes < _MOST_BYTES:
            for part in result if isinstance(result, tuple) else [result]:
                if isinstance(part, np.ndarray):
                    part.flags.writeable = False
                    self._n_bytes += part.nbytes
            self._results[key] = result
        return result

    def __reduce__(self) -> tuple[type, tuple]:
        """A copy is empty, so that no pickle holds a patient's signal."""
        return Memo, ()


def _key(value: Any) -> Hashable:
    if isinstance(value, tuple):
        return tuple(map(_key, value))
    if not isinstance(value, np.ndarray):
        return value
    return value.shape, value.dtype.str, hashlib.sha256(np.ascontiguousarray(value).data).digest()


# One for each search that is running. A context variable would not reach worker threads.
_memos: list[Memo] = []
_lock = threading.Lock()


@contextmanager
def reusing_results() -> Iterator[None]:
    """Within this, no `reusable` function runs twice on the same arguments."""
    with _lock:
        _memos.append(_memos[0] if _memos else Memo())
    try:
        yield
    finally:
        with _lock:
            _memos.pop()


def reusable(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Mark a costly, pure function that does not depend on P, M or λ/σ."""

    @wraps(function)
    def run(*arguments: Parameters.args, **options: Parameters.kwargs) -> Result:
        if active := _memos[:1]:  # a copy, since another thread may empty the list
            return active[0].call(function, *arguments, **options)
        return function(*arguments, **options)

    return run

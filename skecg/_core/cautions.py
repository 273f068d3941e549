"""Warnings about a recording, which a run over files reports beside that file's name."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str]] = ContextVar("cautions")


def caution(message: str) -> None:
    if (messages := _collected.get(None)) is None:
        warnings.warn(message, stacklevel=3)
    elif message not in messages:
        messages.append(message)


@contextmanager
def collecting_cautions() -> Iterator[list[str]]:
    """Those of this thread alone, which `warnings.catch_warnings` cannot tell from another's."""
    token = _collected.set([])
    try:
        yield _collected.get()
    finally:
        _collected.reset(token)

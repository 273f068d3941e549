"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # Checks for division by zero, and a strict order of sums, block vectorising.
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp", "nnan", "ninf"},
}


def kernel(function: Function) -> Function:
    """Compile for this machine on first use, and cache that where possible."""
    try:
        return cast("Function", numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder is writable.
        return cast("Function", numba.njit(**_OPTIONS)(function))

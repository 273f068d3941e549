"""Errors that name a parameter, its value and what is allowed; and warnings about a recording."""

import math
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any

import numpy as np

from skecg._core import Seed

_collected: ContextVar[list[str]] = ContextVar("cautions")


def check_number(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    integer: bool = False,
    above: bool = False,
    also: Collection[str | None] = (),
) -> None:
    """Require a finite number from `low` (or `above` it) to `high`, or one of `also`."""
    if (value is None or isinstance(value, str)) and value in also:
        return
    if isinstance(value, Integral if integer else Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > low if above else number >= low) and number <= high:
            return
    allowed = "an integer" if integer else "a finite number"
    if math.isfinite(low) or math.isfinite(high):
        opening = "(" if above or math.isinf(low) else "["
        closing = ")" if math.isinf(high) else "]"
        allowed += f" in the range {opening}{low:g}, {high:g}{closing}"
    allowed += "".join(f", or {choice!r}" for choice in also)
    raise ValueError(f"{name} must be {allowed}; got {name}={value!r}.")


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Require one of `choices`."""
    if not (np.isscalar(value) or value is None) or value not in choices:
        allowed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {allowed}; got {name}={value!r}.")


def check_rate(fs: Any) -> None:
    """Require a sampling rate in Hz."""
    check_number("fs", fs, 0, above=True)


def check_given_rate(step: Any, lowest: float = 0) -> None:
    """Require an estimator's `fs`, which has None for a default so that it is never guessed."""
    if step.fs is None:
        name = type(step).__name__
        raise ValueError(
            f"fs must be the sampling rate in Hz, in the range ({lowest:g}, inf); got fs=None. "
            f"{name}'s result depends on it, so give it by name, as in {name}(fs=360)."
        )
    check_number("fs", step.fs, lowest, above=not lowest)


def check_below_nyquist(name: str, frequency: float, fs: float) -> None:
    """Require a frequency that a signal sampled at `fs` can hold."""
    if frequency >= fs / 2:
        raise ValueError(
            f"{name}={frequency!r} Hz is not below the Nyquist frequency, {fs / 2:g} Hz, which "
            f"is the highest that a signal at fs={fs:g} can hold. Lower {name}, or check fs."
        )


def as_generator(random_state: Seed) -> np.random.Generator:
    """Accept scikit-learn's kinds of `random_state` as well as NumPy's."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31))
    return np.random.default_rng(random_state)


def as_list(name: str, values: Any) -> list[Any]:
    """One value or several, as a list that is not empty."""
    items = [values] if np.isscalar(values) or values is None else list(values)
    if not items:
        raise ValueError(f"{name} is empty. Give at least one.")
    return items


def each_of(name: str, values: Any, check: Callable[..., None], *limits: Any) -> list[Any]:
    """`as_list`, of values that each pass a `check` above."""
    items = as_list(name, values)
    for item in items:
        check(name, item, *limits)
    return items


@contextmanager
def needing(extra: str, what: str) -> Iterator[None]:
    """Around the import of a library that only an `extra` installs."""
    try:
        yield
    except ImportError as error:
        remedy = f'Install that with: pip install "skecg[{extra}]"'
        raise ValueError(f"{what} needs {error.name}. {remedy}") from None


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

"""The types and the numbers on which all packages agree. Its modules hold the shared steps."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

BASELINE = 0.5  # Hz; what is slower is baseline wander, and no part of a clean ECG
SAME_RATE = 1e-3  # relative; a rate measured from time stamps is never exact
GAUSSIAN_MAD = 0.6745  # the median absolute deviation of Gaussian noise of unit variance
MOST_LEADS = 32  # an axis longer than this is time, or records
REFERENCE_RATE = 360.0  # Hz, MIT-BIH's, at which the papers give their sizes in samples

Array: TypeAlias = NDArray[Any]
PathLike: TypeAlias = str | os.PathLike[str]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


class Source(Protocol):
    """Somewhere to get samples: a 1-D array, or a file that acts as one."""

    def __len__(self) -> int: ...
    def __getitem__(self, where: slice, /) -> Array: ...


class Sink(Protocol):
    """Somewhere to put samples: a 1-D array, or a file that acts as one."""

    def __setitem__(self, where: slice, values: Any, /) -> None: ...


class LazySource:
    """Acts as a 1-D array for slicing, by calling `load(start, stop)`."""

    def __init__(self, length: int, load: Callable[[int, int], Array]) -> None:
        self._length = length
        self._load = load

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, where: slice) -> Array:
        start, stop, _ = where.indices(self._length)
        return self._load(start, max(stop, start))


class Estimate(NamedTuple):
    """What a denoiser makes of a signal, at each sample. Only the network gives all of it."""

    signal: Any
    std: Any = None  # the expected error
    beats: Any = None  # the probability of a beat
    rhythm: Any = None  # that of ventricular tachycardia, flutter or fibrillation


# Which of those are wanted, as each costs time. In an array, they lie along the first axis.
Fields: TypeAlias = tuple[str, ...]
SIGNAL, WITH_STD, EVERYTHING = ("signal",), ("signal", "std"), Estimate._fields

# A noise level or a bandwidth: one for a whole signal, or one for each sample.
Level: TypeAlias = float | Array

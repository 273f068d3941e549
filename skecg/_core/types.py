"""Types shared by the whole package."""

import os
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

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


# A noise level or a bandwidth: one for a whole signal, or one for each sample.
Level: TypeAlias = float | Array

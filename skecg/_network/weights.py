"""Weights on disk: a NumPy archive of half-precision arrays, with no pickle."""

import zipfile
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np

from skecg._core import Array, PathLike, atomic
from skecg._network.architecture import LENGTH_STEP, forward
from skecg._network.numpy_backend import NumpyOperations

SHIPPED = Path(__file__).with_name("weights.npz")
_FORMAT = "skecg-weights"
_VERSION = 1


def save_weights(path: Path, weights: Mapping[str, Array]) -> None:
    arrays = {name: array.astype(np.float16) for name, array in weights.items()}
    with atomic(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **arrays, **{_FORMAT: np.array(_VERSION)})  # type: ignore[arg-type]


def load_weights(path: PathLike | None) -> Mapping[str, Array]:
    """The weights at `path`, or the shipped ones; read again only if the file has changed."""
    file = SHIPPED if path is None else Path(path).resolve()
    if not file.is_file():
        raise ValueError(f"weights={path!r} is no file. Name one from `skecg train`, or None.")
    return _read(file, file.stat().st_mtime_ns)


@lru_cache(maxsize=4)
def _read(file: Path, modified: int) -> Mapping[str, Array]:
    try:
        with file.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
            version = int(archive[_FORMAT])
            weights = {name: np.asfortranarray(archive[name], np.float32) for name in archive}
        if version == _VERSION:
            forward(NumpyOperations(weights), np.zeros((1, 2 * LENGTH_STEP, 2), np.float32))
            if all(np.isfinite(array).all() for array in weights.values()):
                return weights
            raise ValueError("some are not finite")
    except (KeyError, ValueError, zipfile.BadZipFile) as error:
        raise ValueError(f"{file} does not hold weights from `skecg train` ({error}).") from error
    raise ValueError(f"{file} holds weights of format {version}. Upgrade skecg to read them.")

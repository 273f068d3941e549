"""Weights on disk: a NumPy archive of half-precision arrays, with no pickle."""

import json
import zipfile
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from skecg._core import PathLike
from skecg._core.files import atomic
from skecg._learned.network.architecture import LENGTH_STEP
from skecg._learned.network.inference import Network
from skecg._migrations import upgraded_network

_FORMAT = "skecg-weights"
_VERSION = 4
_DESCRIPTION = "skecg-description"


def shipped_weights(size: str = "full") -> Path:
    return Path(__file__).with_name(f"{size}.npz")


def save_network(path: Path, network: Network) -> None:
    arrays: dict[str, Any] = {name: w.astype(np.float16) for name, w in network.weights.items()}
    arrays[_FORMAT] = np.array(_VERSION)
    arrays[_DESCRIPTION] = np.array(json.dumps({"size": network.size, "recipe": network.recipe}))
    with atomic(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **arrays)


def load_network(path: PathLike) -> Network:
    """The network at `path`, which is read again only if the file has changed."""
    file = Path(path).absolute()
    if not file.is_file():
        raise ValueError(f"weights={path!r} is no file. Name one from `skecg train`, or None.")
    status = file.stat()
    return _read(file, (status.st_ino, status.st_mtime_ns))


@lru_cache(maxsize=4)
def _read(file: Path, stamp: tuple[int, int]) -> Network:
    try:
        with file.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
            arrays = dict(archive)
        if (version := int(arrays.pop(_FORMAT))) <= _VERSION:
            description = json.loads(str(arrays.pop(_DESCRIPTION, "{}")))
            weights = {name: np.asfortranarray(w, np.float32) for name, w in arrays.items()}
            if not all(np.isfinite(array).all() for array in weights.values()):
                raise ValueError("some are not finite")
            network = Network(**upgraded_network(version, weights, description))
            network.run(np.zeros((2, 2 * LENGTH_STEP)), network.fields, network.joins_leads)
            return network
    except (KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise ValueError(f"{file} does not hold weights from `skecg train` ({error}).") from error
    raise ValueError(f"{file} holds weights of format {version}. Upgrade skecg to read them.")

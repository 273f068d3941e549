"""Running a trained network."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from skecg._core import Array
from skecg._learned.network.architecture import SIZES, forward
from skecg._learned.network.inputs import prepare
from skecg._learned.network.numpy_backend import NumpyOperations

_TALLEST = 25.0  # in a window's typical sizes; training seldom meets a taller wave


@dataclass(frozen=True, eq=False)
class Network:
    """Trained weights. `recipe` says how they were made; those of format 1 have none."""

    weights: Mapping[str, Array]
    size: str = "full"
    recipe: Mapping[str, Any] | None = None

    @property
    def knows_its_error(self) -> bool:
        return "doubt.out" in self.weights

    def run(self, windows: Array, with_std: bool = False) -> Array:
        """The ECG in (windows, times) of up to about ten seconds at the network's rate.

        The result is (1, windows, times), or with each sample's expected error, (2, ...).
        """
        bands, scale = prepare(windows)
        whole = bands[..., 0].copy()
        seen = bands[..., 0] = whole.clip(-_TALLEST, _TALLEST)
        estimates = forward(NumpyOperations(self.weights), bands, SIZES[self.size], with_std)
        signal = estimates.signal[..., 0]
        # The top of a clipped wave is kept as far as the network keeps the rest of it.
        top = (whole - seen) * np.clip(signal * np.sign(seen) / _TALLEST, 0, 1)
        outputs = [(signal + top) * scale]
        if estimates.log_variance is not None:
            log_std = np.minimum(estimates.log_variance[..., 0] / 2, np.log(_TALLEST))
            outputs.append(np.hypot(np.exp(log_std), top) * abs(scale))
        return np.array(outputs)[..., : windows.shape[1]]

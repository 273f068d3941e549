"""Running the trained network."""

from collections.abc import Mapping

from skecg._core import Array
from skecg._network.architecture import forward
from skecg._network.inputs import prepare
from skecg._network.numpy_backend import NumpyOperations


def run_network(weights: Mapping[str, Array], window: Array) -> Array:
    """The ECG in up to about ten seconds of signal at the network's rate."""
    bands, scale = prepare(window[None])
    _, estimate = forward(NumpyOperations(weights), bands)
    return estimate[0, : len(window), 0] * scale[0]

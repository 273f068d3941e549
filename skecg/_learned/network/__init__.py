"""The network inside `ECGDenoiser`: its architecture, NumPy backend and weights."""

from skecg._learned.network.architecture import (
    CONTEXT,
    LENGTH_STEP,
    RATE,
    SIZES,
    Estimates,
    forward,
)
from skecg._learned.network.inference import Network
from skecg._learned.network.inputs import prepare
from skecg._learned.network.numpy_backend import patches, softmax_of_products
from skecg._learned.network.weights import load_network, save_network, shipped_weights

__all__ = [
    "CONTEXT",
    "LENGTH_STEP",
    "RATE",
    "SIZES",
    "Estimates",
    "Network",
    "forward",
    "load_network",
    "patches",
    "prepare",
    "save_network",
    "shipped_weights",
    "softmax_of_products",
]

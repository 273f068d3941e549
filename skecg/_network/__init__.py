"""The network inside `ECGDenoiser`: its architecture, NumPy backend and weights."""

from skecg._network.architecture import CONTEXT, LENGTH_STEP, RATE, SIZES, Estimates, forward
from skecg._network.inference import Network
from skecg._network.inputs import prepare
from skecg._network.numpy_backend import patches, softmax_of_products
from skecg._network.weights import load_network, save_network, shipped_weights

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

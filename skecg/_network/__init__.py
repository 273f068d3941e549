"""The network inside `ECGDenoiser`: its architecture, NumPy backend and weights."""

from skecg._network.architecture import CONTEXT, LENGTH_STEP, RATE, forward
from skecg._network.inference import run_network
from skecg._network.inputs import prepare
from skecg._network.numpy_backend import multiply, patches, softmax_of_products
from skecg._network.weights import SHIPPED, load_weights, save_weights

__all__ = [
    "CONTEXT",
    "LENGTH_STEP",
    "RATE",
    "SHIPPED",
    "forward",
    "load_weights",
    "multiply",
    "patches",
    "prepare",
    "run_network",
    "save_weights",
    "softmax_of_products",
]

"""The network inside `ECGDenoiser`: its architecture, NumPy backend and weights."""

from skecg._learned.network.architecture import (
    CONTEXT,
    LENGTH_STEP,
    RATE,
    SIZES,
    STEM,
    Attention,
    Estimates,
    forward,
    size_of,
)
from skecg._learned.network.inference import Network, Outputs
from skecg._learned.network.inputs import prepare
from skecg._learned.network.numpy_backend import (
    AttentionInputs,
    attention_inputs,
    convolve,
    widened,
)
from skecg._learned.network.weights import load_network, save_network, shipped_weights

__all__ = [
    "CONTEXT",
    "LENGTH_STEP",
    "RATE",
    "SIZES",
    "STEM",
    "Attention",
    "AttentionInputs",
    "Estimates",
    "Network",
    "Outputs",
    "attention_inputs",
    "convolve",
    "forward",
    "load_network",
    "prepare",
    "save_network",
    "shipped_weights",
    "size_of",
    "widened",
]

"""The network inside `ECGDenoiser`: its architecture, how it is run, and its weights."""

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
from skecg._learned.network.program import widened
from skecg._learned.network.weights import load_network, save_network, shipped_weights

__all__ = [
    "CONTEXT",
    "LENGTH_STEP",
    "RATE",
    "SIZES",
    "STEM",
    "Attention",
    "Estimates",
    "Network",
    "Outputs",
    "forward",
    "load_network",
    "prepare",
    "save_network",
    "shipped_weights",
    "size_of",
    "widened",
]

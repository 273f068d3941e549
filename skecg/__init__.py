"""scikit-learn transformers that denoise ECG. For research: this is not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skecg.denoisers._baseline import BaselineRemover
    from skecg.denoisers._collaborative import CollaborativeNLM
    from skecg.denoisers._denoise import denoise
    from skecg.denoisers._ecg import ECGDenoiser
    from skecg.denoisers._nlm import NLMDenoiser
    from skecg.denoisers._powerline import PowerlineRemover
    from skecg.denoisers._st_bemd_nlm import STBEMDNLM
    from skecg.denoisers._vmd_nlm import VMDNLM
    from skecg.denoisers._wavelet import WaveletDenoiser

__version__ = "0.1.0"
__all__ = [
    "STBEMDNLM",
    "VMDNLM",
    "BaselineRemover",
    "CollaborativeNLM",
    "ECGDenoiser",
    "NLMDenoiser",
    "PowerlineRemover",
    "WaveletDenoiser",
    "denoise",
]

# Names load on first use, so that the command line starts at once.
_HOMES = {
    "BaselineRemover": "_baseline",
    "CollaborativeNLM": "_collaborative",
    "ECGDenoiser": "_ecg",
    "NLMDenoiser": "_nlm",
    "PowerlineRemover": "_powerline",
    "STBEMDNLM": "_st_bemd_nlm",
    "VMDNLM": "_vmd_nlm",
    "WaveletDenoiser": "_wavelet",
    "denoise": "_denoise",
}
_MODULES = ("benchmark", "datasets", "decomposition", "features", "io", "metrics", "plot", "tuning")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"skecg.denoisers.{_HOMES[name]}"), name)
    if name in _MODULES:
        return import_module(f"skecg.{name}")
    raise AttributeError(f"module 'skecg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]

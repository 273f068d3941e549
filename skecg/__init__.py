"""scikit-learn transformers that denoise ECG. For research: this is not a medical device."""

import re
from pathlib import Path

import lazy_loader

__version__ = "0.4.0"

# The names are in __init__.pyi. They load on first use, so that the command line starts at once.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
_MODULES = {
    "benchmark",
    "datasets",
    "decomposition",
    "features",
    "io",
    "metrics",
    "plot",
    "preprocessing",
    "tuning",
}
__all__ = [name for name in _names if name not in _MODULES]
# That file is also the table of denoisers. Each one's module gives its name as a --method.
_stub = Path(__file__).with_suffix(".pyi").read_text()
_DENOISERS = {
    module.replace("_", "-"): name
    for module, name in re.findall(r"denoisers\._(\w+) import (\w+)", _stub)
}

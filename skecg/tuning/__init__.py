"""Search spaces, a one-call search, and settings that can be stored."""

from skecg.tuning._settings import load_settings, save_settings
from skecg.tuning._spaces import param_distributions, param_grid
from skecg.tuning._tune import tune

__all__ = ["load_settings", "param_distributions", "param_grid", "save_settings", "tune"]

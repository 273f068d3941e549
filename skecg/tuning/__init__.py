"""Denoisers that tune themselves, the search behind them, and settings that can be stored."""

from skecg.tuning._blind import blind_scorer
from skecg.tuning._settings import load_settings, save_settings
from skecg.tuning._spaces import param_distributions, param_grid
from skecg.tuning._tune import tune
from skecg.tuning._tuned import TunedDenoiser

__all__ = [
    "TunedDenoiser",
    "blind_scorer",
    "load_settings",
    "param_distributions",
    "param_grid",
    "save_settings",
    "tune",
]

"""Pictures of what a denoiser did, and of a search.

Each function draws on a new pyplot figure, or on the empty `figure` given, and returns it.
"""

from skecg.plot._search import search
from skecg.plot._signals import before_after, spectra

__all__ = ["before_after", "search", "spectra"]

"""Pictures of what a denoiser did, and of a search.

Each function draws on a new pyplot figure, or on the empty `figure` given, and returns it.
"""

from skecg.plot._search import search
from skecg.plot._signals import before_after, spectra

# isort: split
# For skecg's other packages. Only what is in __all__ is public.
from skecg.plot._paper import Excerpt, draw_on_paper
from skecg.plot._scale import SPEED, middle_of, paper_gain

__all__ = ["before_after", "search", "spectra"]

"""Pictures of what a denoiser did, and of a search.

Each function draws on a new pyplot figure, or on the empty `figure` given, and returns it.
"""

from skecg.plot._search import search
from skecg.plot._signals import before_after, spectra

# isort: split
# For skecg's other packages. Only what is in __all__ is public.
from skecg.plot._paper import Excerpt, draw_on_paper
from skecg.plot._sheet import Lead, Sheet, draw_sheet, lead_between
from skecg.plot._style import GRADE_COLOURS, has_twelve_leads
from skecg.plot._svg import as_text, clock, time_of_day
from skecg.plot._timeline import draw_timeline

__all__ = ["before_after", "search", "spectra"]

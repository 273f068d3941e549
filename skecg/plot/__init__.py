"""Pictures of what a denoiser did, and of a search.

Each function draws on a new pyplot figure, or on the empty `figure` given, and returns it.
"""

import lazy_loader

# The names are in __init__.pyi. They load on first use, since the viewer needs no Matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

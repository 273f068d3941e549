"""The pages for a browser: the report on a run, and the viewer with its server."""

import lazy_loader

# Only the server needs the view extra, so it is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

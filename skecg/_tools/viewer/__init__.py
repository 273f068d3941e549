"""The pages for a browser: the report on a run, and the viewer with its server."""

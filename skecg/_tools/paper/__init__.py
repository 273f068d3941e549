"""ECG paper and timelines as SVG, for the viewer and the report."""

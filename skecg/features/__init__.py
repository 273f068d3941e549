"""Features of beats and of whole recordings, for classifiers."""

from skecg.features._beats import BeatFeatures

__all__ = ["BeatFeatures"]

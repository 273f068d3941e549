"""Features of beats and of whole recordings, for classifiers."""

from skecg.features._beats import BeatFeatures
from skecg.features._rhythm import RhythmFeatures

__all__ = ["BeatFeatures", "RhythmFeatures"]

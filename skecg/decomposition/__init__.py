"""Decompositions of signals and images, as plain functions on arrays."""

from skecg.decomposition._bemd import bemd
from skecg.decomposition._stransform import inverse_stransform, stransform
from skecg.decomposition._vmd import vmd

__all__ = ["bemd", "inverse_stransform", "stransform", "vmd"]

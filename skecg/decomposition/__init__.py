"""Decompositions of signals and images, as plain functions on arrays."""

from skecg.decomposition._bemd import bemd
from skecg.decomposition._stransform import inverse_stransform, stransform
from skecg.decomposition._vmd import vmd

# isort: split
# For skecg's other packages. Only what is in __all__ is public.
from skecg.decomposition._bemd import sift
from skecg.decomposition._vmd import fit_modes
from skecg.decomposition._voices import Voices

__all__ = ["bemd", "inverse_stransform", "stransform", "vmd"]

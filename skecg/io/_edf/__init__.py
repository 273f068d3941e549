"""The European Data Format: EDF, EDF+ and their 24-bit twin, BDF."""

from skecg.io._edf.read import read_edf
from skecg.io._edf.write import write_edf

__all__ = ["read_edf", "write_edf"]

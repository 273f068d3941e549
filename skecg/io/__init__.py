"""Reading and writing recordings: WFDB, EDF and BDF, delimited text, MATLAB and NumPy."""

from skecg.io._read import read
from skecg.io._recording import Annotation, Channel, Recording
from skecg.io._write import write

__all__ = ["Annotation", "Channel", "Recording", "read", "write"]

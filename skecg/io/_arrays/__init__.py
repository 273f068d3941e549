"""Files of named arrays: MATLAB, NumPy and HDF5."""

from skecg.io._arrays.files import read_arrays, write_arrays
from skecg.io._arrays.hdf5 import read_hdf5

__all__ = ["read_arrays", "read_hdf5", "write_arrays"]

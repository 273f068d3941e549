"""Files of named arrays: MATLAB, NumPy and HDF5."""

from skecg.io._arrays.variables import read_arrays, write_arrays

__all__ = ["read_arrays", "write_arrays"]

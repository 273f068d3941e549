"""Files of named arrays: MATLAB, NumPy and HDF5."""

from skecg.io._arrays.files import read_arrays, write_arrays
from skecg.io._arrays.hdf5 import read_hdf5
from skecg.io._arrays.json_files import JSON_MARK, read_json

__all__ = ["JSON_MARK", "read_arrays", "read_hdf5", "read_json", "write_arrays"]

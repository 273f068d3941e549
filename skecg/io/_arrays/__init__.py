"""Files of named arrays: MATLAB, NumPy, HDF5 and JSON."""

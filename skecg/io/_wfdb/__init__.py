"""PhysioNet's WFDB records: a header, signal files and annotation files."""

from skecg.io._wfdb.read import parts_of, read_wfdb
from skecg.io._wfdb.write import legal_name, write_wfdb

__all__ = ["legal_name", "parts_of", "read_wfdb", "write_wfdb"]

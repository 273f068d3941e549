"""PhysioNet's WFDB records: a header, signal files and annotation files."""

from skecg.io._wfdb.annotations import annotation_files, write_beats
from skecg.io._wfdb.header import wfdb_parts
from skecg.io._wfdb.read import read_wfdb
from skecg.io._wfdb.write import legal_name, write_wfdb

__all__ = ["annotation_files", "legal_name", "read_wfdb", "wfdb_parts", "write_beats", "write_wfdb"]

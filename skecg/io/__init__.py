"""Reading and writing recordings: WFDB, EDF and BDF, delimited text, MATLAB and NumPy."""

from skecg.io._read import read
from skecg.io._recording import Annotation, Channel, Recording
from skecg.io._write import write

# isort: split
# For skecg's other packages. Only what is in __all__ is public.
from skecg.io._formats import ENDINGS, ending_of, stem_of, wfdb_header_of
from skecg.io._lazy import Spool
from skecg.io._leads import volts_per
from skecg.io._options import ReadOptions
from skecg.io._read import naming, open_any, open_recording
from skecg.io._sidecar import read_sidecar
from skecg.io._wfdb import legal_name, parts_of
from skecg.io._write import check_output, drafting, publish

__all__ = ["Annotation", "Channel", "Recording", "read", "write"]

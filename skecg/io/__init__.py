"""Reading and writing recordings, in the formats of databases, hospitals and wearables."""

from skecg.io._finding import find_recordings, is_no_recording
from skecg.io._read import read
from skecg.io._recording import Annotation, Channel, Recording
from skecg.io._text.write import as_plain_cell
from skecg.io._wfdb.annotations import write_beats
from skecg.io._write import write

# isort: split
# For skecg's other packages. Only what is in __all__ is public.
from skecg.io._choosing import no_ecg_error
from skecg.io._failures import UnsupportedFormatError, naming
from skecg.io._formats import ENDINGS, READABLE, TEXT, format_by_content, format_of, parts_of
from skecg.io._identity import without_identity, without_names_of_files
from skecg.io._lazy import Spool, chunks
from skecg.io._names import ending_of, main_file_of, stem_of
from skecg.io._options import ReadOptions
from skecg.io._read import open_any, open_recording, with_ecg_marked
from skecg.io._sidecar import read_sidecar
from skecg.io._units import volts_per
from skecg.io._wfdb.write import legal_name
from skecg.io._write import check_output, drafting, drafts_in, publish

__all__ = ["Annotation", "Channel", "Recording", "read", "write"]

"""Reading and writing recordings, in the formats of databases, hospitals and wearables."""

from skecg.io._read import read
from skecg.io._recording import Annotation, Channel, Recording
from skecg.io._write import write

__all__ = ["Annotation", "Channel", "Recording", "read", "write"]

"""Delimited text and workbooks, read by their structure and not by the device that wrote them."""

from skecg.io._text.cells import Stopwatch, kind_of
from skecg.io._text.lines import as_markup, decode_text
from skecg.io._text.metadata_tables import holds_no_signal
from skecg.io._text.read import read_text
from skecg.io._text.workbook import read_workbook
from skecg.io._text.write import as_plain_cell, write_text

__all__ = [
    "Stopwatch",
    "as_markup",
    "as_plain_cell",
    "decode_text",
    "holds_no_signal",
    "kind_of",
    "read_text",
    "read_workbook",
    "write_text",
]

"""Delimited text and workbooks, read by their structure and not by the device that wrote them."""

from skecg.io._text.lines import as_markup, decode_text, is_markup
from skecg.io._text.paperwork import holds_no_signal
from skecg.io._text.read import read_text
from skecg.io._text.workbook import read_workbook
from skecg.io._text.write import write_text

__all__ = [
    "as_markup",
    "decode_text",
    "holds_no_signal",
    "is_markup",
    "read_text",
    "read_workbook",
    "write_text",
]

"""Delimited text and workbooks, read by their structure and not by the device that wrote them."""

from skecg.io._text.read import read_text
from skecg.io._text.write import write_text

__all__ = ["read_text", "write_text"]

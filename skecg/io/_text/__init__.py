"""Delimited text and workbooks, read by their structure and not by the device that wrote them."""

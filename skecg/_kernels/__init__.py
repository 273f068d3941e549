"""Compiled inner loops: serial, free of the GIL, and given valid input."""

"""Compiled inner loops: serial, free of the GIL, and given valid input.

A kernel calls no compiled function of another file, since numba's cache would not
notice a change there.
"""

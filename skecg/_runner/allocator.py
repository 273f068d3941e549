"""Keeping the C library from handing memory back to the system between blocks.

Each block's arrays take a few megabytes. By default glibc returns them when they are freed, and
the page faults of getting them again can cost a third of a denoiser's time. It raises its
thresholds for that once a larger block has been freed: see M_MMAP_THRESHOLD in mallopt(3).
"""

import numpy as np

_LARGE_BLOCK = 2**24  # bytes; glibc then keeps up to twice as many


def keep_freed_memory() -> None:
    """The block is never written to, so it costs no memory, and other allocators ignore it."""
    np.empty(_LARGE_BLOCK, np.uint8)

"""The `skecg` program, which is also `python -m skecg`."""

import atexit
import gc

from skecg._tools.cli import main


def program() -> None:
    """This process is skecg's own. Sweeping what SciPy and numba load would be a third of a run."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    main()


if __name__ == "__main__":
    program()

"""What the speed benchmarks share."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from skecg.datasets import add_noise, make_ecg

FS = 360
# A child's peak memory starts at its parent's, so a small process in between takes the reading.
_READING = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def is_quick(description: str | None) -> bool:
    """Read the command line, and keep the libraries to one core."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to check that it runs")
    threadpool_limits(1)
    return parser.parse_args().quick


def noisy_record(seconds: float) -> np.ndarray:
    clean = make_ecg(min(seconds, 600), FS, ectopic_rate=0.02, random_state=0)
    return np.resize(add_noise(clean, FS, "white", 10, random_state=0), round(seconds * FS))


def best_times(*calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """Seconds for each call, taken in turns so that all meet the same load."""
    times = np.empty((rounds + 1, len(calls)))  # One more, as the first may compile.
    for index in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[index[1]]()
        times[index] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def measure(command: list) -> tuple[float, float]:
    """A command's seconds, and the megabytes of its largest process."""
    start = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", _READING, *map(str, command)])
    seconds = time.perf_counter() - start
    return seconds, int(printed.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)

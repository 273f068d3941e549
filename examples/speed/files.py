"""Time and peak memory of `skecg denoise` on a day-long file and on many short ones (Unix)."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import FS, is_quick, noisy_record

from skecg.datasets import add_noise, make_ecg
from skecg.io import Recording, write

# A child's peak memory starts at its parent's, so a small process in between takes the reading.
MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def report(title: str, *arguments: object) -> float:
    command = [sys.executable, "-m", "skecg", "denoise", *map(str, arguments)]
    start = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", MEASURE, *command], text=True)
    seconds = time.perf_counter() - start
    megabytes = int(output.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{title}: {seconds:.0f} s, and {megabytes:.0f} MB in the largest process", flush=True)
    return seconds


quick = is_quick(__doc__)
with TemporaryDirectory() as name:
    folder = Path(name)
    day = Recording.from_array([noisy_record(20 if quick else 86_400)] * 3, FS)
    for file in ["day.hea"] if quick else ["day.hea", "day.edf"]:
        write(folder / file, day)
        report(f"24 hours of 3 leads, {file}", folder / file, "-o", folder / "out" / file, "-j", 2)

    count = 2 if quick else 300
    for number in range(count):
        leads = add_noise(np.tile(make_ecg(10, 500, random_state=number), (12, 1)), 500, "ma", 15)
        write(folder / "short" / f"{number}.hea", Recording.from_array(leads, 500))
    seconds = report(
        f"{count} 12-lead ECGs on one core", folder / "short", "-o", folder / "a", "-j", 1
    )
    print(f"So 800,000 would take {seconds / count * 800_000 / 3600:.0f} core-hours")

    mitdb = Path(os.environ.get("SKECG_DATA", ""), "mitdb")
    if mitdb.is_dir() and not quick:
        report("All of MIT-BIH", mitdb, "-o", folder / "b", "-j", 2)

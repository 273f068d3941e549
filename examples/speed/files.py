"""Time and peak memory of `skecg denoise`, from file to file (Unix). Needs PhysioNet.

Set SKECG_BEFORE to the folder of another checkout of skecg, to time that in the same run.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import neurokit2
from timing import FS, is_quick, noisy_record

from skecg.datasets import fetch_chapman
from skecg.io import Recording, read, write

# A child's peak memory starts at its parent's, so a small process in between takes the reading.
MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
SMALL = ("--set", "size=small")


def run(source: Path, *options: object, checkout: str | None = None) -> tuple[float, float]:
    """Seconds, and the megabytes of the largest process."""
    with TemporaryDirectory() as output:
        command = [sys.executable, "-m", "skecg", "denoise", source, "-o", output, *options]
        start = time.perf_counter()
        printed = subprocess.check_output(
            [sys.executable, "-c", MEASURE, *map(str, command)], cwd=checkout
        )
        seconds = time.perf_counter() - start
    return seconds, int(printed.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)


def per_record(folder: Path, few: Path, *options: object, checkout: str | None = None) -> float:
    """The time for the folder `few`, which is mostly that to start, is taken off."""
    start, whole = (run(path, *options, checkout=checkout)[0] for path in (few, folder))
    return (whole - start) / (len(list(folder.glob("*.hea"))) - len(list(few.glob("*.hea"))))


def with_neurokit2(folder: Path) -> float:
    """With skecg's own reader and writer."""
    files, start = sorted(folder.glob("*.hea")), time.perf_counter()
    with TemporaryDirectory() as output:
        for file in files:
            recording = read(file)
            cleaned = [neurokit2.ecg_clean(lead, 500) for lead in recording.signals]
            write(Path(output, file.name), recording.with_signals(cleaned))
    return (time.perf_counter() - start) / len(files)


quick = is_quick(__doc__)
with TemporaryDirectory() as name:
    folder, day, hour = Path(name, "ecgs"), Path(name, "day.hea"), Path(name, "hour.hea")
    few = Path(name, "few")
    for number, record in enumerate(fetch_chapman("train")[: 3 if quick else 200]):
        recording = Recording.from_array(record.signals, 500, record.leads)
        write(folder / f"{record.name}.hea", recording)
        if number < 2:
            write(few / f"{record.name}.hea", recording)
    run(few)  # Whatever must be compiled is compiled here.
    costs = {"NeuroKit2": with_neurokit2(folder), "small": per_record(folder, few, *SMALL, "-j", 1)}
    if not quick:
        costs["full"] = per_record(folder, few, "-j", 1)
        costs["full, on two cores"] = per_record(folder, few, "-j", 2)
    if before := os.environ.get("SKECG_BEFORE"):
        costs["the other checkout"] = per_record(folder, few, "-j", 1, checkout=before)
    for title, seconds in costs.items():
        print(
            f"{title}: {1000 * seconds:.0f} ms a record, {seconds / 0.0045:.0f} hours for 800,000"
        )

    if not quick:
        write(hour, Recording.from_array([noisy_record(2 * 3600)] * 3, FS))
        one, two = (run(hour, "-j", cores)[0] for cores in (1, 2))
        print(f"Two hours of 3 leads: {one:.0f} s on one core, {one / two:.2f} times that on two")
        write(day, Recording.from_array([noisy_record(86_400)] * 3, FS))
        print(
            "A day of 3 leads, small, on two cores: {:.0f} s, {:.0f} MB".format(
                *run(day, *SMALL, "-j", 2)
            )
        )

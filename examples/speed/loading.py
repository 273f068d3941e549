"""load_folder against a plain loop of wfdb.rdrecord, on 700 and 7,000 records. Needs PhysioNet."""

import os
import shutil
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import wfdb
from timing import best_times, is_quick

from skecg.datasets import load_folder

quick = is_quick(__doc__)
source = Path(os.environ["SKECG_DATA"], "chapman/WFDBRecords/01")
folders = ["013"] if quick else [f"01{n}" for n in range(7)]


def measure(top: Path) -> None:
    headers = sorted(top.rglob("*.hea"))
    peer, one, two = best_times(
        lambda: [wfdb.rdrecord(file.with_suffix("")).p_signal.astype("f") for file in headers],
        lambda: load_folder(top, n_jobs=1),
        lambda: load_folder(top, n_jobs=2),
        rounds=int(len(headers) < 1000 and not quick),
    )
    tracemalloc.start()
    n_bytes = load_folder(top, n_jobs=1).X.nbytes
    beyond = tracemalloc.get_traced_memory()[1] - n_bytes
    tracemalloc.stop()
    print(
        f"{len(headers)} records: {one / peer:.2f} of wfdb's {peer:.1f} s, or {two / peer:.2f} on "
        f"two cores; {beyond / 1e6:.0f} MB beyond the result's {n_bytes / 1e6:.0f}"
    )


with TemporaryDirectory() as name:
    for copy in range(1 if quick else 10):
        for folder in folders:
            shutil.copytree(source / folder, Path(name, str(copy), folder))
            os.chmod(Path(name, str(copy), folder), 0o700)
        if copy in (0, 9):
            measure(Path(name))

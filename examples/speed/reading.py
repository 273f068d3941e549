"""Time and peak memory to read a day of one-lead CSV, and a tenth of one, beside pandas (Unix)."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import is_quick, measure, noisy_record

DAY = 2000 if is_quick(__doc__) else 86_400 * 250  # rows
READERS = {
    "skecg": "from skecg.io import read; read({!r})",
    "pandas": "from pandas import read_csv; read_csv({!r})",
}


def save(path: Path, n_rows: int) -> str:
    samples = noisy_record(600)
    with path.open("w") as file:
        file.write("time (s),II (mV)\n")
        for start in range(0, n_rows, len(samples)):
            rows = np.arange(start, min(start + len(samples), n_rows))
            cells = np.column_stack([rows / 250, samples[: len(rows)]]).ravel().tolist()
            file.write("%.3f,%.3f\n" * len(rows) % tuple(cells))
    return str(path)


with TemporaryDirectory() as folder:
    files = {n: save(Path(folder, f"{n}.csv"), n) for n in (100, DAY // 10, DAY)}
    for name, code in READERS.items():
        measure([sys.executable, "-c", code.format(files[100])])  # A first start is slower.
        costs = {n: measure([sys.executable, "-c", code.format(path)]) for n, path in files.items()}
        for n_rows in (DAY // 10, DAY):
            seconds, megabytes = np.subtract(costs[n_rows], costs[100])  # less the cost of starting
            per_row = 1e6 * megabytes / n_rows
            print(f"{name}, {n_rows:,} rows: {seconds:.1f} s, {per_row:.0f} bytes a row")

"""Time and peak memory (Unix) of 12-lead ECGs and of a long Holter. Needs PhysioNet."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import neurokit2
import numpy as np
from timing import FS, best_times, is_quick, measure, noisy_record

from skecg import ECGDenoiser
from skecg.datasets import fetch_chapman
from skecg.io import Recording, read, write


def run(source: Path, *options: object) -> tuple[float, float]:
    with TemporaryDirectory() as output:
        return measure([sys.executable, "-m", "skecg", "denoise", source, "-o", output, *options])


def with_neurokit2(folder: Path) -> float:
    """Seconds for each record, with skecg's own reader and writer."""
    files, start = sorted(folder.glob("*.hea")), time.perf_counter()
    with TemporaryDirectory() as output:
        for file in files:
            recording = read(file)
            cleaned = [neurokit2.ecg_clean(lead, 500) for lead in recording.signals]
            write(Path(output, file.name), recording.with_signals(cleaned))
    return (time.perf_counter() - start) / len(files)


quick = is_quick(__doc__)
records = fetch_chapman("train")[: 3 if quick else 200]
X = np.array([record.signals for record in records[:40]])
peer, one, two = best_times(
    lambda: [neurokit2.ecg_clean(lead, 500) for lead in X.reshape(-1, X.shape[-1])],
    lambda: ECGDenoiser(500, leads=records[0].leads).transform(X),
    lambda: ECGDenoiser(500, leads=records[0].leads, n_jobs=2).transform(X),
    rounds=0 if quick else 2,
)
print(
    f"As an array: {1000 * one / len(X):.0f} ms a record, {one / peer:.2f} times NeuroKit2's time"
)
print(f"Two cores are {one / two:.2f} times as fast")

with TemporaryDirectory() as name:
    folder, few, holter = Path(name, "ecgs"), Path(name, "few"), Path(name, "holter.hea")
    for number, record in enumerate(records):
        for place in [folder, few] if number < 2 else [folder]:
            write(
                place / f"{record.name}.hea",
                Recording.from_array(record.signals, 500, record.leads),
            )
    run(few)  # Any compiling is done here.
    print(f"One short file, from start to end: {run(next(few.glob('*.hea')))[0]:.1f} s")
    peer = with_neurokit2(folder)
    for cores in [1] if quick else [1, 2]:
        # The time for two records, which is mostly that to start, is taken off.
        seconds = (run(folder, "-j", cores)[0] - run(few, "-j", cores)[0]) / (len(records) - 2)
        print(
            f"From file to file on {cores} core(s): {1000 * seconds:.0f} ms a record, "
            f"{seconds / peer:.2f} times NeuroKit2's on one, "
            f"{seconds * 800_000 / 3600:.0f} hours for 800,000"
        )
    if not quick:
        write(holter, Recording.from_array([noisy_record(6 * 3600)] * 3, FS))
        (one, _), (two, megabytes) = (run(holter, "-j", cores) for cores in (1, 2))
        print(
            f"Six hours, 3 leads: {one:.0f} s on one core; {two:.0f} s, {megabytes:.0f} MB on two"
        )

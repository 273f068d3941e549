"""Time and peak memory (Unix) of 12-lead ECGs and of a long Holter. Needs PhysioNet."""

import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import neurokit2
import numpy as np
from timing import FS, best_times, is_quick, measure, noisy_record

from skecg import ECGDenoiser
from skecg.datasets import fetch_chapman
from skecg.io import Recording, read, write

LIBRARIES = [sys.executable, "-c", "import numba, scipy.signal, sklearn.pipeline"]
quick = is_quick(__doc__)
rounds = 0 if quick else 2
records = fetch_chapman("train")[: 3 if quick else 200]


def run(source: Path, *options: object) -> tuple[float, float]:
    with TemporaryDirectory() as output:
        return measure([sys.executable, "-m", "skecg", "denoise", source, "-o", output, *options])


def with_neurokit2(folder: Path) -> None:
    """With skecg's own reader and writer."""
    with TemporaryDirectory() as output:
        for file in sorted(folder.glob("*.hea")):
            recording = read(file)
            cleaned = [neurokit2.ecg_clean(lead, 500) for lead in recording.signals]
            write(Path(output, file.name), recording.with_signals(cleaned))


def time_arrays(size: str) -> None:
    X = np.array([record.signals for record in records[:100]])
    leads = records[0].leads
    peer, one, two = best_times(
        lambda: [neurokit2.ecg_clean(lead, 500) for lead in X.reshape(-1, X.shape[-1])],
        lambda: ECGDenoiser(500, leads=leads, size=size).transform(X),
        lambda: ECGDenoiser(500, leads=leads, size=size, n_jobs=2).transform(X),
        rounds=rounds,
    )
    print(
        f"As an array: {1000 * one / len(X):.0f} ms a record, {one / peer:.2f} times "
        f"NeuroKit2's {1000 * peer / len(X):.0f}; two cores are {one / two:.2f} times as fast"
    )


def time_files(size: str, folder: Path, few: Path) -> None:
    for cores in [1] if quick else [1, 2]:
        ours = (partial(run, f, "-j", cores, "--set", f"size={size}") for f in (folder, few))
        peer, whole, start = best_times(partial(with_neurokit2, folder), *ours, rounds=rounds)
        peer /= len(records)
        # The time for two records, which is mostly that to start, is taken off.
        seconds = (whole - start) / (len(records) - 2)
        print(
            f"From file to file on {cores} core(s): {1000 * seconds:.0f} ms a record, "
            f"{seconds / peer:.2f} times NeuroKit2's {1000 * peer:.0f} on one, "
            f"{seconds * 800_000 / 3600:.0f} hours for 800,000"
        )


def time_start(file: Path) -> None:
    whole, libraries = best_times(partial(run, file), partial(measure, LIBRARIES), rounds=rounds)
    print(f"One short file: {whole:.1f} s, {whole / libraries:.2f} times its libraries' import")


def time_holter(file: Path) -> None:
    write(file, Recording.from_array([noisy_record(6 * 3600)] * 3, FS))
    (one, _), (two, megabytes) = (run(file, "-j", cores) for cores in (1, 2))
    print(f"Six hours, 3 leads: {one:.1f} s on one core; {two:.1f} s, {megabytes:.0f} MB on two")


with TemporaryDirectory() as name:
    folder = Path(name, "ecgs")
    few = Path(name, "few")
    for number, record in enumerate(records):
        recording = Recording.from_array(record.signals, 500, record.leads)
        for place in [folder, few] if number < 2 else [folder]:
            write(place / f"{record.name}.hea", recording)
    run(few)  # Any compiling is done here.
    for size in ["small"] if quick else ["small", "full"]:
        print(f"The {size} network")
        time_arrays(size)
        time_files(size, folder, few)
    print("The default network")
    time_start(next(few.glob("*.hea")))
    if not quick:
        time_holter(Path(name, "holter.hea"))

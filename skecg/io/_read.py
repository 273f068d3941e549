"""Opening a file of any format."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from skecg._core import PathLike
from skecg.io._arrays import read_arrays
from skecg.io._edf import read_edf
from skecg.io._formats import ending_of, wfdb_header_of
from skecg.io._leads import choose_ecg
from skecg.io._options import ReadOptions
from skecg.io._recording import Recording
from skecg.io._text import read_text
from skecg.io._wfdb import read_wfdb


def read(
    path: PathLike,
    fs: float | None = None,
    *,
    leads: Sequence[str] | str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Recording:
    """Read a recording into memory.

    Parameters
    ----------
    path : path
        WFDB (``100``, ``100.hea`` or ``100.dat``), EDF, BDF, MATLAB, ``.npy`` or
        ``.npz``. Anything else is read as delimited text, which may be gzipped.
    fs : float or None, default=None
        Sampling rate in Hz, for a file that does not give one. It is never guessed,
        and it is an error if the file says otherwise.
    leads : list of str or None, default=None
        The channels that are ECG, by name or by number from 1. None decides by their
        names and units.
    delimiter, decimal, encoding : str or None, default=None
        For text, where an error says that the file is ambiguous.

    Returns
    -------
    Recording

    Raises
    ------
    ValueError
        If the file is corrupt, cut short or ambiguous. The message names the fault.
    """
    chosen = None if leads is None else [leads] if isinstance(leads, str) else list(map(str, leads))
    recording = open_recording(Path(path), ReadOptions(fs, chosen, delimiter, decimal, encoding))
    with naming(Path(path)):
        channels = [replace(channel, samples=channel.samples[:]) for channel in recording.channels]
    return replace(recording, channels=channels)


def open_recording(path: Path, options: ReadOptions) -> Recording:
    """As `read`, but WFDB and EDF samples stay on disk until they are sliced."""
    with naming(path):
        recording = open_any(path, options)
        channels = recording.channels
        denoised = [name for name, _ in (recording.provenance or {}).get("leads", ())]
        ecg = [index for index, c in enumerate(channels) if c.is_ecg or c.name in denoised]
        if options.leads is not None or len(ecg) < max(1, len(denoised)):
            ecg = choose_ecg([c.name for c in channels], [c.unit for c in channels], options.leads)
        for index in ecg:
            options.check_agrees_with(channels[index].fs)
    marked = [replace(channel, is_ecg=index in ecg) for index, channel in enumerate(channels)]
    return replace(recording, channels=marked, _origin={"files": [path], **recording._origin})


def open_any(path: Path, options: ReadOptions) -> Recording:
    """The reader's own result, in which the ECG leads may be yet to choose."""
    header = wfdb_header_of(path)
    file = header or path
    if file.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a recording in it.")
    if not file.is_file():
        raise FileNotFoundError(f"{path} does not exist, nor does {path}.hea. Check the name.")
    with file.open("rb") as stream:
        magic = stream.read(8)
    if not magic:
        raise ValueError("it is empty.")
    if header:
        return read_wfdb(header)
    if ending_of(path) in (".edf", ".bdf") or (magic, ending_of(path)) == (b"0       ", ".rec"):
        return read_edf(path)
    if ending_of(path) in (".mat", ".npy", ".npz"):
        return read_arrays(path, options)
    return read_text(path, options)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error

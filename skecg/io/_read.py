"""Opening a file of any format."""

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from skecg._core import PathLike
from skecg.io._choosing import Shape, Verdict, judge_channels, no_ecg_error
from skecg.io._formats import format_of
from skecg.io._names import main_file_of
from skecg.io._reading import MOST_IN_MEMORY, ReadOptions, naming
from skecg.io._recording import Channel, Recording

_FASTEST = 1e7  # Hz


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
        WFDB (``100``, ``100.hea`` or ``100.dat``), EDF, BDF, delimited text, BIDS
        physio, JSON, ``.xlsx``, MATLAB, NumPy, HDF5, WAV, BrainVision, BIOPAC, FIF, EEGLAB,
        ISHNE, DICOM, or GE MUSE, Philips or HL7 aECG XML. The format is told by the content.
    fs : float or None, default=None
        Sampling rate in Hz, for a file that does not give one. It is never guessed,
        and it is an error if the file says otherwise.
    leads : list of str or None, default=None
        The channels that are ECG, by name or by number from 1. None decides by their
        names, units and samples.
    delimiter, decimal, encoding : str or None, default=None
        For text, where an error says that the file is ambiguous.

    Returns
    -------
    Recording

    Raises
    ------
    ValueError
        If the file is corrupt, cut short or ambiguous. The message names the fault.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skecg.datasets import make_ecg
    >>> from skecg.io import Recording, read, write
    >>> recording = Recording.from_array(make_ecg(10), 360, leads=["II"])
    >>> with TemporaryDirectory() as folder:
    ...     write(f"{folder}/strip.edf", recording)
    ...     print(read(f"{folder}/strip.edf").leads)
    ['II']
    """
    if isinstance(leads, str):
        leads = [leads]
    chosen = None if leads is None else [str(lead) for lead in leads]
    recording = open_recording(Path(path), ReadOptions(fs, chosen, delimiter, decimal, encoding))
    with naming(Path(path)):
        return replace(recording, channels=_in_memory(recording.channels))


def _in_memory(channels: Sequence[Channel]) -> list[Channel]:
    count = sum(len(channel.samples) for channel in channels)
    # A system that overcommits its memory would kill the process instead of refusing.
    if count <= MOST_IN_MEMORY or 8 * count < installed_memory():
        with suppress(MemoryError):
            return [replace(channel, samples=channel.samples[:]) for channel in channels]
    raise ValueError(
        f"its {count:,} samples need {8 * count / 2**30:.1f} GiB, over the limit of this machine's "
        "memory. If it is not corrupt, use `skecg denoise`, which streams it."
    )


def installed_memory() -> float:
    with suppress(AttributeError, ValueError):  # Windows has no sysconf, and does not overcommit.
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return math.inf


def open_recording(path: Path, options: ReadOptions) -> Recording:
    """As `read`, but the samples of formats that can be long stay on disk until sliced."""
    with naming(path):
        recording = with_ecg_marked(open_any(path, options), options)
        if not recording.leads:
            raise no_ecg_error(recording.channels)
    return recording


def open_any(path: Path, options: ReadOptions) -> Recording:
    """The reader's own result, in which the ECG leads may be yet to choose."""
    file = main_file_of(path)
    if file.is_dir():
        os.scandir(file).close()  # This says so, if the folder may not be read.
        raise IsADirectoryError(f"{path} is a folder. Name a recording in it.")
    if not file.is_file():
        raise FileNotFoundError(f"{path} does not exist, nor does {path}.hea. Check the name.")
    if not file.stat().st_size:
        raise ValueError("it is empty.")
    kind = format_of(file)
    try:
        recording = kind.read(file, options)
    except MemoryError:
        raise ValueError(f"it is {kind.name} too large for this memory. Split it.") from None
    if not any(len(channel.samples) for channel in recording.channels):
        raise ValueError("it holds no samples.")
    for channel in recording.channels:
        if not 0 < channel.fs < _FASTEST:
            raise ValueError(f"it gives {channel.name} a rate of {channel.fs:g} Hz, so is corrupt.")
    origin = replace(recording._origin, format=kind.name, files=[file, *recording._origin.files])
    return replace(recording, _origin=origin)


def with_ecg_marked(recording: Recording, options: ReadOptions) -> Recording:
    channels = recording.channels
    denoised = [name for name, _ in (recording.provenance or {}).get("leads", ())]
    stated = [channel.is_ecg or channel.name in denoised for channel in channels]
    if options.leads is None and sum(stated) >= max(1, len(denoised)):
        verdicts = [Verdict(is_ecg, "the file says so") for is_ecg in stated]
    else:
        verdicts = judge_channels(channels, options.leads)
    marked = [
        replace(channel, is_ecg=is_ecg, _origin=replace(channel._origin, reason=reason))
        for channel, (is_ecg, reason) in zip(channels, verdicts, strict=True)
    ]
    for channel in marked:
        if channel.is_ecg:
            options.check_agrees_with(channel.fs)
    notes = [
        f"{channel.name} was {'' if is_ecg else 'not '}taken for ECG: {reason}"
        for channel, (is_ecg, reason) in zip(channels, verdicts, strict=True)
        if Shape.UNCLEAR.value in reason
    ]
    return replace(recording, channels=marked, notes=[*recording.notes, *notes])

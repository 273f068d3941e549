"""skecg info"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skecg._tools.cli.options import DecimalMark, Delimiter, Encoding, Fs, Leads, read_options

if TYPE_CHECKING:
    from skecg.io import Channel, Recording


def info(
    files: Annotated[list[Path], typer.Argument(help="Recordings.")],
    fs: Fs = None,
    leads: Leads = None,
    delimiter: Delimiter = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
) -> None:
    """Show what skecg understands of recordings, and which channels count as ECG and why."""
    from skecg.io._choosing import no_ecg_error
    from skecg.io._read import open_any, with_ecg_marked
    from skecg.io._reading import naming

    options = read_options(
        fs, leads, delimiter, decimal=decimal, encoding=encoding, fs_is_fallback=len(files) > 1
    )
    failed = False
    for file in files:
        try:
            with naming(file):
                recording = with_ecg_marked(open_any(file, options), options)
                typer.echo(_describe(file, recording))
                if not recording.leads:
                    raise no_ecg_error(recording.channels)
        except (ValueError, OSError) as error:
            typer.echo(f"Error: {error}", err=True)
            failed = True
    if failed:
        raise typer.Exit(1)


def _describe(file: Path, recording: "Recording") -> str:
    from tabulate import tabulate

    facts = [recording._origin.format, f"{len(recording.annotations)} annotation(s)"]
    if recording.start:
        facts.append(f"starts {recording.start}")
    if recording.provenance:
        facts.append(f"denoised by skecg {recording.provenance.get('skecg')}")
    headings = ["", "Channel", "Hz", "Unit", "Samples", "Seconds", "Gaps", "ECG"]
    rows = [[number, *_row(channel)] for number, channel in enumerate(recording.channels, 1)]
    notes = "".join(f"note: {note}\n" for note in recording.notes)
    return f"{file}: {', '.join(facts)}\n{tabulate(rows, headings, disable_numparse=True)}\n{notes}"


def _row(channel: "Channel") -> list[str]:
    import numpy as np

    from skecg.io._lazy import chunks

    n_gaps = 0
    n_missing = 0
    was_missing = False
    for _, chunk in chunks(channel.samples):
        missing = np.append(was_missing, np.isnan(chunk))
        n_gaps += int(np.count_nonzero(missing[1:] & ~missing[:-1]))
        n_missing += int(missing[1:].sum())
        was_missing = missing[-1]
    length = len(channel.samples)
    return [
        "".join(letter if letter.isprintable() else "?" for letter in channel.name),
        f"{channel.fs:g}",
        channel.unit or "none",
        f"{length:,}",
        f"{length / channel.fs:.1f}",
        f"{n_gaps} ({n_missing / channel.fs:.3g} s)" if n_gaps else "none",
        f"{'yes' if channel.is_ecg else 'no'}: {channel._origin.reason}",
    ]

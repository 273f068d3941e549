"""skecg train"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from skecg.cli._options import Force, Fs, Jobs, Leads, Seed, refuse_overwrite

if TYPE_CHECKING:
    from skecg._typing import Array

_SHORTEST = 8.0  # seconds


def train(
    output: Annotated[Path, typer.Option("--output", "-o", help="The .npz file to write.")],
    records: Annotated[
        list[Path] | None, typer.Argument(help="Clean recordings of your own, or folders of them.")
    ] = None,
    steps: Annotated[int, typer.Option(min=1, help="Steps of about 16 strips each.")] = 14000,
    own_share: Annotated[
        float, typer.Option(min=0, max=1, help="Share of the strips to cut from your recordings.")
    ] = 0.5,
    fine_tune: Annotated[
        bool, typer.Option("--fine-tune", help="Start from the shipped weights.")
    ] = False,
    fs: Fs = None,
    leads: Leads = None,
    seed: Seed = 0,
    jobs: Jobs = -1,
    force: Force = False,
) -> None:
    """Train ECGDenoiser's network. Repeat the command to resume after a stop."""
    from joblib import effective_n_jobs

    from skecg.datasets._training import fetch_training_data
    from skecg.learned._architecture import RATE
    from skecg.learned._weights import SHIPPED
    from skecg.learned.training._examples import Corpus

    try:
        from skecg.learned.training import _loop
    except ModuleNotFoundError as error:
        raise ValueError(f"Training needs {error.name}. Install skecg's [train] extra.") from None

    if not _loop.checkpoint_of(output).exists():
        refuse_overwrite(output, force)
    own = _own_leads(records, fs, leads, RATE) if records else []
    groups, shares, held_out, noises = fetch_training_data(RATE, seed)
    if own:
        groups, shares = [*groups, own], [share * (1 - own_share) for share in shares] + [own_share]
    for step, loss, snr in _loop.train(
        Corpus(groups, shares, noises),
        Corpus([held_out], [1.0], noises),
        output,
        steps=steps,
        seed=seed,
        start_from=SHIPPED if fine_tune else None,
        n_threads=effective_n_jobs(jobs),
    ):
        typer.echo(f"step {step}/{steps}: loss {loss:.3f}, validation SNR {snr:.2f} dB")
    typer.echo(f"Wrote {output}. Use it as ECGDenoiser(fs, weights={str(output)!r}).")


def _own_leads(
    paths: list[Path], fs: float | None, leads: str | None, rate: float
) -> "list[Array]":
    """Each unbroken stretch of each lead, as a record of its own."""
    import numpy as np
    from skecg.cli._options import read_all

    from skecg._dsp import rate_ratio, resample, runs

    stretches = []
    for recording in read_all(paths, fs, leads):
        for lead in recording.signals:
            for start, stop in runs(np.isfinite(lead)):
                if stop - start >= _SHORTEST * recording.fs and np.ptp(lead[start:stop]) > 0:
                    stretch = resample(lead[start:stop], rate_ratio(recording.fs, rate))
                    stretches.append(np.float32((stretch - stretch.mean()) / stretch.std())[None])
    if not stretches:
        raise ValueError(f"No lead of those recordings has {_SHORTEST:g} s without a gap.")
    return stretches

"""skecg train"""

from pathlib import Path
from typing import Annotated

import typer

from skecg.cli._options import Force, Fs, Jobs, Leads, Seed, read_options, refuse_overwrite


def train(
    output: Annotated[Path, typer.Option("--output", "-o", help="The .npz file to write.")],
    records: Annotated[
        list[Path] | None, typer.Argument(help="Clean recordings of your own, or folders of them.")
    ] = None,
    steps: Annotated[int, typer.Option(min=1, help="Steps of about 16 strips each.")] = 20000,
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

    from skecg._batch import unbroken_leads
    from skecg._network import RATE, SHIPPED
    from skecg._training import Corpus
    from skecg.datasets import fetch_training_data

    try:
        from skecg._training import checkpoint_of, train_network
    except ModuleNotFoundError as error:
        raise ValueError(f"Training needs {error.name}. Install skecg's [train] extra.") from None

    if not checkpoint_of(output).exists():
        refuse_overwrite(output, force)
    options = read_options(fs, leads, fs_is_fallback=True)
    own = list(unbroken_leads(records, options, RATE)) if records else []
    if records and not own:
        raise ValueError("No lead of those recordings has 8 s without a gap. Add longer ones.")
    groups, shares, held_out, noises = fetch_training_data(RATE, seed)
    if own:
        groups, shares = [*groups, own], [share * (1 - own_share) for share in shares] + [own_share]
    for step, loss, snr in train_network(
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

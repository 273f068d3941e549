"""skecg train"""

from pathlib import Path
from typing import Annotated

import typer

from skecg._tools.cli.options import (
    Force,
    Fs,
    Jobs,
    Leads,
    NoiseFrom,
    Seed,
    read_options,
    refuse_overwrite,
)


def train(
    output: Annotated[Path, typer.Option("--output", "-o", help="The .npz file to write.")],
    records: Annotated[
        list[Path] | None, typer.Argument(help="Clean recordings of your own, or folders of them.")
    ] = None,
    size: Annotated[
        str | None,
        typer.Option(help="Of the network: full or small. [default: full, or --start-from's]"),
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(min=1, help="How long to train. [default: 20000, or 1000 to fine-tune]"),
    ] = None,
    strips: Annotated[
        int, typer.Option(min=4, help="Of ten seconds in each step. A GPU takes some hundreds.")
    ] = 16,
    own_share: Annotated[
        float, typer.Option(min=0, max=1, help="Share of the strips to cut from your recordings.")
    ] = 0.5,
    fine_tune: Annotated[
        bool, typer.Option("--fine-tune", help="Start from the shipped weights.")
    ] = False,
    start_from: Annotated[
        Path | None,
        typer.Option(help="Start from these weights. With --size full, small ones are widened."),
    ] = None,
    learning_rate: Annotated[
        float | None,
        typer.Option(min=0, help="At its peak. [default: 0.0025, or 0.0001 from trained weights]"),
    ] = None,
    noise_from: NoiseFrom = None,
    fs: Fs = None,
    leads: Leads = None,
    seed: Seed = 0,
    jobs: Jobs = -1,
    force: Force = False,
) -> None:
    """Train ECGDenoiser's network, on a GPU if there is one. Repeat the command to resume."""
    from joblib import effective_n_jobs

    from skecg._core.checks import check_choice, needing
    from skecg._learned.network.architecture import RATE, SIZES
    from skecg._learned.network.weights import load_network, shipped_weights
    from skecg._tools.own_recordings import noise_of_files, unbroken_leads

    with needing("train", "Training"):
        from skecg._tools.training.corpus import fetch_corpora
        from skecg._tools.training.loop import checkpoint_of, train_network

    first = load_network(start_from) if start_from else None
    size = size or (first.size if first else "full")
    check_choice("size", size, SIZES)
    if first and (first.size, size) == ("full", "small"):
        raise ValueError(f"{start_from} is full-sized, and cannot be narrowed. Leave out --size.")
    if not checkpoint_of(output).exists():
        refuse_overwrite(output, force)
    first = first or (load_network(shipped_weights(size)) if fine_tune else None)
    options = read_options(fs, leads, fs_is_fallback=True)
    own_ecgs = list(unbroken_leads(records, options, RATE)) if records else []
    if records and not own_ecgs:
        raise ValueError("No lead of those recordings has 8 s without a gap. Add longer ones.")
    noise = noise_of_files(noise_from, options, RATE) if noise_from else []
    if noise:
        typer.echo(f"Found {sum(map(len, noise)) / RATE / 60:.1f} minutes of noise to learn from.")
    corpus, validation = fetch_corpora(seed)
    steps = steps or (1000 if first else 20000)
    for step, loss, snr in train_network(
        corpus.with_own(own_ecgs, own_share, [stretch[None] for stretch in noise]),
        validation,
        output,
        size=size,
        steps=steps,
        strips=strips,
        seed=seed,
        start_from=first,
        learning_rate=learning_rate,
        n_jobs=effective_n_jobs(jobs),
    ):
        typer.echo(f"step {step}/{steps}: loss {loss:.3f}, validation SNR {snr:.2f} dB")
    typer.echo(f"Wrote {output}. Use it as ECGDenoiser(fs, weights={str(output)!r}).")

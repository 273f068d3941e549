"""skecg bench"""

from pathlib import Path
from typing import Annotated, Any

import typer

from skecg._tools.cli.options import (
    METHOD_HELP,
    Force,
    Jobs,
    NoiseFrom,
    Seed,
    read_options,
    refuse_overwrite,
    split_commas,
)

Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method", help=f"Only these, and the peers. Repeatable. A row's name, or: {METHOD_HELP}"
    ),
]
Settings = Annotated[
    list[Path] | None, typer.Option(help="Only these tuned settings, and the peers. Repeatable.")
]
Folder = Annotated[
    Path | None, typer.Option("--output", "-o", help="A folder for tables, plots and raw figures.")
]


def bench(
    output: Folder = None,
    methods: Methods = None,
    settings: Settings = None,
    records: Annotated[
        str, typer.Option(help="DS2, DS2-second-lead, qtdb, ludb or validation.")
    ] = "DS2",
    fs: Annotated[
        float | None, typer.Option(min=90, metavar="HZ", help="Resample to this.")
    ] = None,
    noise: Annotated[
        list[str] | None,
        typer.Option(help="Kinds of noise. [default: white,bw,ma,em,mixed,handheld,cinc2011]"),
    ] = None,
    noise_from: NoiseFrom = None,
    snr: Annotated[
        list[float] | None, typer.Option(help="Input SNR in dB. Repeatable. [default: 5, 15, 20]")
    ] = None,
    findings: Annotated[
        bool, typer.Option(help="Also measure findings and lethal rhythms kept, and uncertainty.")
    ] = True,
    seed: Seed = 0,
    jobs: Jobs = -1,
    force: Force = False,
) -> None:
    """Measure noise removed and findings kept, on PhysioNet's records. Takes minutes."""
    from skecg._tools.benchmark.evaluate import evaluate
    from skecg._tools.benchmark.strips import rate_of
    from skecg._tools.own_recordings import noise_of_files

    if output:
        refuse_overwrite(output / "tables.md", force)
    rate = rate_of(records, fs)
    denoisers = chosen(methods, settings, rate)
    options = read_options(None, None)
    own_noise: Any = noise_of_files(noise_from, options, rate) if noise_from else None
    default_noises = ["white", "bw", "ma", "em", "mixed", "handheld"]
    if records != "validation":  # This recorder is kept out of development as well as training.
        default_noises.append("cinc2011")
    typer.echo(f"Measuring on {records}...", err=True)
    report = evaluate(
        denoisers,
        records=records,
        fs=fs,
        noises=split_commas(noise) or default_noises,
        snrs=snr or (5, 15, 20),
        own_noise=own_noise,
        findings=findings,
        safety=findings,
        random_state=seed,
        n_jobs=jobs,
    )
    show(report, output)


def chosen(methods: list[str] | None, settings: list[Path] | None, fs: float) -> Any:
    """The denoisers asked for and the peers, or None for all."""
    from skecg._tools.benchmark.contenders import built, peers
    from skecg.tuning import load_settings

    ours = built(methods or (), fs) | {str(p): load_settings(p, fs) for p in settings or ()}
    return ours | peers(fs) if ours else None


def show(results: Any, output: Path | None) -> None:
    typer.echo(results)
    if output:
        results.save(output)
        typer.echo(f"Saved tables, plots and raw figures in {output}")

"""skecg bench"""

from pathlib import Path
from typing import Annotated, Any

import typer

from skecg.cli._options import METHOD_HELP, Force, Jobs, Seed, refuse_overwrite, split_commas

Methods = Annotated[
    list[str] | None,
    typer.Option("--method", help=f"Only these, and the peers. Repeatable. {METHOD_HELP}"),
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
        list[str] | None, typer.Option(help="Kinds of noise. [default: white,bw,ma,em,mixed]")
    ] = None,
    snr: Annotated[
        list[float] | None, typer.Option(help="Input SNR in dB. Repeatable. [default: 5 and 20]")
    ] = None,
    findings: Annotated[bool, typer.Option(help="Also measure what is kept.")] = True,
    seed: Seed = 0,
    jobs: Jobs = -1,
    force: Force = False,
) -> None:
    """Measure noise removed and findings kept, on PhysioNet's records. Takes minutes."""
    from skecg.benchmark import evaluate, rate_of

    if output:
        refuse_overwrite(output / "tables.md", force)
    given: dict[str, Any] = {"noises": split_commas(noise), "snrs": snr}
    denoisers = chosen(methods, settings, rate_of(records, fs))
    typer.echo(f"Measuring on {records}...", err=True)
    report = evaluate(
        denoisers,
        records=records,
        fs=fs,
        findings=findings,
        random_state=seed,
        n_jobs=jobs,
        **{name: value for name, value in given.items() if value},
    )
    typer.echo(report)
    if output:
        report.save(output)
        typer.echo(f"Saved tables, plots and raw figures in {output}")


def chosen(methods: list[str] | None, settings: list[Path] | None, fs: float) -> Any:
    """The denoisers asked for and the peers, or None for all."""
    from skecg.benchmark import peers
    from skecg.denoisers import build, recipe_named
    from skecg.tuning import load_settings

    ours = {method: build(recipe_named(method), fs) for method in split_commas(methods)}
    ours |= {str(path): load_settings(path, fs) for path in settings or ()}
    return ours | peers(fs) if ours else None

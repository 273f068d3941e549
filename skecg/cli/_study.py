"""skecg study"""

from typing import Annotated

import typer

from skecg.cli._bench import Folder, Methods, Settings, chosen
from skecg.cli._options import Force, Jobs, Seed, refuse_overwrite


def study(
    output: Folder = None,
    methods: Methods = None,
    settings: Settings = None,
    noise: Annotated[str, typer.Option(help="bw, ma, em, mixed or a simulated kind.")] = "mixed",
    snr: Annotated[
        list[float] | None, typer.Option(help="In dB. Repeatable. [default: 10, 5 and 0]")
    ] = None,
    minutes: Annotated[
        float | None, typer.Option(min=0.5, help="Use only this much of each record.")
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = -1,
    force: Force = False,
) -> None:
    """Measure what denoising is worth to a beat classifier, on MIT-BIH.

    Each denoiser takes some minutes of one core. For a quick look, give --minutes 2.
    """
    from skecg.benchmark import classifier_study

    if output:
        refuse_overwrite(output / "study.md", force)
    denoisers = chosen(methods, settings, 360)
    typer.echo("Training on DS1 and testing on DS2...", err=True)
    result = classifier_study(
        denoisers,
        noise=noise,
        snrs=snr or (10, 5, 0),
        duration=minutes and 60 * minutes,
        random_state=seed,
        n_jobs=jobs,
        verbose=11,
    )
    typer.echo(result)
    if output:
        result.save(output)
        typer.echo(f"Saved tables, a plot and raw counts in {output}")

"""skecg study"""

from functools import partial
from typing import Annotated, Any

import typer

from skecg._tools.cli.bench import Folder, Methods, Settings, chosen, show
from skecg._tools.cli.options import Force, Jobs, Seed, refuse_overwrite, split_commas

_RATES = {"rhythms": 300, "beats": 360, "diagnoses": 100}  # Hz


def study(
    output: Folder = None,
    task: Annotated[
        str | None,
        typer.Option(
            help="rhythms, beats or diagnoses. By default the first two, or by the options given."
        ),
    ] = None,
    methods: Methods = None,
    settings: Settings = None,
    n_records: Annotated[
        int | None,
        typer.Option(min=50, help="For rhythms and diagnoses: use only this many records."),
    ] = None,
    database: Annotated[
        str | None, typer.Option(help="For diagnoses: chapman or ptbxl. [default: chapman]")
    ] = None,
    noise: Annotated[
        list[str] | None, typer.Option(help="For beats: kinds to add. [default: mixed,handheld]")
    ] = None,
    snr: Annotated[
        list[float] | None,
        typer.Option(
            help="In dB. Repeatable. [default: 10, 5, 0 for beats; 5, 0, -5 for diagnoses]"
        ),
    ] = None,
    minutes: Annotated[
        float | None, typer.Option(min=0.5, help="For beats: use only this much of each record.")
    ] = None,
    seed: Seed = 0,
    jobs: Jobs = -1,
    force: Force = False,
) -> None:
    """Measure what denoising is worth to classifiers of rhythms, of beats and of 12-lead ECGs.

    Each denoiser takes some minutes. For a quick look, give --n-records 300 or --minutes 2.
    """
    from skecg._core.checks import check_choice
    from skecg._tools.benchmark.diagnosis_study import diagnosis_study
    from skecg._tools.benchmark.rhythm_study import rhythm_study
    from skecg._tools.benchmark.study import classifier_study

    files = {"rhythms": "rhythms.md", "beats": "study.md", "diagnoses": "diagnoses.md"}
    check_choice("task", task, [*files, None])
    has_options = {"rhythms": n_records, "beats": noise or snr or minutes}
    implied = ["diagnoses"] if database else [name for name, given in has_options.items() if given]
    tasks = [task] if task else implied or list(has_options)
    if output:
        for name in tasks:
            refuse_overwrite(output / files[name], force)
    studies: dict[str, Any] = {
        "rhythms": partial(
            rhythm_study, n_records=n_records, memory=output and output / "features"
        ),
        "beats": partial(
            classifier_study,
            noise=split_commas(noise) or ["mixed", "handheld"],
            snrs=snr or (10, 5, 0),
            duration=minutes and 60 * minutes,
        ),
        "diagnoses": partial(
            diagnosis_study,
            database=database or "chapman",
            snrs=snr or (5, 0, -5),
            n_records=n_records,
        ),
    }
    for name in tasks:
        typer.echo(f"Classing {name}...", err=True)
        denoisers = chosen(methods, settings, _RATES[name])
        show(studies[name](denoisers, random_state=seed, n_jobs=jobs, verbose=1), output)

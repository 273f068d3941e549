"""skecg denoise"""

import gc
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from skecg._tools.cli.options import (
    TRIAL_RATE,
    DecimalMark,
    Delimiter,
    Encoding,
    Force,
    Fs,
    Jobs,
    Leads,
    Method,
    Parameters,
    Scheduler,
    Settings,
    progress_bar,
    read_options,
    recipe_from_options,
    refuse_overwrite,
)


def denoise(
    inputs: Annotated[list[Path], typer.Argument(help="Recordings, or folders to search.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="A folder. For one recording, it can be a file whose ending picks the format: "
            ".hea (WFDB), .edf, .bdf, .csv, .tsv, .txt, .mat, .npz or .npy.",
        ),
    ],
    method: Method = None,
    settings: Settings = None,
    parameters: Parameters = None,
    fs: Fs = None,
    leads: Leads = None,
    ending: Annotated[
        str | None,
        typer.Option("--format", help="For a folder, as in edf. By default each input's own."),
    ] = None,
    plot: Annotated[
        bool, typer.Option("--plot", help="Save pictures beside each output, as OUTPUT.png.")
    ] = False,
    plot_at: Annotated[
        float | None, typer.Option(min=0, metavar="SECOND", help="Plot from here, not from 0.")
    ] = None,
    report: Annotated[
        bool,
        typer.Option(
            "--report", help="Write a page on the run: OUTPUT.html, or OUTPUT/report.html."
        ),
    ] = False,
    quality: Annotated[
        bool, typer.Option("--quality", help="Write each second's grade, as OUTPUT.quality.csv.")
    ] = False,
    beats: Annotated[
        bool,
        typer.Option(
            "--beats",
            help="Write the R peaks: beside WFDB as the annotation file NAME.beats, and otherwise "
            "as OUTPUT.beats.csv.",
        ),
    ] = False,
    alone: Annotated[
        bool, typer.Option("--alone", help="Denoise each lead with no help from the others.")
    ] = False,
    keep_identity: Annotated[
        bool,
        typer.Option("--keep-identity", help="Copy the patient's name, number and birth date."),
    ] = False,
    anonymise: Annotated[
        bool,
        typer.Option(
            "--anonymise",
            "--anonymize",
            help="Also leave out the headers' free text, the date, and the names of input files.",
        ),
    ] = False,
    exclude: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN", help="Files or folders to skip, as in '*_lr.*'. Repeatable."
        ),
    ] = None,
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    force: Force = False,
    delimiter: Delimiter = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
) -> None:
    """Denoise the ECG leads of recordings, and keep all else.

    Repeat a command over a folder to resume it. The exit status is 1 if any file failed.
    """
    # This process is skecg's own. Sweeping what SciPy and numba load would be a third of a run.
    gc.disable()
    # First, since SciPy loads more slowly at the end of a long chain of imports.
    import scipy.signal  # noqa: F401

    from skecg._calls.recipes import build, steps_of
    from skecg._runner.run import count_threads
    from skecg._tools.batch.extras import Extras
    from skecg._tools.batch.job import Job
    from skecg._tools.batch.routes import route_to_file, routes_into
    from skecg._tools.batch.tally import Tally
    from skecg._tools.batch.workers import run_locally, run_on_dask
    from skecg.denoisers._base import check_gives

    try:
        recipe = recipe_from_options(method, settings, parameters)  # which loads the kernels
    finally:
        gc.freeze()
        gc.enable()
    if quality or beats:
        check_gives(steps_of(build(recipe, TRIAL_RATE))[-1], "beats" if beats else "std")
    if keep_identity and anonymise:
        raise ValueError("--keep-identity and --anonymise contradict each other. Give only one.")
    is_one = len(inputs) == 1 and not inputs[0].is_dir()
    options = read_options(
        fs, leads, delimiter, decimal=decimal, encoding=encoding, fs_is_fallback=not is_one
    )
    if is_one and not output.is_dir() and (output.suffix or output.exists()):
        routes = [route_to_file(inputs[0], output, ending)]
        page = output.with_name(f"{output.name}.html")
    else:
        routes, others = routes_into(output, inputs, ending, exclude or ())
        page = output / "report.html"
        if others:
            names = ", ".join(file.name for file in others[:3])
            print(f"Passed over {len(others)} file(s) not named like recordings, such as {names}.")
    if report:
        from skecg._tools.viewer.report import RunReport, is_our_report

        refuse_overwrite(page, force or is_our_report(page))
    pages = RunReport(recipe, anonymise) if report else None
    cores = count_threads(jobs)
    n_processes = min(cores, len(routes))
    job = Job(
        recipe,
        options,
        Extras(quality, beats, 0 if plot and plot_at is None else plot_at),
        overwrite=force,
        n_threads=1 if scheduler else cores // n_processes,
        alone=alone,
        anonymise=anonymise,
        keep_identity=keep_identity,
        report=report,
    )
    outcomes = (
        run_on_dask(job, routes, scheduler) if scheduler else run_locally(job, routes, n_processes)
    )
    tally = Tally()
    with closing(outcomes), progress_bar() as bar:
        for outcome in bar.track(outcomes, len(routes), description="Denoising"):
            if outcome.status == "out of space":
                raise OSError(outcome.message)
            tally.add(outcome, show_all=is_one)
            if pages:
                pages.add(outcome)
    if not is_one:
        typer.echo(tally.summary())
    if pages:
        pages.write(page, tally.summary(names_the_worst=not anonymise))
        typer.echo(f"Wrote {page}")
    for message in sorted(tally.failures):
        typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1 if tally.failures else 0)

"""skecg denoise"""

import gc
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from skecg._tools.cli.tally import Tally

if TYPE_CHECKING:
    from skecg._calls.recipes import Recipe
    from skecg._tools.batch.routes import Route
    from skecg._tools.viewer.report import RunReport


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
    from skecg._calls.recipes import build, steps_of
    from skecg._runner.run import count_threads
    from skecg._tools.batch.extras import Extras
    from skecg._tools.batch.job import Job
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
        routes = [_one_route(inputs[0], output, ending)]
        page = output.with_name(f"{output.name}.html")
    else:
        routes = _many_routes(inputs, output, ending, exclude or ())
        page = output / "report.html"
    pages = _start_report(recipe, page, force, anonymise) if report else None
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
    tally.exit_if_any_failed()


def _start_report(recipe: "Recipe", page: Path, force: bool, anonymise: bool) -> "RunReport":
    from skecg._tools.viewer.report import RunReport, is_our_report

    if not (page.is_file() and is_our_report(page)):
        refuse_overwrite(page, force)
    return RunReport(recipe, anonymise)


def _one_route(source: Path, output: Path, ending: str | None) -> "Route":
    from skecg._tools.batch.routes import Route
    from skecg.io._names import ending_of, main_file_of
    from skecg.io._write import check_output

    check_output(output, [main_file_of(source)], overwrite=True)  # The job knows whether it may.
    if ending and _as_ending(ending) != ending_of(output):
        raise ValueError(f"The ending of {output} picks its format. Leave out --format.")
    return Route(source, output)


def _many_routes(
    inputs: list[Path], folder: Path, ending: str | None, exclude: Sequence[str]
) -> "list[Route]":
    from skecg._tools.batch.routes import routes_into
    from skecg.io._finding import find_recordings
    from skecg.io._formats import ENDINGS
    from skecg.io._names import ending_of

    if not folder.is_dir() and (folder.exists() or ending_of(folder) in ENDINGS):
        raise ValueError(
            f"Several recordings need a folder as --output, but {folder} is a file's name."
        )
    if any(source.resolve() == folder.resolve() for source in inputs):
        raise ValueError(
            f"{folder} is an input, which is never overwritten. Choose another folder."
        )
    others: list[Path] = []
    recordings = find_recordings(inputs, folder, others, exclude)
    if others:
        examples = ", ".join(file.name for file in others[:3])
        typer.echo(
            f"Passed over {len(others)} file(s) not named like recordings, such as {examples}."
        )
    return routes_into(folder, recordings, ending and _as_ending(ending), inputs)


def _as_ending(name: str) -> str:
    from skecg._core import check_choice
    from skecg.io._formats import ENDINGS

    plain = name.lower().lstrip(".").replace("wfdb", "hea")
    check_choice("format", plain, [ending[1:] for ending in ENDINGS])
    return f".{plain}"

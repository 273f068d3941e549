"""skecg denoise"""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skecg.cli._options import (
    METHOD_HELP,
    Force,
    Fs,
    Jobs,
    Leads,
    Parameters,
    Scheduler,
    parse_parameters,
    progress_bar,
    read_options,
)

if TYPE_CHECKING:
    from skecg._batch import Outcome, Route
    from skecg.denoisers import Recipe

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def denoise(
    inputs: Annotated[list[Path], typer.Argument(help="Recordings, or folders to search.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            help="For one recording, a file whose ending picks the format: .hea (WFDB), .edf, "
            ".bdf, .csv, .tsv, .txt, .mat, .npz or .npy. For several, a folder.",
        ),
    ],
    method: Annotated[str | None, typer.Option(help=f"{METHOD_HELP} [default: ecg]")] = None,
    settings: Annotated[
        Path | None, typer.Option(help="A JSON file from `skecg tune`, in place of --method.")
    ] = None,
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
    jobs: Jobs = -1,
    scheduler: Scheduler = None,
    force: Force = False,
    delimiter: Annotated[str | None, typer.Option(help="Of text: , ; | tab or space.")] = None,
    decimal: Annotated[str | None, typer.Option(help="Of text: . or ,")] = None,
    encoding: Annotated[str | None, typer.Option(help="Of text, as in cp1251.")] = None,
) -> None:
    """Denoise the ECG leads of recordings, and keep all else.

    Repeat a command over a folder to resume it. The exit status is 1 if any file failed.
    """
    from joblib import effective_n_jobs

    from skecg._batch import Job, run_locally, run_on_dask

    recipe = _recipe(method, settings, parameters)
    is_one = len(inputs) == 1 and not inputs[0].is_dir()
    options = read_options(
        fs,
        leads,
        delimiter=_DELIMITERS.get(delimiter or "", delimiter),
        decimal=decimal,
        encoding=encoding,
        fs_is_fallback=not is_one,
    )
    if is_one and not output.is_dir() and (output.suffix or not ending):
        routes = [_one_route(inputs[0], output, ending, force)]
    else:
        routes = _many_routes(inputs, output, ending)
    cores = effective_n_jobs(jobs)
    n_processes = min(cores, len(routes))
    n_threads = 1 if scheduler else cores // n_processes
    job = Job(recipe, options, force, 0 if plot and plot_at is None else plot_at, n_threads)
    outcomes = (
        run_on_dask(job, routes, scheduler) if scheduler else run_locally(job, routes, n_processes)
    )
    _report(outcomes, len(routes), summarise=not is_one)


def _recipe(method: str | None, settings: Path | None, parameters: list[str] | None) -> "Recipe":
    from skecg.denoisers import build, recipe_named, recipe_of, with_parameters
    from skecg.tuning import load_settings

    if method and settings:
        raise ValueError("--settings names its own method. Leave out --method.")
    recipe = recipe_of(load_settings(settings)) if settings else recipe_named(method or "ecg")
    recipe = with_parameters(recipe, parse_parameters(parameters))
    build(recipe, None if settings else 2000)  # A bad value is one error, not one for each file.
    return recipe


def _one_route(source: Path, output: Path, ending: str | None, force: bool) -> "Route":
    from skecg._batch import Route
    from skecg.io import check_output, ending_of, wfdb_header_of

    check_output(output, [wfdb_header_of(source) or source], force)
    if ending and _as_ending(ending) != ending_of(output):
        raise ValueError(f"The ending of {output} picks its format. Leave out --format.")
    return Route(source, output)


def _many_routes(inputs: list[Path], folder: Path, ending: str | None) -> "list[Route]":
    from skecg._batch import find_recordings, routes_into
    from skecg.io import ENDINGS, ending_of

    if not folder.is_dir() and (folder.exists() or ending_of(folder) in ENDINGS):
        raise ValueError(
            f"Several recordings need a folder as --output, but {folder} is a file's name."
        )
    if any(source.resolve() == folder.resolve() for source in inputs):
        raise ValueError(
            f"{folder} is an input, which is never overwritten. Choose another folder."
        )
    others: list[Path] = []
    recordings = find_recordings(inputs, folder, others)
    if others:
        examples = ", ".join(file.name for file in others[:3])
        typer.echo(
            f"Passed over {len(others)} file(s) not named like recordings, such as {examples}."
        )
    return routes_into(folder, recordings, ending and _as_ending(ending))


def _as_ending(name: str) -> str:
    from skecg._core import check_choice
    from skecg.io import ENDINGS

    plain = name.lower().lstrip(".").replace("wfdb", "hea")
    check_choice("format", plain, [ending[1:] for ending in ENDINGS])
    return f".{plain}"


def _report(outcomes: "Iterable[Outcome]", total: int, summarise: bool) -> None:
    counts: Counter[str] = Counter()
    failures = []
    with progress_bar() as bar:
        for status, message, notes in bar.track(outcomes, total, description="Denoising"):
            counts[status] += 1
            if status == "failed":
                failures.append(message)
            elif status == "denoised" or not summarise:
                print(message, *(f"  note: {note}" for note in notes), sep="\n", flush=True)
    if summarise:
        statuses = ("denoised", "already done", "failed")
        typer.echo(", ".join(f"{counts[status]} {status}" for status in statuses) + ".")
    for message in sorted(failures):
        typer.echo(f"Error: {message}", err=True)
    if failures:
        raise typer.Exit(1)

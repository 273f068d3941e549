"""Options and steps that several commands share."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from skecg import _DENOISERS

if TYPE_CHECKING:
    from rich.progress import Progress

    from skecg._calls.recipes import Recipe
    from skecg.io._reading import ReadOptions

METHOD_HELP = f"{', '.join(_DENOISERS)}. Chain them with +, as in baseline+powerline+nlm."

TRIAL_RATE = 2000  # Hz at which to check a recipe before any file is open; every method takes it


def _not_zero(jobs: int) -> int:
    if jobs == 0:
        raise typer.BadParameter("give a count from 1 up, or -1 for all cores.")
    return jobs


Fs = Annotated[
    float | None,
    typer.Option(metavar="HZ", help="Sampling rate, for files that do not give theirs."),
]
Leads = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAMES",
        help="The ECG channels, by name or number from 1, as in II,V5. By default they are told "
        "by their names, units and samples.",
    ),
]
NoiseFrom = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="PATH", help="Noisy recordings, or a folder, to take your recorder's noise from."
    ),
]
Parameters = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A parameter of the method. Repeatable."),
]
Method = Annotated[str | None, typer.Option(help=f"{METHOD_HELP} [default: ecg]")]
Settings = Annotated[
    Path | None,
    typer.Option(help="A JSON file from `skecg tune` or the viewer, in place of --method."),
]
Jobs = Annotated[
    int, typer.Option("--jobs", "-j", callback=_not_zero, help="Cores to use; -1 is all.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
]
Seed = Annotated[int, typer.Option(min=0, help="Seed of everything random.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite outputs that exist.")]


Delimiter = Annotated[str | None, typer.Option(help="Of text: , ; | tab or space.")]
DecimalMark = Annotated[str | None, typer.Option(help="Of text: . or ,")]
Encoding = Annotated[str | None, typer.Option(help="Of text and annotations, as in cp1251.")]
NOISE_HELP = "white, pink, bursts, changing, mains, pulse, bw, ma, em, mixed or handheld."
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def read_options(
    fs: float | None, leads: Sequence[str] | None, delimiter: str | None = None, **more: Any
) -> "ReadOptions":
    from skecg.io._reading import ReadOptions

    delimiter = _DELIMITERS.get(delimiter or "", delimiter)
    return ReadOptions(fs, split_commas(leads) or None, delimiter, **more)


def split_commas(values: Sequence[str] | None) -> list[str]:
    return [item.strip() for value in values or () for item in value.split(",")]


def parse_parameters(assignments: Sequence[str] | None) -> dict[str, Any]:
    parameters = {}
    for assignment in assignments or ():
        name, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"--set takes NAME=VALUE, as in bandwidth=0.7; got {assignment!r}.")
        try:
            value = json.loads(text.lower().replace("none", "null"))
        except ValueError:
            value = text
        parameters[name.strip().replace("-", "_")] = value
    return parameters


def recipe_from_options(
    method: str | None, settings: Path | None, assignments: Sequence[str] | None
) -> "Recipe":
    from skecg._calls.recipes import build, recipe_named, recipe_of, with_parameters

    if method and settings:
        raise ValueError("--settings names its own method. Leave out --method.")
    if settings:
        from skecg.tuning import load_settings

        recipe = recipe_of(load_settings(settings))
    else:
        recipe = recipe_named(method or "ecg")
    recipe = with_parameters(recipe, parse_parameters(assignments))
    # Built now, so that a bad value is one error and not one for each file.
    build(recipe, None if settings else TRIAL_RATE)
    return recipe


def refuse_overwrite(output: Path, force: bool) -> None:
    if output.is_dir():
        raise IsADirectoryError(f"{output} is a folder. Name a file.")
    if output.exists() and not force:
        raise FileExistsError(f"{output} exists. Choose another name, or pass --force.")


def progress_bar() -> "Progress":
    """On stderr, and only in a terminal."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    return Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )

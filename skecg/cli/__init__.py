"""The `skecg` command. Each command imports what it needs when it runs, to start fast."""

import sys
from typing import Annotated

import typer

from skecg import __version__
from skecg.cli import _bench, _demo, _denoise, _info, _study, _train, _tune, _view

__all__ = ["main"]

_app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    _demo.demo,
    _denoise.denoise,
    _view.view,
    _info.info,
    _tune.tune,
    _bench.bench,
    _study.study,
    _train.train,
):
    _app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"skecg {__version__}")
        raise typer.Exit


@_app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Denoise ECG. For research: this is not a medical device."""


def main() -> None:
    """Run the command line, and report bad input without a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A lead's name may be beyond the console's code page.
            stream.reconfigure(errors="replace")
    try:
        _app(prog_name="skecg")
    except (ValueError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)

"""The `skecg` command. Each command imports what it needs when it runs, to start fast."""

import sys
import warnings
from typing import Annotated

import typer

from skecg import __version__
from skecg._tools.cli import bench, demo, denoise, info, study, train, tune, view

_app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in (demo, denoise, view, info, tune, bench, study, train):
    _app.command()(getattr(_module, _module.__name__.rpartition(".")[2]))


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
    """Run the command line, and report bad input with no traceback or line of source."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A lead's name may be beyond the console's code page.
            stream.reconfigure(errors="replace")
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        _app(prog_name="skecg")
    except (ValueError, OSError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(1)

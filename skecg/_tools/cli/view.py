"""skecg view"""

import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from skecg._tools.cli.options import (
    DecimalMark,
    Delimiter,
    Encoding,
    Fs,
    Leads,
    Method,
    Parameters,
    Settings,
    read_options,
    recipe_from_options,
)


def view(
    inputs: Annotated[list[Path], typer.Argument(help="Recordings, or folders to search.")],
    method: Method = None,
    settings: Settings = None,
    parameters: Parameters = None,
    browser: Annotated[
        bool,
        typer.Option("--browser/--no-browser", help="Open the page, or only print its address."),
    ] = True,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")] = 0,
    fs: Fs = None,
    leads: Leads = None,
    delimiter: Delimiter = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
) -> None:
    """Scroll through recordings in the browser, and tune a method by eye.

    The page is served to this machine alone, until Ctrl-C.
    """
    from skecg._core.checks import needing

    with needing("view", "The viewer"):
        from skecg._tools.viewer.library import Library
        from skecg._tools.viewer.server import Server

    is_one = len(inputs) == 1 and not inputs[0].is_dir()
    options = read_options(
        fs, leads, delimiter, decimal=decimal, encoding=encoding, fs_is_fallback=not is_one
    )
    library = Library(inputs, options, recipe_from_options(method, settings, parameters))
    if is_one and not library.entries[0].path.is_file():
        raise FileNotFoundError(f"{inputs[0]} does not exist. Check the name.")
    server = Server(library, port)
    print(f"Open {server.address} to look. Press Ctrl-C to stop.", flush=True)
    if browser:
        webbrowser.open(server.address)
    server.run()

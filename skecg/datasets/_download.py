"""Finding PhysioNet's files on disk, and downloading them once."""

import http.client
import os
import urllib.error
import urllib.request
from pathlib import Path

import platformdirs

from skecg._core import atomic

_PHYSIONET = "https://physionet.org/files"
_VERSIONS = {"mitdb": "1.0.0", "nstdb": "1.0.0", "qtdb": "1.0.0", "ludb": "1.0.1"}
_TIMEOUT = 30  # seconds
_CHUNK = 1 << 16


def local_copy(database: str) -> Path | None:
    """The user's own copy of a database, which is only ever read."""
    root = os.environ.get("SKECG_DATA")
    if root and (folder := Path(root).expanduser() / database).is_dir():
        return folder.resolve()
    return None


def locate(database: str, name: str) -> Path:
    """The path of one file of a database, downloaded first if need be."""
    if folder := local_copy(database):
        if not (folder / name).is_file():
            raise FileNotFoundError(
                f"{folder} has no {name}. Check the record's name, add the file, or unset "
                "SKECG_DATA to download it."
            )
        return folder / name
    cache = os.environ.get("SKECG_CACHE") or platformdirs.user_cache_dir("skecg")
    path = Path(cache).expanduser().resolve() / database / name
    if not path.is_file():
        mirror = os.environ.get("SKECG_MIRROR", _PHYSIONET).rstrip("/")
        url = f"{mirror}/{database}/{_VERSIONS[database]}/{name}"
        try:
            _download(url, path, label=f"{database}/{name}")
        except (OSError, http.client.HTTPException) as error:
            if isinstance(error, urllib.error.HTTPError) and error.code == 404:
                raise FileNotFoundError(
                    f"{url} does not exist. Check the record's name."
                ) from error
            raise OSError(
                f"Could not download {url} to {path.parent} ({error}). Try again when online, "
                f"or set SKECG_DATA to a folder that holds a copy of the database as {database}/."
            ) from error
    return path


def _download(url: str, path: Path, label: str) -> None:
    from rich.console import Console
    from rich.progress import Progress

    with (
        urllib.request.urlopen(url, timeout=_TIMEOUT) as response,
        atomic(path) as draft,
        draft.open("wb") as file,
        Progress(console=Console(stderr=True)) as progress,
    ):
        if response.headers.get_content_type() == "text/html":
            raise ConnectionError("a web page came instead, perhaps a network's login page")
        size = int(response.headers.get("Content-Length", 0)) or None
        task = progress.add_task(label, total=size)
        while chunk := response.read(_CHUNK):
            progress.advance(task, file.write(chunk))
        if size is not None and file.tell() != size:
            raise ConnectionError(f"only {file.tell()} of {size} bytes came")

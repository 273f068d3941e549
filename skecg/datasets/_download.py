"""Finding PhysioNet's files on disk, or downloading them once, with checksums and retries."""

import os
import re
import sys
import warnings
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import joblib

_PHYSIONET = "https://physionet.org/files"
_ADDRESSES = {
    "mitdb": "mitdb/1.0.0",
    "nstdb": "nstdb/1.0.0",
    "qtdb": "qtdb/1.0.0",
    "ludb": "ludb/1.0.1",
    "vfdb": "vfdb/1.0.0",
    "cinc2011": "challenge-2011/1.0.0",
    "cinc2017": "challenge-2017/1.0.0",
    "ptbxl": "ptb-xl/1.0.3",
    "chapman": "ecg-arrhythmia/1.0.0",
}
_CHECKSUMS = "SHA256SUMS.txt"
_CHECKSUM_LINE = re.compile(r"^([0-9a-f]{64}) +\*?(\S.*?)\r?$", re.MULTILINE)
_RETRIES = 2


def local_copy(database: str) -> Path | None:
    """The user's own copy of a database, which is only ever read."""
    root = os.environ.get("SKECG_DATA")
    if root and (folder := Path(root).expanduser() / database).is_dir():
        return folder.resolve()
    return None


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("SKECG_CACHE") or pooch.os_cache("skecg")).expanduser().resolve()


def locate(database: str, name: str) -> Path:
    """The path of one file of a database, downloaded first if need be."""
    if folder := local_copy(database):
        if not (folder / name).is_file():
            raise FileNotFoundError(
                f"{folder} has no {name}. Check the record's name, add the file, or unset "
                "SKECG_DATA to download it."
            )
        return folder / name
    url = f"{os.environ.get('SKECG_MIRROR', _PHYSIONET).rstrip('/')}/{_ADDRESSES[database]}/"
    folder = cache_folder() / database
    try:
        checksums = _published_checksums(url, folder)
    except OSError:
        if (folder / name).is_file():
            return folder / name  # Offline, a file that came without a checksum must do.
        raise
    if checksums and name not in checksums:
        raise FileNotFoundError(f"{url}{name} does not exist. Check the record's name.")
    return _fetch(url, folder, name, checksums.get(name))


def unzipped(database: str, archive: str) -> Path:
    """The folder that a database's archive unpacks into."""
    import pooch

    path = locate(database, archive)
    folder = cache_folder() / database / "unzipped"
    pooch.Unzip(extract_dir=str(folder))(str(path), "fetch", None)
    return folder


@lru_cache(maxsize=8)
def _published_checksums(url: str, folder: Path) -> dict[str, str]:
    """Empty for a mirror that publishes none."""
    try:
        path = _fetch(url, folder, _CHECKSUMS, None)
    except FileNotFoundError:
        warnings.warn(f"{url} has no {_CHECKSUMS}, so downloads are unchecked.", stacklevel=2)
        return {}
    lines = _CHECKSUM_LINE.findall(path.read_text(errors="replace"))
    if not lines:
        path.unlink()
        raise OSError(f"A web page came in place of {url}{_CHECKSUMS}. Log in to your network.")
    return {name: checksum for checksum, name in lines}


def _fetch(url: str, folder: Path, name: str, checksum: str | None) -> Path:
    import pooch

    fetcher = pooch.create(folder, url, registry={name: checksum}, retry_if_failed=_RETRIES)
    try:
        return Path(fetcher.fetch(name, progressbar=sys.stderr.isatty()))
    except (OSError, ValueError) as error:  # A wrong checksum is a ValueError.
        if getattr(getattr(error, "response", None), "status_code", None) == 404:
            raise FileNotFoundError(f"{url}{name} does not exist. Check its name.") from error
        raise OSError(
            f"Could not download {url}{name} to {folder} ({error}). Try again when online, "
            f"or set SKECG_DATA to a folder that holds a copy of the database as {folder.name}/."
        ) from error


def on_disk(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, with its results kept in the cache folder if that can be written."""
    try:
        return joblib.Memory(cache_folder() / "derived", verbose=0).cache(function)
    except OSError:
        return function

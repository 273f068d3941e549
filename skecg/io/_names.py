"""What a file's name means."""

from pathlib import Path, PureWindowsPath


def ending_of(path: Path) -> str:
    """The suffix in lower case, with the one before it if that is `.gz`."""
    suffix = path.suffix.lower()
    return Path(path.stem).suffix.lower() + suffix if suffix == ".gz" else suffix


def stem_of(path: Path) -> str:
    return path.name[: len(path.name) - len(ending_of(path))]


def main_file_of(path: Path) -> Path:
    """The file to open: the header, if `path` names a recording by another of its parts."""
    if path.suffix.lower() == ".fdt" and path.with_suffix(".set").is_file():
        return path.with_suffix(".set")
    if path.suffix.lower() in (".eeg", ".vmrk", ".dat") and path.with_suffix(".vhdr").is_file():
        return _wfdb_header_of(path) or path.with_suffix(".vhdr")
    return _wfdb_header_of(path) or path


def beside(header: Path, name: str) -> Path:
    """A file that a header names. It is only ever sought in the header's own folder."""
    return header.parent / PureWindowsPath(name).name  # which knows both kinds of slash


def _wfdb_header_of(path: Path) -> Path | None:
    """The header, if `path` names a WFDB record by its header, signal file or bare name."""
    if path.suffix.lower() == ".hea":
        return path
    if not path.name:
        return None
    if not path.is_file() and (header := path.with_name(f"{path.name}.hea")).is_file():
        return header
    if path.suffix.lower() in (".dat", ".mat") and (header := path.with_suffix(".hea")).is_file():
        # The header must be this file's, and not merely of the same name.
        named = path.name.encode() in header.read_bytes()
        return header if named or not path.is_file() else None
    return None

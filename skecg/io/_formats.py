"""Which format a file name means."""

from pathlib import Path

TEXT = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz")
ENDINGS = (".hea", ".edf", ".bdf", *TEXT, ".mat", ".npy", ".npz")


def ending_of(path: Path) -> str:
    """The suffix in lower case, with the one before it if that is `.gz`."""
    suffix = path.suffix.lower()
    return Path(path.stem).suffix.lower() + suffix if suffix == ".gz" else suffix


def stem_of(path: Path) -> str:
    return path.name[: len(path.name) - len(ending_of(path))]


def wfdb_header_of(path: Path) -> Path | None:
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

"""The JSON that describes a table of physiological signals in a BIDS dataset."""

import json
from pathlib import Path
from typing import Any

from skecg.io._names import stem_of
from skecg.io._reading import check_size
from skecg.io._text.preamble import Preamble

_LEVELS = 4  # of folders: modality, session, subject and the dataset's own
_MOST_BYTES = 2**22


def bids_sidecars(path: Path) -> list[Path]:
    """Those that apply, the nearest last. One in a folder above describes all files of its kind."""
    *entities, suffix = stem_of(path).split("_")
    if suffix not in ("physio", "stim"):
        beside = path.with_name(f"{stem_of(path)}.json")
        return [beside] if _looks_like_bids(beside) else []
    found: list[Path] = []
    for folder in path.absolute().parents[:_LEVELS]:
        fitting = [
            f
            for f in folder.glob(f"*{suffix}.json")
            if set(f.stem.split("_")) <= {*entities, suffix}
        ]
        found = sorted(fitting, key=lambda file: len(file.name)) + found
        if (folder / "dataset_description.json").is_file():
            break
    return found


def _looks_like_bids(sidecar: Path) -> bool:
    if not sidecar.is_file() or sidecar.stat().st_size >= _MOST_BYTES:
        return False
    content = sidecar.read_bytes()
    return b'"Columns"' in content and b'"SamplingFrequency"' in content


def bids_preamble(sidecars: list[Path], notes: list[str]) -> Preamble:
    fields: dict[str, Any] = {}
    for sidecar in sidecars:
        check_size(sidecar.stat().st_size, _MOST_BYTES, "bytes of sidecar")
    try:
        for sidecar in sidecars:
            fields |= json.loads(sidecar.read_bytes())
        columns = [str(name) for name in fields["Columns"]]
        fs = float(fields["SamplingFrequency"])
        described = {name: fields[name] for name in columns if isinstance(fields.get(name), dict)}
        onset = float(fields.get("StartTime", 0))
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise ValueError(
            f"its BIDS sidecar {sidecars[-1].name} is corrupt, or lacks Columns or "
            f"SamplingFrequency ({type(error).__name__}: {error}). Correct it."
        ) from None
    if onset:
        notes.append(
            f"it starts {onset:g} s after its scan does; times here are from its own start"
        )
    units = {name: str(column.get("Units", "")) for name, column in described.items()}
    ecg = [name for name, column in described.items() if column.get("MeasureType") == "ECG"]
    return Preamble(fs, columns=columns, units=units, ecg=ecg)

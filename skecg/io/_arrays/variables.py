"""MATLAB and NumPy files."""

import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from skecg._core import Array
from skecg.io._leads import words
from skecg.io._options import MOST_CHANNELS, MOST_IN_MEMORY, ReadOptions, check_size
from skecg.io._recording import Recording
from skecg.io._sidecar import (
    count_rows,
    describe,
    parse_description,
    read_sidecar,
    restore,
    rows_between,
    sidecar_of,
    strides,
)
from skecg.io._table import Column, Table, to_recording

_DESCRIPTION = "skecg"
_RATE = re.compile(r"(f ?s|sf|sr|s ?freq|s ?rate|f ?sample|(sampl\w*? ?)(rate|freq\w*)|freq)( hz)?")
_NAMES = re.compile(r"(leads?|labels?|channels?|(lead|ch|channel|sig|signal) ?(names?|labels?))")
_MAIN = re.compile(r"e[ck]g|^(val|data|signals?|x)$")


def read_arrays(path: Path, options: ReadOptions) -> Recording:
    variables = _load(path)
    description = read_sidecar(path) or parse_description(str(variables.get(_DESCRIPTION)))
    table = variables.get("signals", variables.get("", ()))
    if description and (restored := restore(description, np.atleast_2d(table))):
        return restored
    return to_recording(_as_table(variables), options)


def write_arrays(path: Path, recording: Recording) -> None:
    from scipy.io import savemat

    signals = rows_between(recording, 0, count_rows(recording))
    variables: dict[str, Any] = {
        "signals": signals,
        "fs": strides(recording)[0],
        "leads": np.array([channel.name for channel in recording.channels]),
        "units": np.array([channel.unit or " " for channel in recording.channels]),
        _DESCRIPTION: describe(recording),
    }
    with path.open("wb") as file:
        if path.suffix.lower() == ".mat":
            savemat(file, variables)
        elif path.suffix.lower() == ".npz":
            np.savez(file, **variables)
        else:
            np.save(file, signals)
            sidecar_of(path).write_text(variables[_DESCRIPTION])


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        if path.suffix.lower() == ".mat":
            size = sum(math.prod(shape) for _, shape, _ in whosmat(path))
            check_size(size, MOST_IN_MEMORY, "values")
            return dict(_flatten(loadmat(path, simplify_cells=True)))
        if not zipfile.is_zipfile(path):
            array = np.lib.format.open_memmap(path, "r")
            check_size(array.size, MOST_IN_MEMORY, "values")
            fields = array.dtype.names
            return {name: np.array(array[name]) for name in fields} if fields else {"": array}
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_size(size, 8 * MOST_IN_MEMORY, "bytes")
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    except NotImplementedError:
        raise ValueError("it is a MATLAB 7.3 file. Save it again with save(..., '-v7').") from None
    except Exception as error:  # The readers raise nearly every kind.
        raise ValueError(
            f"it is truncated, corrupt, or no {path.suffix} file of plain arrays ({error})."
        ) from error


def _flatten(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            yield prefix + name, value


def _as_table(variables: Mapping[str, Any]) -> Table:
    rates, names, units, arrays = set(), [], [], {}
    for name, value in variables.items():
        array, key = np.squeeze(value), words(name.split(".")[-1])
        if array.dtype.kind in "UO":
            if _NAMES.fullmatch(key):
                names = _strings(array)
            elif key in ("unit", "units"):
                units = _strings(array)
        elif _RATE.fullmatch(key):
            rates |= set(array.ravel().tolist())
        elif array.dtype.kind in "fiub" and array.size > 1:
            arrays[name] = array
    if len(rates) > 1:
        raise ValueError(f"it gives several sampling rates, {sorted(rates)}. Keep one.")
    if not arrays:
        raise ValueError("it holds no array of real numbers.")

    main = max(arrays, key=lambda n: (bool(_MAIN.search(words(n))), max(arrays[n].shape)))
    if arrays[main].ndim > 2 or min(np.atleast_2d(arrays[main]).shape) > MOST_CHANNELS // 16:
        raise ValueError(
            f"its array of shape {arrays[main].shape} is more than one recording. Load it in "
            "Python, and pass it to skecg.denoise."
        )
    n_times, columns, notes = max(arrays[main].shape), [], []
    for name, array in arrays.items():
        if array.ndim > 2 or max(array.shape) != n_times:
            notes.append(f"the variable {name} is of another length, and is left out")
            continue
        rows = np.atleast_2d(array if array.shape[-1] == n_times else array.T).astype(np.float64)
        own_names = [f"{name} {n}" if name else "" for n in range(1, len(rows) + 1)]
        labels = names if name == main and len(names) == len(rows) else None
        labels = labels or ([name.split(".")[-1]] if len(rows) == 1 else own_names)
        own_units = (units * len(rows))[: len(rows)] if name == main and units else [""] * len(rows)
        columns += [Column(*fields) for fields in zip(labels, own_units, rows, strict=True)]
    return Table(columns, fs=rates.pop() if rates else None, notes=notes)


def _strings(array: Array) -> list[str]:
    return [str(item).strip() for item in array.ravel()]

"""Reading and writing MATLAB and NumPy files."""

import math
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from skecg.io._arrays.variables import DESCRIPTION, recording_of_variables
from skecg.io._lazy import read_bytes
from skecg.io._reading import MOST_IN_MEMORY, ReadOptions, blaming, check_size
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

_COMPRESSED = 15  # the type of a MATLAB file's element


def read_arrays(path: Path, options: ReadOptions) -> Recording:
    variables = _load(path)
    description = read_sidecar(path) or parse_description(str(variables.get(DESCRIPTION)))
    table = variables.get("signals", variables.get("", ()))
    if description and (restored := restore(description, np.atleast_2d(table))):
        return restored
    return recording_of_variables(variables, options)


def write_arrays(path: Path, recording: Recording) -> None:
    from scipy.io import savemat

    signals = rows_between(recording, 0, count_rows(recording))
    variables: dict[str, Any] = {
        "signals": signals,
        "fs": strides(recording)[0],
        "leads": np.array([channel.name for channel in recording.channels]),
        "units": np.array([channel.unit or " " for channel in recording.channels]),
        DESCRIPTION: describe(recording),
    }
    with path.open("wb") as file:
        if path.suffix.lower() == ".mat":
            savemat(file, variables)
        elif path.suffix.lower() == ".npz":
            np.savez(file, **variables)
        else:  # np.save would report a full disk without its error number.
            np.lib.format.write_array_header_1_0(
                file, np.lib.format.header_data_from_array_1_0(signals)
            )
            file.write(signals.data)
            sidecar_of(path).write_text(describe(recording, file.tell()))


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    magic = read_bytes(path, 0, 6).tobytes()
    with blaming("it is truncated, corrupt, or no file of plain arrays"):
        if magic.startswith(b"PK"):
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                check_size(sum(_counts(arrays.zip)), MOST_IN_MEMORY, "values")
                return dict(arrays)
        if magic == b"\x93NUMPY" or path.suffix.lower() != ".mat" and magic != b"MATLAB":  # noqa: RUF021
            array = np.lib.format.open_memmap(path, "r")
            check_size(array.size, MOST_IN_MEMORY, "values")
            fields = array.dtype.names
            return {name: np.array(array[name]) for name in fields} if fields else {"": array}
        check_size(_unpacked_size(path), 4 * MOST_IN_MEMORY, "bytes")
        return dict(_flatten(loadmat(path, simplify_cells=True, appendmat=False)))


def _counts(archive: zipfile.ZipFile) -> Iterator[int]:
    """Of each array's values, or of its bytes in eights if that is more."""
    for member in archive.infolist():
        with archive.open(member) as file:
            shape = re.search(rb"'shape': \(([^)]*)", file.read(2**14))
        lengths = re.findall(rb"\d+", shape[1]) if shape else ()
        yield max(math.prod(map(int, lengths)), member.file_size // 8)


def _unpacked_size(path: Path) -> int:
    """Of a MATLAB file. A compressed element starts with the tag of what it holds."""
    with path.open("rb") as file:
        header = file.read(128)
        if not header.startswith(b"MATLAB"):  # version 4, which is never compressed
            return path.stat().st_size
        layout = "<2I" if header.endswith(b"IM") else ">2I"
        total = 0
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(layout, tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                size = struct.unpack(layout, zlib.decompressobj().decompress(file.read(1024), 8))[1]
            total += size
            file.seek(end)
    return total


def _flatten(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            yield prefix + name, value

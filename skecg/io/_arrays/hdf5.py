"""HDF5, through h5py: MATLAB 7.3, OpenSignals, or any datasets with attributes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from skecg.io._arrays.variables import recording_of_variables
from skecg.io._fields import strings_in
from skecg.io._reading import MOST_IN_MEMORY, ReadOptions, blaming, check_size, require
from skecg.io._recording import Channel, Recording
from skecg.io._vocabulary import Naming, naming_of

_BIOSIGNALSPLUX_SPAN = 3 / 1.019  # mV over the whole range of its ECG sensor


def read_hdf5(path: Path, options: ReadOptions) -> Recording:
    h5py = require("h5py")
    with blaming("it is truncated or corrupt HDF5"), h5py.File(path, "r") as file:
        nodes: dict[str, Any] = {"": file}
        file.visititems(nodes.__setitem__)  # It follows no links to other files.
        datasets = [node for node in nodes.values() if isinstance(node, h5py.Dataset)]
        check_size(sum(dataset.nbytes for dataset in datasets), 4 * MOST_IN_MEMORY, "bytes")
        check_size(sum(dataset.size or 0 for dataset in datasets), MOST_IN_MEMORY, "values")
        if any(dataset.external or dataset.is_virtual for dataset in datasets):
            raise ValueError("it keeps samples in other files, which are never opened")
        if devices := [n for n in nodes.values() if "sampling rate" in n.attrs and _has_raw(n)]:
            return Recording([channel for device in devices for channel in _opensignals(device)])
        variables: dict[str, Any] = {}
        for place, node in nodes.items():
            if place.startswith("#") or "MATLAB_object_decode" in node.attrs:
                continue  # the contents of MATLAB's cells and objects
            name = place.replace("/", ".")
            node_attributes = {
                key: value for key, value in node.attrs.items() if not key.startswith("MATLAB")
            }
            variables |= {f"{name}.{key}": value for key, value in node_attributes.items()}
            if isinstance(node, h5py.Dataset) and node.size and not node.attrs.get("MATLAB_empty"):
                variables |= _variables_of(name, node)
    return recording_of_variables(variables, options)


def _variables_of(name: str, dataset: Any) -> dict[str, Any]:
    if fields := dataset.dtype.names:
        return {f"{name}.{field}": dataset[field] for field in fields}
    kind = strings_in(dataset.attrs.get("MATLAB_class", ""))[0]
    if kind == "cell":
        cells = [dataset.file[reference] for reference in dataset[()].ravel()]
        return {name: np.array(["".join(_characters(cell)) for cell in cells])}
    if kind == "char":
        return {name: np.array(_characters(dataset))}
    return {name: dataset[()].T if kind else dataset[()]}  # MATLAB stores columns first.


def _characters(dataset: Any) -> list[str]:
    """The rows of one of MATLAB's character arrays; none for anything else."""
    if strings_in(dataset.attrs.get("MATLAB_class", "")) != ["char"] or dataset.attrs.get(
        "MATLAB_empty"
    ):
        return []
    return ["".join(map(chr, row)) for row in np.atleast_2d(dataset[()].T)]


def _has_raw(node: Any) -> bool:
    return hasattr(node, "keys") and any(name == "raw" for name in node)


def _opensignals(device: Any) -> Iterator[Channel]:
    fs = float(device.attrs["sampling rate"])
    bits = np.ravel(device.attrs.get("resolution", 0))[0]
    is_plux = strings_in(device.attrs.get("device", "")) == ["biosignalsplux"]
    for name, dataset in device["raw"].items():
        if name.startswith("channel"):
            label, sensor = (strings_in(dataset.attrs.get(k, name))[0] for k in ("label", "sensor"))
            samples = np.ravel(dataset[()]).astype(np.float64)
            is_ecg = "ECG" in sensor.upper()
            if is_ecg and is_plux and bits:
                yield Channel(
                    label, "mV", fs, (samples / 2.0**bits - 0.5) * _BIOSIGNALSPLUX_SPAN, True
                )
            else:  # The sensor's name lets the choice of leads pass over what is no ECG.
                known = naming_of(sensor) is Naming.OTHER
                yield Channel(f"{label} {sensor}" if known else label, "", fs, samples, is_ecg)

"""From named arrays to a recording: which is the signal, and which describe it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from skecg.io._arrays.labchart import recording_of_labchart
from skecg.io._channel_names import Naming, is_known_name, naming_of, words
from skecg.io._fields import strings_in
from skecg.io._options import MOST_CHANNELS, ReadOptions
from skecg.io._recording import Recording
from skecg.io._table import Column, Table, to_recording
from skecg.io._units import SECONDS

DESCRIPTION = "skecg"  # the variable that holds our own sidecar
_RATE = re.compile(
    r"(f ?s|sf|sr|s ?freq|s ?rate|f ?sample|(sampl\w*? ?)(rate|freq\w*)|freq)( ?hz)?"
)
_NAMES = re.compile(
    r"leads?|labels?|titles|channels?|(lead|ch|channel|sig|signal) ?(names?|labels?)"
)
_MAIN = re.compile(r"e[ck]g|^(val|data|signals?|x)$")


def recording_of_variables(variables: Mapping[str, Any], options: ReadOptions) -> Recording:
    if {"data", "datastart", "dataend", "samplerate"} <= set(variables):
        return recording_of_labchart(variables)
    return to_recording(_as_table(variables), options)


def _as_table(variables: Mapping[str, Any]) -> Table:
    rates, names, units, arrays = _rate_by_interval(variables), [], [], {}
    for name, value in variables.items():
        array, key = np.squeeze(value), words(name.split(".")[-1])
        if array.dtype.kind in "UOS":
            if _NAMES.fullmatch(key):
                names = strings_in(array)
            elif key in ("unit", "units"):
                units = strings_in(array)
        elif array.dtype.kind not in "fiub":
            continue  # an object of MATLAB's, or complex numbers
        elif _RATE.fullmatch(key):
            rates |= set(array.ravel().tolist())
        elif array.size > 1:
            arrays[name] = array
    if len(rates) > 1:
        raise ValueError(f"it gives several sampling rates, {sorted(rates)[:9]}. Keep one.")
    if not arrays:
        raise ValueError("it holds no array of real numbers.")

    def rank(name: str) -> tuple[bool, int]:
        return bool(_MAIN.search(words(name))) and max(arrays[name].shape) > 32, max(
            arrays[name].shape
        )

    main = max(arrays, key=rank)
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
        labels = names if name == main and len(names) == len(rows) else _labels(name, len(rows))
        has_units = name == main and len(units) in (1, len(rows))
        own_units = (units * len(rows))[: len(rows)] if has_units else [""] * len(rows)
        columns += [Column(*fields) for fields in zip(labels, own_units, rows, strict=True)]
    return Table(columns, fs=rates.pop() if rates else None, notes=notes)


def _labels(variable: str, count: int) -> list[str]:
    *parents, own = variable.split(".")
    if parents and naming_of(own) is Naming.NAMELESS and is_known_name(parents[-1]):
        own = parents[-1]  # as in ecg.data
    return [own] if count == 1 else [f"{own} {n}" if own else "" for n in range(1, count + 1)]


def _rate_by_interval(variables: Mapping[str, Any]) -> set[float]:
    """AcqKnowledge gives the inter-sample interval, and its unit."""
    interval, unit = np.ravel(variables.get("isi", ())), strings_in(variables.get("isi_units", ()))
    if len(interval) == len(unit) == 1 and unit[0] in SECONDS and interval[0] > 0:
        return {float(f"{1 / (interval[0] * SECONDS[unit[0]]):.9g}")}
    return set()

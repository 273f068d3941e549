"""From named arrays to a recording: which is the signal, and which describe it.

Names are paths with dots, as in ``ecg.units``, whether they came from structs, groups or objects.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from skecg._core import Array
from skecg.io._arrays.labchart import recording_of_labchart
from skecg.io._fields import strings_in
from skecg.io._reading import MOST_CHANNELS, MOST_IN_MEMORY, NoSignalError, ReadOptions, check_size
from skecg.io._recording import Recording
from skecg.io._table import Column, Table, to_recording
from skecg.io._vocabulary import SECONDS, Naming, is_known_name, naming_of, words

DESCRIPTION = "skecg"  # the variable that holds our own sidecar
_TEXTS = {
    "names": r"leads?|labels?|titles|desc|columns|channels?"
    r"|(lead|ch|channel|sig|signal) ?(names?|labels?)",
    "units": r"units?",
}
_CALIBRATION = {
    "gain": r"(adc ?)?gains?|(counts|adu) per (unit|m ?v|u ?v)",
    "zero": r"(adc ?)?zeros?",
    "baseline": r"baselines?",
    "packing": r"scale ?factors?|conversion|channel conversion",
    "scale": r"scal(es?|ing)( factor)?|(conversion|calibration) factor|factor|slope|multiplier|lsb"
    r"|sensitivity|resolution|\w+( v)? per (bit|count|lsb)",
    "offset": r"(add ?)?offsets?|intercept",
    "missing": r"(fill|missing|invalid) ?value",
}
_NUMBERS = {
    "rate": r"(f ?s|sf|sr|s ?freq|s? ?rate|f ?sample"
    r"|(sampl\w*? ?)(rate|freq\w*)|freq(uency)?)( ?hz)?",
    **_CALIBRATION,
}
_MAIN = re.compile(r"e[ck]g|^(val|data|signals?|x)$")
_LONGEST_DESCRIPTION = MOST_CHANNELS // 16  # values; a longer array is a signal, whatever its name

_BIT_DEPTHS = (8, 10, 12, 14, 16, 24, 32)


def recording_of_variables(variables: Mapping[str, Any], options: ReadOptions) -> Recording:
    if {"data", "datastart", "dataend", "samplerate"} <= set(variables):
        return recording_of_labchart(variables)
    return to_recording(_as_table(variables), options)


def _as_table(variables: Mapping[str, Any]) -> Table:
    arrays, fields, scalars = _sorted_out(variables)
    if not arrays:
        raise NoSignalError("it holds no array of real numbers.")
    check_size(sum(array.size for array in arrays.values()), MOST_IN_MEMORY, "values")

    def rank(name: str) -> tuple[bool, int]:
        length = max(arrays[name].shape)
        return bool(_MAIN.search(words(name))) and length > 32, length

    main = max(arrays, key=rank)
    if arrays[main].ndim > 2 or min(np.atleast_2d(arrays[main]).shape) > _LONGEST_DESCRIPTION:
        raise ValueError(
            f"its array of shape {arrays[main].shape} is more than one recording. Load it in "
            "Python, and pass it to skecg.denoise."
        )
    n_times = max(arrays[main].shape)
    columns = []
    notes = []
    rates = _rate_by_interval(variables)
    for name, array in arrays.items():
        if array.ndim > 2 or max(array.shape) != n_times:
            notes.append(f"the variable {name} is of another length, and is left out")
            continue
        rows = np.atleast_2d(array if array.shape[-1] == n_times else array.T).astype(np.float64)
        is_a_lead = name == main or naming_of(_labels(name, 1)[0]) is Naming.ECG
        applying = _fields_of(name, fields, arrays, is_a_lead)
        rates |= {rate for kind, value in applying if kind == "rate" for rate in value.tolist()}
        described = dict(applying)  # The nearest field of each kind comes last.
        names = described.get("names", [])
        units = described.get("units", [])
        labels = names if len(names) == len(rows) and name == main else _labels(name, len(rows))
        if len(units) != len(rows):
            units = (units if len(units) == 1 else [""]) * len(rows)
        rows = _calibrated(name, rows, described, notes)
        columns += [Column(*column) for column in zip(labels, units, rows, strict=True)]
    if len(rates) > 1:
        raise ValueError(f"it gives several sampling rates, {sorted(rates)[:9]}. Keep one.")
    return Table(columns, fs=rates.pop() if rates else None, notes=notes, comments=scalars)


def _sorted_out(
    variables: Mapping[str, Any],
) -> tuple[dict[str, Array], list[tuple[str, str, Any]], list[str]]:
    """The arrays of samples, their fields as (parent, kind, value), and other lone numbers."""
    arrays = {}
    fields = []
    scalars = []
    for name, value in variables.items():
        array = np.squeeze(value)
        parent, _, key = name.rpartition(".")
        is_text = array.dtype.kind in "UOS"
        if not is_text and array.dtype.kind not in "fiub":
            continue  # an object of MATLAB's, or complex numbers
        patterns: Mapping[str, str] = {}
        if is_text:
            patterns = _TEXTS
        elif array.size <= _LONGEST_DESCRIPTION:
            patterns = _NUMBERS
        if kind := next((k for k in patterns if re.fullmatch(patterns[k], words(key))), None):
            fields.append((parent, kind, strings_in(array) if is_text else array.ravel()))
        elif not is_text and array.size > 1:
            arrays[name] = array
        elif not is_text and array.size:
            scalars.append(f"{name}: {array.item()}")
    return arrays, fields, scalars


def _fields_of(
    name: str, fields: list[tuple[str, str, Any]], arrays: Mapping[str, Array], is_a_lead: bool
) -> list[tuple[str, Any]]:
    """Those that describe one array, the nearest last. What is beside no array describes leads."""

    def is_within(path: str, parent: str) -> bool:
        return f"{path}.".startswith(f"{parent}.")

    signals = [other for other, array in arrays.items() if array.size > _LONGEST_DESCRIPTION]
    found = []
    for parent, kind, value in fields:
        owners = [other for other in signals if parent and is_within(other, parent)]
        is_shared = (is_a_lead or kind == "rate") and (not owners or name in owners)
        if parent == name or owners == [name] or is_shared:
            found.append((len(parent) * is_within(name, parent), kind, value))
    return [(kind, value) for _, kind, value in sorted(found, key=lambda field: field[0])]


def _labels(variable: str, count: int) -> list[str]:
    *parents, name = variable.split(".")
    if parents and naming_of(name) is Naming.NAMELESS and is_known_name(parents[-1]):
        name = parents[-1]  # as in ecg.data
    return [name] if count == 1 else [f"{name} {n}" if name else "" for n in range(1, count + 1)]


def _rate_by_interval(variables: Mapping[str, Any]) -> set[float]:
    """AcqKnowledge gives the interval between samples, and its unit."""
    interval = np.ravel(variables.get("isi", ()))
    unit = strings_in(variables.get("isi_units", ()))
    if len(interval) == len(unit) == 1 and unit[0] in SECONDS and interval[0] > 0:
        return {float(f"{1 / (interval[0] * SECONDS[unit[0]]):.9g}")}
    return set()


def _calibrated(name: str, rows: Array, fields: Mapping[str, Any], notes: list[str]) -> Array:
    """(leads, times) in the stated unit: ``(stored - zero) / gain * scale + offset``.

    WFDB and ecg-kit give a gain and a zero. NetCDF's conventions and NWB give a scale and an
    offset. Only whole numbers can be a converter's counts.
    """
    given = {
        kind: _for_each_row(name, kind, fields[kind], len(rows))
        for kind in _CALIBRATION
        if kind in fields
    }
    if "missing" in given:
        rows = np.where(rows == given.pop("missing"), np.nan, rows)
    if "scale" in given and "packing" not in given and np.isin(given["scale"], _BIT_DEPTHS).all():
        notes.append(f"{name} has a scale of {given['scale'][0, 0]:g}, taken for its bit depth")
        del given["scale"]
    zero = given.get("baseline", given.get("zero", 0))
    gain = given.get("gain", 1)
    scale = given.get("packing", given.get("scale", 1))
    has_factor = given.keys() & {"gain", "packing", "scale"}
    if not has_factor:
        if np.any(zero) or np.any(given.get("offset", 0)):
            notes.append(f"{name} has an offset but no gain or scale, so it was read as stored")
        return rows
    if not (np.all(gain) and np.all(scale) and np.isfinite(gain * scale).all()):
        raise ValueError(f"{name} has a gain or scale of zero, or none that is finite. Correct it.")
    if np.any(gain != 1) and np.any(scale != 1):
        if not np.allclose(gain * scale, 1):
            raise ValueError(f"{name} has both a gain and a scale, which disagree. Keep one.")
        gain = 1
    if "packing" not in given and np.nan_to_num(rows % 1).any():
        notes.append(f"{name} holds fractions, so its gain or scale was taken as already applied")
        return rows
    return (rows - zero) / gain * scale + given.get("offset", 0)


def _for_each_row(name: str, kind: str, values: Array, n_rows: int) -> Array:
    if len(values) not in (1, n_rows):
        raise ValueError(f"{name} has {n_rows} lead(s), but {len(values)} values of its {kind}.")
    return values.astype(np.float64)[:, None]

"""Fields that turn an array's stored numbers into its unit.

    value = (stored - zero) / gain * scale + offset

WFDB and ecg-kit give a gain and a zero. NetCDF's conventions and NWB give a scale and an offset.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skecg._core import Array

CALIBRATION = {
    "gain": r"(adc ?)?gains?|(counts|adu) per (unit|m ?v|u ?v)",
    "zero": r"(adc ?)?zeros?",
    "baseline": r"baselines?",
    "packing": r"scale ?factors?|conversion|channel conversion",
    "scale": r"scal(es?|ing)( factor)?|(conversion|calibration) factor|factor|slope|multiplier|lsb"
    r"|sensitivity|resolution|\w+( v)? per (bit|count|lsb)",
    "offset": r"(add ?)?offsets?|intercept",
    "missing": r"(fill|missing|invalid) ?value",
}
_BIT_DEPTHS = (8, 10, 12, 14, 16, 24, 32)


def calibrated(name: str, rows: Array, fields: Mapping[str, Any], notes: list[str]) -> Array:
    """(leads, times) in the stated unit. Only whole numbers can be a converter's counts."""
    given = {
        kind: _for_each_row(name, kind, fields[kind], len(rows))
        for kind in CALIBRATION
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

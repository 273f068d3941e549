"""Taking signals out of a pandas table or MNE's Raw, and putting results back in the same kind."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skecg._core import MOST_LEADS, SAME_RATE, Array, as_real


class Contents(NamedTuple):
    """The signals of a container, and how to pack a result like them.

    `pack` puts a result in the place of the signals. `pack_alone` leaves out all else.
    """

    signals: Any
    fs: float
    axis: int
    names: list[Any] | None = None
    pack: Callable[[Any], Any] = lambda result: result
    pack_alone: Callable[[Any], Any] = lambda result: result


def unpack(x: Any, fs: float | None, axis: int) -> Contents:
    """Neither library is imported here, so containers are known by their attributes."""
    if hasattr(x, "get_channel_types") and hasattr(x, "get_data"):
        return _of_mne(x, fs)
    if fs is None:
        raise ValueError("fs is needed: pass the sampling rate in Hz. Only MNE's Raw has its own.")
    if hasattr(x, "iloc") and x.ndim == 2:
        return _of_frame(x, fs, axis)
    if hasattr(x, "iloc") and len(x) and np.ndim(x.iloc[0]) == 0:

        def pack(result: Array) -> Any:
            return type(x)(result, index=x.index, name=x.name)

        return Contents(x, fs, axis, None if x.name is None else [x.name], pack, pack)
    return Contents(x, fs, axis)


def _of_frame(frame: Any, fs: float, axis: int) -> Contents:
    """A tall table has a lead in each column, and may also have a clock and labels."""
    has_lead_columns = axis in (0, -2) or (axis == -1 and frame.shape[1] <= MOST_LEADS < len(frame))
    columns = list(range(frame.shape[1]))
    if has_lead_columns:
        columns = [number for number in columns if _is_a_lead(frame.iloc[:, number])]
        if not columns:
            raise ValueError("No column of x holds a signal. Each is text, a time or a count.")
    signals = frame.iloc[:, columns]

    def pack_alone(result: Array) -> Any:
        return type(frame)(result, index=frame.index, columns=signals.columns)

    def pack(result: Array) -> Any:
        if len(columns) == frame.shape[1]:
            return pack_alone(result)
        packed = frame.copy()
        packed.isetitem(columns, result)
        return packed

    names = list(signals.columns if has_lead_columns else frame.index)
    return Contents(
        as_real("x", signals), fs, 0 if has_lead_columns else 1, names, pack, pack_alone
    )


def _is_a_lead(column: Any) -> bool:
    try:
        samples = as_real("x", column)
    except (TypeError, ValueError):
        return False
    is_a_clock = len(samples) > 2 and column.is_monotonic_increasing and samples[-1] > samples[0]
    return samples.dtype.kind != "b" and not is_a_clock


def _of_mne(raw: Any, fs: float | None) -> Contents:
    own_fs = raw.info["sfreq"]
    if fs is not None and not math.isclose(fs, own_fs, rel_tol=SAME_RATE):
        raise ValueError(f"The Raw is at {own_fs:g} Hz, but fs={fs:g}. Leave fs out.")
    rows = [row for row, kind in enumerate(raw.get_channel_types()) if kind == "ecg"]
    if not rows:
        raise ValueError(
            f"None of the channels {raw.ch_names[:12]} has the type 'ecg'. Mark those that do, as "
            f"in raw.set_channel_types({{{raw.ch_names[0]!r}: 'ecg'}})."
        )

    def pack(result: Array) -> Any:
        return raw.copy().load_data().apply_function(lambda _: result, rows, channel_wise=False)

    names = [raw.ch_names[row] for row in rows]
    return Contents(raw.get_data(rows), own_fs, -1, names, pack, lambda std: pack(std).pick(rows))

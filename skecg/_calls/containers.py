"""Taking signals out of a table, a Recording or MNE's objects, and putting results back alike."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skecg._core import MOST_LEADS, SAME_RATE, Array
from skecg._core.signals import as_real
from skecg._runner.blocks import stretches_between

_SKIPPED_BY_MNE = ("edge", "bad_acq_skip")  # the annotations at which its own filters stop


class Contents(NamedTuple):
    """The signals of a container, and how to pack a result like them.

    `pack` puts a result in the place of the signals, and `pack_alone` leaves out all else. Any
    `segments`, as (start, stop), were recorded apart. The container counts from `first_sample`.
    """

    signals: Any
    fs: float
    axis: int
    names: list[Any] | None = None
    pack: Callable[[Any], Any] = lambda result: result
    pack_alone: Callable[[Any], Any] = lambda result: result
    segments: Sequence[tuple[int, int]] = ()
    first_sample: int = 0


def unpack(x: Any, fs: float | None, axis: int) -> Contents:
    """No library is imported here, so containers are known by their attributes."""
    if hasattr(x, "get_channel_types") and hasattr(x, "get_data"):
        return _of_mne(x, _own_rate(x.info["sfreq"], fs))
    if hasattr(x, "with_signals"):
        return Contents(x.signals, _own_rate(x.fs, fs), -1, x.leads, x.with_signals, x.with_signals)
    if fs is None:
        raise ValueError("fs is needed: pass the sampling rate in Hz, which x does not hold.")
    if hasattr(x, "iloc") and x.ndim == 2:
        return _of_frame(x, fs, axis)
    if hasattr(x, "iloc") and len(x) and np.ndim(x.iloc[0]) == 0:

        def pack(result: Array) -> Any:
            return type(x)(result, index=x.index, name=x.name)

        return Contents(x, fs, axis, None if x.name is None else [x.name], pack, pack)
    return Contents(x, fs, axis)


def _own_rate(own: float, given: float | None) -> float:
    if given is not None and not math.isclose(given, own, rel_tol=SAME_RATE):
        raise ValueError(f"x is at {own:g} Hz, but fs={given:g}. Leave fs out.")
    return own


def _of_frame(frame: Any, fs: float, axis: int) -> Contents:
    """A tall table has a lead in each column, and a wide one a signal in each row."""
    from skecg.io._frames import ecg_columns

    has_lead_columns = axis in (0, -2) or (axis == -1 and frame.shape[1] <= MOST_LEADS < len(frame))
    if not (columns := ecg_columns(frame, fs, has_lead_columns)):
        raise ValueError(
            f"None of the columns {list(frame.columns[:12])} is plainly ECG. Put 'ECG' in the "
            "names of those that are, or pass their .to_numpy().T."
        )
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
    return Contents(as_real("x", signals), fs, int(not has_lead_columns), names, pack, pack_alone)


def _of_mne(x: Any, fs: float) -> Contents:
    """Raw, Epochs or Evoked."""
    rows = [row for row, kind in enumerate(x.get_channel_types()) if kind == "ecg"]
    if not rows:
        raise ValueError(
            f"None of the channels {x.ch_names[:12]} has the type 'ecg'. Mark those that do, as "
            f"in raw.set_channel_types({{{x.ch_names[0]!r}: 'ecg'}})."
        )
    x = x.copy().load_data() if hasattr(x, "load_data") else x

    def pack(result: Array) -> Any:
        def with_result(every: Array) -> Array:
            every = every.copy()
            every[..., rows, :] = np.where(np.isnan(result), every[..., rows, :], result)
            return every

        return x.copy().apply_function(with_result, np.arange(len(x.ch_names)), channel_wise=False)

    signals, names = x.get_data(rows), [x.ch_names[row] for row in rows]
    contents = Contents(signals, fs, -1, names, pack, lambda std: pack(std).pick(rows))
    if not hasattr(x, "first_samp"):
        return contents
    skipped = [a for a in x.annotations if a["description"].lower().startswith(_SKIPPED_BY_MNE)]
    times = [a["onset"] - x.first_time + np.array([0, a["duration"]]) for a in skipped]
    spans = np.round(np.reshape(times, (-1, 2)) * fs).astype(int).clip(0, x.n_times)
    spans[:, 1] = np.maximum.accumulate(spans[:, 1])
    for start, stop in spans:
        signals[:, start:stop] = np.nan
    segments = stretches_between(spans, x.n_times) if skipped else ()
    return contents._replace(segments=segments, first_sample=x.first_samp)

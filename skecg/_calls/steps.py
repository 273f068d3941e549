"""Running a chain of steps on what a user passed."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import clone

from skecg._calls.containers import unpack
from skecg._calls.recipes import build, recipe_named, steps_of
from skecg._core import SAME_RATE, SIGNAL, Array, Estimate, Fields
from skecg._core.checks import check_number, check_rate
from skecg._core.signals import (
    as_real,
    axis_within,
    check_time_is_last,
    comes_as_list,
    float_dtype,
    is_list_of_recordings,
)
from skecg.denoisers._base import BaseDenoiser, check_gives

if TYPE_CHECKING:
    import pandas as pd


class Call:
    """The arguments that `denoise`, `assess` and `find_beats` share.

    `signals` are the recordings of a list, or else the one array, with time last.
    """

    def __init__(
        self, x: Any, fs: float | None, denoiser: Any, axis: int, needs: str, by_record: bool = True
    ) -> None:
        self.contents = unpack(x, fs, axis)
        self.fs = self.contents.fs
        self.steps = steps_at_rate(denoiser, self.fs)
        check_gives(self.steps[-1] if self.steps else None, needs)
        x, axis = self.contents.signals, self.contents.axis
        # An array is denoised the same whatever its rows are, but beats and grades are by record.
        self.is_list = comes_as_list(x) or (by_record and is_list_of_recordings(x))
        arrays = [as_real("x", part) for part in (x if self.is_list else [x])]
        self.n_axes = n_axes = min(array.ndim for array in arrays) + self.is_list
        if axis == -1 and self.steps and n_axes > 1:
            axis = getattr(self.steps[0], "axis", -1)
        check_number("axis", axis, -n_axes, n_axes - 1, integer=True)
        self.time_axis = axis_within(axis) if self.is_list else axis
        self.signals = [np.moveaxis(array, self.time_axis, -1) for array in arrays]
        other_axis = n_axes - 2 if axis % n_axes == n_axes - 1 else n_axes - 1
        for array in self.signals:
            check_time_is_last(array.shape, f"Pass axis={other_axis}", strict=True)

    def estimate(self, fields: Fields) -> list[Estimate]:
        if not (segments := self.contents.segments):
            return run_steps(self.signals, self.steps, fields)
        (x,) = self.signals
        whole = np.full((len(fields), *x.shape), np.nan)
        parts = run_steps([x[:, start:stop] for start, stop in segments], self.steps, fields)
        for (start, stop), part in zip(segments, parts, strict=True):
            whole[..., start:stop] = part[: len(fields)]
        return [Estimate(*whole)]

    def recordings(self) -> Iterator[tuple[Array, list[Estimate]]]:
        """Each one's (leads, times), and all that can be estimated of each lead."""
        if self.n_axes > 3:
            raise ValueError(f"x must have at most 3 axes; got shape {self.signals[0].shape}.")
        fields = self.steps[-1]._fields
        for x, estimate in zip(self.signals, self.estimate(fields), strict=True):
            shape = (-1, *np.atleast_2d(x).shape[-2:])
            arrays = (array.reshape(shape) for array in (x, *estimate[: len(fields)]))
            for leads, *parts in zip(*arrays, strict=True):
                yield leads, list(map(Estimate, *parts))

    def joined(self, tables: "list[pd.DataFrame]") -> "pd.DataFrame":
        """One for each recording, with a column ``record`` if there are several."""
        import pandas as pd

        if not self.is_list and self.n_axes < 3:
            return tables[0]
        table = pd.concat(dict(enumerate(tables)), names=["record"])
        return table.reset_index(0).reset_index(drop=True)


def run_steps(
    signals: list[Array], steps: Sequence[Any], fields: Fields = SIGNAL
) -> list[Estimate]:
    """The last step gives the `fields`."""
    if not steps:
        return [Estimate(x.astype(float_dtype(x))) for x in signals]
    *earlier, last = steps
    if earlier:
        signals = [estimate.signal for estimate in run_steps(signals, earlier)]
    if isinstance(last, BaseDenoiser):
        return last._estimate(signals, fields)
    return [Estimate(_transform_rows(last, x)) for x in signals]


def _transform_rows(step: Any, signals: Array) -> Array:
    rows = np.asarray(step.transform(signals.reshape(-1, signals.shape[-1])))
    if rows.size != signals.size:
        raise ValueError(
            f"{step!r} changes the signal's shape, so it is no denoiser. Pass only the "
            "denoising steps of a Pipeline, such as pipeline[:1]."
        )
    return rows.reshape(signals.shape)


def steps_at_rate(denoiser: Any, fs: float) -> list[Any]:
    """The transformers that `denoiser` runs, checked to be meant for a signal at `fs`."""
    check_rate(fs)
    if denoiser is None or isinstance(denoiser, str):
        denoiser = build(recipe_named("ecg" if denoiser is None else denoiser), fs)
    steps = [_with_a_rate(step, fs) for step in steps_of(denoiser)]
    for step in steps:
        if isinstance(step, BaseDenoiser):
            step._check_all_parameters()
            if not math.isclose(step.fs, fs, rel_tol=SAME_RATE):
                name = type(step).__name__
                raise ValueError(
                    f"{name} has fs={step.fs:g}, but the signal has fs={fs:g}. Make it with "
                    f"{name}(fs={fs:g}), and scale any half-widths that are given in samples."
                )
    return steps


def _with_a_rate(step: Any, fs: float) -> Any:
    lacks_one = isinstance(step, BaseDenoiser) and step.fs is None
    return clone(step).set_params(fs=fs) if lacks_one else step

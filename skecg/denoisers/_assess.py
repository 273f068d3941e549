"""How far each second of a denoised signal can be trusted."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import as_list
from skecg._learned import GRADES, Quality, grade_seconds
from skecg.denoisers._denoise import (
    check_knows_its_error,
    comes_as_list,
    run_steps,
    steps_at_rate,
    with_time_last,
)

if TYPE_CHECKING:
    import pandas as pd


def assess(
    x: ArrayLike,
    fs: float,
    denoiser: Any = None,
    *,
    leads: Sequence[str] | None = None,
    axis: int = -1,
) -> "pd.DataFrame":
    """Grade each second of each lead by how sure `ECGDenoiser` is of its result.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times)
        A raw recording. A third axis in front, or a list, holds several.
    fs, denoiser, axis
        As in `denoise`. The denoiser must be, or end with, an `ECGDenoiser`.
    leads : list of str or None, default=None
        Names for the table. None takes the denoiser's `leads`, or else counts from 0.

    Returns
    -------
    DataFrame
        A row for each ``lead`` and ``second`` (and ``record``, if there are several), with
        the estimated ``snr_before`` and ``snr_after`` in dB, and a ``grade``: ``"good"``,
        ``"doubtful"`` (a beat may be lost, invented or bent; look at the raw signal), or
        ``"unusable"`` (the lead is off or missing, or no ECG can be made out).

    Examples
    --------
    >>> from skecg import assess
    >>> from skecg.datasets import make_ecg
    >>> x = make_ecg(20, random_state=0)
    >>> x[3600:5400] = 0  # The lead comes off.
    >>> assess(x, 360).grade[[3, 12]].tolist()
    ['good', 'unusable']
    """
    import pandas as pd

    steps = steps_at_rate(denoiser, fs)
    check_knows_its_error(steps)
    signals, _ = with_time_last(x, axis, steps)
    if signals[0].ndim + comes_as_list(x) > 3:
        raise ValueError(f"x must have at most 3 axes; got shape {signals[0].shape}.")
    recordings = list(zip(signals, *run_steps(signals, steps, with_std=True), strict=True))
    is_several = comes_as_list(x) or signals[0].ndim == 3
    if signals[0].ndim == 3:
        recordings = list(zip(*recordings[0], strict=True))
    tables = []
    for recording in recordings:
        noisy, denoised, std = (np.atleast_2d(part) for part in recording)
        given = steps[-1].leads if leads is None else leads
        names: list[Any] = list(range(len(noisy))) if given is None else as_list("leads", given)
        if len(names) != len(noisy):
            raise ValueError(f"leads must name each of the {len(noisy)} leads; got {leads!r}.")
        rows = zip(noisy, denoised, std, strict=True)
        tables.append(quality_table(names, [grade_seconds(*lead, fs) for lead in rows]))
    if not is_several:
        return tables[0]
    return (
        pd.concat(dict(enumerate(tables)), names=["record"]).reset_index(0).reset_index(drop=True)
    )


def quality_table(names: Sequence[Any], qualities: Sequence[Quality]) -> "pd.DataFrame":
    import pandas as pd

    lengths = [len(quality.grade) for quality in qualities]
    before, after, grade = (np.concatenate(column) for column in zip(*qualities, strict=True))
    columns = {
        "lead": np.repeat(names, lengths),
        "second": np.concatenate([np.arange(length) for length in lengths]),
        "snr_before": before,
        "snr_after": after,
        "grade": pd.Categorical.from_codes(grade, GRADES),
    }
    return pd.DataFrame(columns)

"""How far each second of a denoised signal can be trusted."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._calls.steps import Call
from skecg._core.checks import as_list
from skecg._learned.quality import GRADES, REASONS, Quality, grade_leads

if TYPE_CHECKING:
    import pandas as pd


def assess(
    x: ArrayLike,
    fs: float | None = None,
    denoiser: Any = None,
    *,
    leads: Sequence[str] | None = None,
    axis: int = -1,
) -> "pd.DataFrame":
    """Grade each second of each lead by how sure `ECGDenoiser` is of its result.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times)
        A raw recording, which may be a DataFrame, a `skecg.io.Recording` or MNE's Raw. A list
        holds several, and so does a third axis in front.
    fs : float or None, default=None
        Sampling rate in Hz, unless `x` holds its own.
    denoiser : ECGDenoiser, Pipeline that ends with one, or None, default=None
        None is ``ECGDenoiser(fs=fs)``.
    leads : list of str or None, default=None
        Names for the table. None takes those of `x` or of the denoiser, or counts from 0.
    axis : int, default=-1
        The time axis of `x`.

    Returns
    -------
    DataFrame
        A row for each ``lead`` and ``second`` (and ``record``, if there are several), with
        the estimated ``snr_before`` and ``snr_after`` in dB, and a ``grade``: ``"good"``,
        ``"doubtful"`` (a beat may be lost, invented or bent; look at the raw signal), or
        ``"unusable"`` (the lead is off or missing, or no ECG can be made out).

        The ``reason`` is empty for a good second. Otherwise it is ``"noise"``, ``"gap"``
        (missing, or filled by a straight line), ``"lead off"``, ``"clipped"``, ``"glitch"``
        (samples at the rail were replaced), or one of three that may be the heart's doing, and
        must not be dropped unseen: ``"no beats"`` (for 4 s or more: a long pause, or no ECG),
        ``"ventricular rhythm"`` (it looks like tachycardia, flutter or fibrillation) and
        ``"unusual shape"`` (the network is unsure of it, but removed next to nothing).

    Examples
    --------
    >>> from skecg import assess
    >>> from skecg.datasets import make_ecg
    >>> x = make_ecg(20, random_state=0)
    >>> x[3600:5400] = 0  # The lead comes off.
    >>> assess(x, 360).loc[[3, 12], ["grade", "reason"]].to_numpy().tolist()
    [['good', ''], ['unusable', 'lead off']]
    """
    call = Call(x, fs, denoiser, axis, needs="std")
    given = next(
        (n for n in (leads, call.contents.names, call.steps[-1].leads) if n is not None), None
    )

    tables = []
    for noisy, estimates in call.recordings():
        names: list[Any] = list(range(len(noisy))) if given is None else as_list("leads", given)
        if len(names) != len(noisy):
            raise ValueError(f"leads must name each of the {len(noisy)} leads; got {leads!r}.")
        tables.append(quality_table(names, grade_leads(noisy, estimates, call.fs)))
    return call.joined(tables)


def quality_table(names: Sequence[Any], qualities: Sequence[Quality]) -> "pd.DataFrame":
    import pandas as pd

    lengths = [len(quality.grade) for quality in qualities]
    before, after, grade, reason, _ = (
        np.concatenate(column) for column in zip(*qualities, strict=True)
    )
    columns = {
        "lead": np.repeat(names, lengths),
        "second": np.concatenate([np.arange(length) for length in lengths]),
        "snr_before": before,
        "snr_after": after,
        "grade": pd.Categorical.from_codes(grade, GRADES),
        "reason": pd.Categorical.from_codes(reason, REASONS),
    }
    return pd.DataFrame(columns)

"""The network's own R peaks."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._calls.steps import Call
from skecg._core.checks import check_number
from skecg._core.dsp import runs
from skecg._learned.beats import Beats, are_of_one_heart, count_beats
from skecg._learned.quality import REASONS, grade_leads

if TYPE_CHECKING:
    import pandas as pd


def find_beats(
    x: ArrayLike,
    fs: float | None = None,
    denoiser: Any = None,
    *,
    threshold: float = 0.5,
    axis: int = -1,
    return_uncounted: bool = False,
) -> Any:
    """Find the R peaks of a raw recording, with the network inside `ECGDenoiser`.

    The leads vote together, each by how clear it is at the time. Beats cannot be counted in
    a gap, in overwhelming noise or in ventricular fibrillation. Take intervals from the column
    ``interval``, which is NaN there, and not from the differences between times.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times)
        A raw recording, which may be a DataFrame, a `skecg.io.Recording` or MNE's Raw. A list
        holds several, and so does a third axis in front.
    fs : float or None, default=None
        Sampling rate in Hz, unless `x` holds its own.
    denoiser : ECGDenoiser, Pipeline that ends with one, or None, default=None
        For other weights or more threads. None is ``ECGDenoiser(fs=fs)``.
    threshold : float, default=0.5
        The least probability of a beat. Lowering it misses fewer beats, and invents more.
    axis : int, default=-1
        The time axis, as in `denoise`.
    return_uncounted : bool, default=False
        Also return the stretches in which beats cannot be counted.

    Returns
    -------
    beats : DataFrame
        A row for each beat, with its ``sample``, its ``time``, its ``probability``, and the
        ``interval`` since the last in seconds; and its ``record``, if there are several.
    uncounted : DataFrame
        The ``start`` and ``stop`` of each stretch in seconds, and its ``reason``, as in `assess`.
        Anywhere else, a time with no beats is a pause.

    See Also
    --------
    assess : Says in which seconds a beat may have been lost or invented.

    Examples
    --------
    >>> from skecg import find_beats
    >>> from skecg.datasets import add_noise, make_ecg
    >>> ecg, peaks, _ = make_ecg(20, random_state=0, return_beats=True)
    >>> beats = find_beats(add_noise(ecg, 360, "ma", snr=5, random_state=0), 360)
    >>> len(beats) == len(peaks), int(abs(beats["sample"] - peaks).max()) <= 3
    (True, True)
    """
    check_number("threshold", threshold, 0, 1, above=True)
    call = Call(x, fs, denoiser, axis, needs="beats")
    found = []
    for noisy, leads in call.recordings():
        if not are_of_one_heart(leads, call.fs):
            raise ValueError(
                f"The {len(leads)} rows of x share no beats, so they are not leads of one heart. "
                "Pass several records as a list, list(x), or with an axis of leads, x[:, None]."
            )
        found.append(count_beats(leads, grade_leads(noisy, leads, call.fs), call.fs, threshold))
    for start, _ in call.contents.segments[1:]:  # No interval spans a join.
        found[0].uncounted[int(start / call.fs)] = REASONS.index("gap")
    beats = call.joined([beat_table(each, call.fs) for each in found])
    beats["sample"] += call.contents.first_sample  # as in MNE's own events
    return (beats, call.joined(list(map(_uncounted_table, found)))) if return_uncounted else beats


def beat_table(beats: Beats, fs: float) -> "pd.DataFrame":
    import pandas as pd

    columns = {
        "sample": beats.samples,
        "time": beats.samples / fs,
        "probability": beats.probabilities,
        "interval": beats.intervals(fs),
    }
    return pd.DataFrame(columns)


def _uncounted_table(beats: Beats) -> "pd.DataFrame":
    import pandas as pd

    rows = [
        (start, stop, REASONS[reason])
        for reason in np.unique(beats.uncounted[beats.uncounted > 0])
        for start, stop in runs(beats.uncounted == reason).tolist()
    ]
    return pd.DataFrame(sorted(rows), columns=["start", "stop", "reason"])

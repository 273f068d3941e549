"""The network's own R peaks."""

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from skecg._calls.steps import Call
from skecg._core import check_number
from skecg._learned.beats import Beats, pick_beats

if TYPE_CHECKING:
    import pandas as pd


def find_beats(
    x: ArrayLike,
    fs: float | None = None,
    denoiser: Any = None,
    *,
    threshold: float = 0.5,
    axis: int = -1,
) -> "pd.DataFrame":
    """Find the R peaks of a raw recording, with the network inside `ECGDenoiser`.

    Several leads vote together, each by how clear it is at the time. Ventricular
    fibrillation has no beats; what is found in it means nothing. Many waves of a
    ventricular flutter are missed.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times)
        A raw recording, which may be a DataFrame or MNE's Raw. A third axis in front, or a
        list of recordings of different lengths, holds several.
    fs : float or None, default=None
        Sampling rate in Hz, which only a Raw makes needless.
    denoiser : ECGDenoiser, Pipeline that ends with one, or None, default=None
        For other weights or more threads. None is ``ECGDenoiser(fs=fs)``.
    threshold : float, default=0.5
        The least probability of a beat. Lowering it misses fewer beats, and invents more.
    axis : int, default=-1
        The time axis, as in `denoise`.

    Returns
    -------
    DataFrame
        A row for each beat, with its ``sample``, its ``time`` in seconds and its
        ``probability``; and its ``record``, if there are several.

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
    return call.tabulate(
        lambda _, leads: beat_table(pick_beats(leads, call.fs, threshold), call.fs)
    )


def beat_table(beats: Beats, fs: float) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(
        {"sample": beats.samples, "time": beats.samples / fs, "probability": beats.probabilities}
    )

"""Signals before and after denoising."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import signal

from skecg._core import MOST_LEADS, Array
from skecg._core.checks import check_number, check_rate
from skecg._core.signals import as_real, check_time_is_last
from skecg._learned.quality import GRADES
from skecg.plot._figure import sized
from skecg.plot._paper import Excerpt, draw_on_paper
from skecg.plot._style import DENOISED, RAW, REMOVED

_COLOURS = {"Before": RAW, "After": DENOISED, "Removed": REMOVED}


def before_after(
    before: ArrayLike,
    after: ArrayLike,
    fs: float,
    *,
    leads: Sequence[str] | None = None,
    unit: str | Sequence[str] = "mV",
    start: float = 0.0,
    duration: float = 10.0,
    title: str = "",
    quality: Any = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw a recording before and after, on ECG paper at 25 mm/s and 10 mm/mV.

    One or two leads are drawn before, after, and as what was removed. More are drawn over
    their raw signal in grey, and the standard twelve as three rows of four with a rhythm
    strip. A signal too tall or too long for the page is drawn at a smaller, stated scale.

    Parameters
    ----------
    before, after : array-like of shape (n_times,) or (n_leads, n_times)
        The signals.
    fs : float
        Sampling rate in Hz.
    leads : list of str or None, default=None
        The name of each lead.
    unit : str or list of str, default="mV"
        Of all leads, or of each. With any that is no voltage, the page says "not calibrated".
    start, duration : float, default=0.0 and 10.0
        The seconds to show.
    title : str, default=""
        The record's name.
    quality : DataFrame or None, default=None
        The table of `skecg.assess` for `before`. Seconds not graded good are shaded.
    figure : Figure or None, default=None
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. Save it with its ``savefig``.

    Examples
    --------
    >>> from skecg import denoise, plot
    >>> from skecg.datasets import add_noise, make_ecg
    >>> noisy = add_noise(make_ecg(), 360, "ma", snr=5)
    >>> [axes.get_title("left") for axes in plot.before_after(noisy, denoise(noisy, 360), 360).axes]
    ['Before', 'After', 'Removed']
    """
    pair = _as_pair(before, after, fs)
    check_number("start", start, 0, (pair[0].shape[1] - 1) / fs)
    check_number("duration", duration, 0, above=True)
    first = round(start * fs)
    shown = slice(first, first + max(2, round(duration * fs)))
    names = _for_each_lead("leads", [""] * len(pair[0]) if leads is None else leads, len(pair[0]))
    units = _for_each_lead("unit", unit, len(names))
    flagged = [{}] * len(names) if quality is None else _flagged_seconds(quality, len(names))
    excerpt = Excerpt(pair[0][:, shown], pair[1][:, shown], fs, first, names, units, flagged)
    return draw_on_paper(excerpt, title, figure)


def _flagged_seconds(quality: Any, n_leads: int) -> list[Any]:
    # By position, since names may repeat.
    leads = [rows for _, rows in quality.groupby((quality["second"].diff() != 1).cumsum())]
    if len(leads) != n_leads:
        raise ValueError(f"quality must be skecg.assess's table for these {n_leads} lead(s).")
    return [
        {
            second: GRADES.index(grade)
            for second, grade in rows[["second", "grade"]].to_numpy()
            if grade != "good"
        }
        for rows in leads
    ]


def spectra(
    before: ArrayLike,
    after: ArrayLike,
    fs: float,
    *,
    unit: str = "mV",
    figure: Figure | None = None,
) -> Figure:
    """Draw the power spectra before and after, and of what was removed, averaged over leads.

    Parameters
    ----------
    before, after : array-like of shape (n_times,) or (n_leads, n_times)
        The signals. Gaps are left out.
    fs : float
        Sampling rate in Hz.
    unit : str, default="mV"
        Of the signals, for the axis.
    figure : Figure or None, default=None
        An empty figure to draw on.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. Save it with its ``savefig``.

    Examples
    --------
    >>> from skecg import denoise, plot
    >>> from skecg.datasets import add_noise, make_ecg
    >>> noisy = add_noise(make_ecg(), 360, "mains")
    >>> figure = plot.spectra(noisy, denoise(noisy, 360, "powerline"), 360)
    """
    noisy, denoised = _as_pair(before, after, fs)
    figure = sized(figure, 9, 4.5)
    axes = figure.subplots()
    length = min(noisy.shape[1], round(4 * fs))
    for x, (label, colour) in zip(
        (noisy, denoised, noisy - denoised), _COLOURS.items(), strict=True
    ):
        frequencies, _, power = signal.spectrogram(x, fs, "hann", length, length // 2)
        segments = np.moveaxis(power, 1, -1).reshape(-1, len(frequencies))
        whole = segments[np.isfinite(segments).all(axis=1)]
        if whole.any():
            axes.loglog(frequencies[1:], whole.mean(axis=0)[1:], colour, label=label, linewidth=1)
    axes.set_xlabel("Frequency (Hz)")
    axes.set_ylabel(f"Power ({unit or 'unit'}²/Hz)", parse_math=False)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(color="0.9", which="both")
    if axes.lines:
        axes.legend()
    else:
        axes.set_title("No spectrum: the signal is flat or missing")
    return figure


def _as_pair(before: ArrayLike, after: ArrayLike, fs: float) -> tuple[Array, Array]:
    check_rate(fs)
    noisy, denoised = np.atleast_2d(as_real("before", before), as_real("after", after))
    check_time_is_last(noisy.shape, "Pass each array's .T")
    if noisy.shape != denoised.shape or noisy.ndim > 2 or len(noisy) > MOST_LEADS:
        raise ValueError(
            f"before and after must be one recording of up to {MOST_LEADS} leads, in the same "
            f"shape; got {noisy.shape} and {denoised.shape}."
        )
    return noisy, denoised


def _for_each_lead(name: str, given: str | Sequence[str], n_leads: int) -> list[str]:
    values = [given] * n_leads if isinstance(given, str) else list(given)
    if len(values) != n_leads:
        raise ValueError(f"{name} must have an entry for each of {n_leads} leads; got {given!r}.")
    return values

"""Signals before and after denoising."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import signal

from skecg._core import MOST_LEADS, Array, as_real, check_number, check_rate, check_time_is_last
from skecg.io import volts_per
from skecg.plot._figure import sized

_COLOURS = {"Before": "0.25", "After": "#0b4f9c", "Removed": "#8a5a00"}
_LARGE_BOX = (0.2, 0.5)  # seconds, mV
_MOST_LINES = 320  # of the grid, along one axis


def before_after(
    before: ArrayLike,
    after: ArrayLike,
    fs: float,
    *,
    leads: Sequence[str] | None = None,
    unit: str | Sequence[str] = "mV",
    start: float = 0.0,
    duration: float = 10.0,
    figure: Figure | None = None,
) -> Figure:
    """Draw each lead before and after, and what was removed, at one scale on ECG paper.

    Parameters
    ----------
    before, after : array-like of shape (n_times,) or (n_leads, n_times)
        The signals.
    fs : float
        Sampling rate in Hz.
    leads : list of str or None, default=None
        The name of each lead.
    unit : str or list of str, default="mV"
        Of all leads, or of each. Any voltage is drawn in mV, in boxes of 0.2 s by 0.5 mV.
    start, duration : float, default=0.0 and 10.0
        The seconds to show.
    figure : Figure or None, default=None
        An empty figure to draw on.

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
    return draw_leads(pair[0][:, shown], pair[1][:, shown], fs, first, names, units, figure)


def draw_leads(
    before: Array,
    after: Array,
    fs: float,
    first: int,
    names: Sequence[str],
    units: Sequence[str],
    figure: Figure | None,
) -> Figure:
    """`before_after` of an excerpt that begins at sample `first`."""
    time = (first + np.arange(before.shape[1])) / fs
    side_by_side = len(names) > 2
    if side_by_side:
        figure = sized(figure, 20, 0.8 + 1.15 * len(names))
        grid = figure.subplots(len(names), 3, sharex=True)
    else:
        figure = sized(figure, 12, 0.5 + 5 * len(names))
        grid = figure.subplots(3 * len(names), sharex=True).reshape(-1, 3)
    for index, (row, name, unit) in enumerate(zip(grid, names, units, strict=True)):
        volts = volts_per(unit)
        traces = np.array([before[index], after[index], before[index] - after[index]], float)
        traces *= 1000 * volts if volts else 1
        known = [trace[np.isfinite(trace)] if np.isfinite(trace).any() else [0] for trace in traces]
        reach = 0.55 * (max(map(np.ptp, known)) or 1.0)
        for axes, trace, values, (title, colour) in zip(
            row, traces, known, _COLOURS.items(), strict=True
        ):
            middle = (np.min(values) + np.max(values)) / 2
            axes.set(xlim=(time[0], time[-1] + 1 / fs), ylim=(middle - reach, middle + reach))
            _draw_paper(axes, calibrated=bool(volts), fine=not side_by_side)
            axes.plot(time, trace, color=colour, linewidth=0.8)
            if not side_by_side or index == 0:
                axes.set_title(title, loc="left", fontsize="medium")
            if not side_by_side or axes is row[0]:
                label = "mV" if volts else unit or "no unit"
                axes.set_ylabel(f"{name} ({label})" if name else label, parse_math=False)
    boxes = "; large boxes are 0.2 s by 0.5 mV" if all(map(volts_per, units)) else ""
    figure.supxlabel(f"Time (s){boxes}", fontsize="medium")
    return figure


def _draw_paper(axes: Axes, calibrated: bool, fine: bool) -> None:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    for share, colour in [(0.2, "#fbe4e4")] * fine + [(1, "#f1b5b5")]:
        style = {"colors": colour, "linewidths": 0.5, "zorder": 0}
        axes.vlines(_multiples(share * _LARGE_BOX[0], left, right), bottom, top, **style)  # type: ignore[arg-type]
        if calibrated:
            axes.hlines(_multiples(share * _LARGE_BOX[1], bottom, top), left, right, **style)  # type: ignore[arg-type]


def _multiples(step: float, low: float, high: float) -> Array:
    """None, if they would be too dense to see."""
    if high - low > _MOST_LINES * step:
        return np.empty(0)
    return step * np.arange(np.ceil(low / step), high / step)


def spectra(
    before: ArrayLike,
    after: ArrayLike,
    fs: float,
    *,
    unit: str = "mV",
    figure: Figure | None = None,
) -> Figure:
    """Draw the power spectra before and after, and of what was removed, averaged over leads.

    Parameters are those of `before_after`. Gaps are left out.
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
    axes.set(xlabel="Frequency (Hz)", ylabel=f"Power ({unit or 'unit'}²/Hz)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(color="0.9", which="both")
    if axes.lines:
        axes.legend()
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

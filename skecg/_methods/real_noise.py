"""Finding out what the noise is like, and joining a method's two branches to suit it.

The white branch is the paper's method. The coloured branch removes what does not repeat, as far as
the safeguards allow. Noise may be of both kinds, so each has a share at each time, with no jump.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skecg._core import BASELINE, Array, Level
from skecg._core.dsp import highpass, median, ramp
from skecg._core.memo import reusable
from skecg._methods.bands import CENTRES, octaves, periods, white_powers
from skecg._methods.repetition import Matching, Repetition, find_repetition
from skecg._methods.safeguards import safely_removable

CONTEXT = 10.0  # seconds either side that the noise's level and colour are judged by
_WINDOW = 2.0  # seconds in a spectrum
_ABOVE_THE_ECG = (75.0, 150.0)  # Hz; at a low rate, the top octave stands in
_COLOUR_SPAN = 3.0  # seconds; a median over fewer would take an ectopic beat for noise
_COLOURED = (3.0, 12.0)  # colours between which the coloured branch comes in
_MOSTLY_COLOURED = (1.15, 2.0)  # likewise, of all bands together
_NO_LONGER_WHITE = (15.0, 60.0)  # and the white one drops out, having next to nothing to remove
_LEAST_COLOURED = 0.25  # share of the coloured branch, which helps a little even in white noise
_PILOT_NOISE = 1.5  # noise powers at which a gain is a half; a pilot holds some noise itself
_MUSCLE_BAND = int(np.searchsorted(CENTRES, 24.0))


class Settings(NamedTuple):
    """What every non-local method is told. P and M are in samples."""

    fs: float
    patch: int
    search: int
    bandwidth: float
    noise: str  # which branches run: "white", "coloured", or both for "auto"
    sigma_of: Callable[[Array], Level]  # for any stretch of the signal
    is_sigma_given: bool
    peak_to_peak: float  # of the whole signal
    matching: Matching  # for the coloured branch


def analyse(x: Array, fs: float) -> tuple[Repetition, float]:
    """What repeats in `x` above its baseline, and the unit that this is in."""
    above = highpass(x, fs, BASELINE)
    unit = float(np.abs(above).max()) or 1.0  # First, so that no square overflows.
    unit *= float(np.std(above / unit)) or 1.0
    return find_repetition(above / unit, fs), unit


def by_kind_of_noise(
    x: Array,
    settings: Settings,
    white: Callable[[Array, Level], Array],
    coloured: Callable[[Repetition], Array],
    second_stage: float = 0.6,
) -> Array:
    """Run the `white` branch, the `coloured` one, or both. The baseline stays.

    `second_stage` is the share of the white branch's result that Wiener gains refine, as in BM3D.
    They restore much of a rare wave, and clean around it. Some methods do much of that themselves.
    """
    if settings.noise == "white":
        return white(x, settings.sigma_of(x))
    fs = settings.fs
    found, unit = analyse(x, fs)
    if settings.noise == "coloured":
        noise = octaves(found.signal - coloured(found), fs)
        return x - unit * safely_removable(noise, found).astype(np.float64)
    signal, frames = found.signal.astype(np.float64), found.frames
    repeating = coloured(found)
    colours = _colours(found)
    removed = np.zeros(len(x))
    if (white_share := 1 - ramp(colours[_MUSCLE_BAND], *_NO_LONGER_WHITE)).any():
        sigma = settings.sigma_of(x)
        estimate = white(unit * signal, sigma) / unit
        refined = _wiener(found, (estimate + repeating) / 2, sigma / unit)
        estimate += second_stage * (refined - estimate)
        removed = frames.at_samples(white_share) * (signal - estimate)
    coloured_shares = frames.at_samples(np.maximum(_coloured_shares(colours, fs), _LEAST_COLOURED))
    rest = coloured_shares * octaves(signal - removed - repeating, fs)
    return x - unit * (removed + safely_removable(rest, found))


def _wiener(found: Repetition, pilot: Array, sigma: Level) -> Array:
    """Empirical Wiener gains on the signal's bands, by those of a `pilot` estimate of it."""
    fs = found.frames.fs
    expected = np.square(octaves(pilot, fs))
    gains = expected / (expected + _PILOT_NOISE * white_powers(fs)[:, None] * np.square(sigma))
    gains[CENTRES < 3] = 1  # These hold little white noise, and the ST segment's level.
    return np.einsum("bt,bt->t", gains, found.bands)


def coloured_share(found: Repetition) -> float:
    """The share of the noise's power that is taken for coloured, from 0 to 1."""
    shares = _coloured_shares(_colours(found), found.frames.fs)
    return float(np.average(shares, weights=_noise_powers(found)))


def _coloured_shares(colours: Array, fs: float) -> Array:
    """Beside much white noise, a little that is coloured is as likely an irregular beat."""
    overall = np.average(colours, axis=0, weights=white_powers(fs))
    return ramp(colours, *_COLOURED) * ramp(overall, *_MOSTLY_COLOURED)


@reusable
def _colours(found: Repetition) -> Array:
    """(bands, frames): the noise's power, over what white noise at its floor would put there."""
    return _noise_powers(found) / (white_powers(found.frames.fs)[:, None] * _white_floor(found))


def _noise_powers(found: Repetition) -> Array:
    powers = found.frames.power(found.residual_bands, periods(CENTRES, 0.15))
    return found.frames.quantile(powers, _COLOUR_SPAN)


def _white_floor(found: Repetition) -> Array:
    """In each frame, the variance of white noise with the residual's spectrum above the ECG.

    A median over frequency ignores mains hum.
    """
    n_times, fs = found.frames.n_times, found.frames.fs
    size = min(max(round(_WINDOW * fs), 1), n_times)
    starts = np.linspace(0, n_times - size, 2 * n_times // size).astype(int)
    window = np.hanning(size + 2)[1:-1].astype(np.float32)
    spectra = fft.rfft(sliding_window_view(found.residual, size)[starts] * window)
    low, high = (int(f * size / fs) for f in (min(_ABOVE_THE_ECG[0], fs / 4), _ABOVE_THE_ECG[1]))
    # The median of a periodogram's bins is ln 2 of their mean.
    floors = median(np.abs(spectra[:, low : high + 1]) ** 2, 1) / np.log(2) / (window @ window)
    return np.interp(np.arange(0, n_times, found.frames.step), starts + size / 2, floors) + 1e-20

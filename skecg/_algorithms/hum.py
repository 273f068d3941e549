"""Finding mains hum in a stretch of signal, and following its amplitude and phase."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage, signal

from skecg._core import Array, filter_mirrored
from skecg._engine import Plan

MAINS = (50.0, 60.0)  # Hz
_LOWEST_ALIAS = 35.0  # Hz; a slower line is too much like the ECG itself
_SHORTEST = 0.5  # seconds in which a line can be told from a wave
_DRIFT = 0.02  # how far a line may lie from its nominal frequency, relatively
_WIDEST_DRIFT = 3.0  # Hz
_NEIGHBOURHOOD = 10.0  # Hz either side of a line
_PROMINENCE = 12.0  # a line's power over the upper quartile of its neighbourhood's
_FAINTEST = 0.01  # amplitude of a line, in standard deviations of its band
_REFITS = 2
_BIN = 0.1  # seconds between estimates of the envelope
_MEMORIES = (0.8, 1.5, 3, 6, 12, 24)  # widths, in bins, of the smoothers to choose from


def plan_without_hum(fs: float, mains: Sequence[float] = MAINS, n_harmonics: int = 10) -> Plan:
    """Look for hum in each half minute, and subtract it."""
    harmonics = {k * f for f in mains for k in range(1, n_harmonics + 1) if k * f <= fs / 2}
    aliases = {fs - f for f in mains if _LOWEST_ALIAS <= fs - f < f}
    lines, second = sorted(harmonics | aliases), round(fs)
    return Plan(
        lambda x: x - _find_hum(x, fs, lines), margin=second, block=30 * second, fade=second // 2
    )


def _find_hum(x: Array, fs: float, nominals: Sequence[float]) -> Array:
    """The sum of those lines near the `nominals`, in Hz, that stand out of the spectrum."""
    hum = np.zeros(len(x))
    if len(x) < _SHORTEST * fs or not nominals or np.ptp(x) == 0:
        return hum
    corner = 0.6 * min(nominals)
    fast = filter_mirrored(x - x.mean(), fs, lambda f: 1 - 1 / (1 + (f / corner) ** 16))
    fast /= (scale := fast.std() or 1.0)
    # Strong hum hides the QRS complexes, so the second round sees them better.
    for _ in range(2):
        weights = _quietness(fast - hum, fs)
        lines = _find_lines(weights * fast, fs, nominals)
        if not lines:
            return np.zeros(len(x))
        hum = np.zeros(len(x))
        for frequency in lines:
            hum += _follow(fast - hum, weights, frequency, fs)
        if np.median(np.abs(hum)) < 0.5 * np.median(np.abs(fast - hum)):
            break
    return hum * scale


def _quietness(x: Array, fs: float) -> Array:
    """Weights near one, that fall to zero over a QRS, so that it cannot make the fit ring."""
    power = ndimage.uniform_filter1d(x * x, max(3, round(0.06 * fs)))
    live = power[power > 1e-12]
    usual = np.median(live) if len(live) else 1.0
    return 1 / (1 + (power / (3 * usual)) ** 2)


def _find_lines(x: Array, fs: float, nominals: Sequence[float]) -> list[float]:
    """Frequencies of the prominent lines, strongest first."""
    length = fft.next_fast_len(2 * len(x), real=True)
    power = np.abs(fft.rfft(x * signal.windows.tukey(len(x), 0.25), length)) ** 2
    frequencies = fft.rfftfreq(length, 1 / fs)

    def around(centre: float, reach: float) -> slice:
        reach = max(reach, frequencies[1])
        return slice(*np.searchsorted(frequencies, [centre - reach, centre + reach]))

    peaks = set()
    for nominal in nominals:
        near = around(nominal, min(_DRIFT * nominal, _WIDEST_DRIFT))
        peak = near.start + int(power[near].argmax())
        usual = np.quantile(power[around(nominal, _NEIGHBOURHOOD)], 0.75)
        if power[peak] > _PROMINENCE * usual + (_FAINTEST * len(x) / 2) ** 2:
            peaks.add(peak)
    return [frequencies[peak] for peak in sorted(peaks, key=lambda peak: -power[peak])]


def _follow(x: Array, weights: Array, frequency: float, fs: float) -> Array:
    """One line. Each fit rides on the last one's drift, and so has less left to follow."""
    carrier = np.exp(2j * np.pi * frequency / fs * np.arange(len(x)))
    for _ in range(_REFITS):
        carrier *= _fit_envelope(x, weights, carrier, fs)
        size = np.abs(carrier)
        # Where the hum stops, keep a carrier for the next fit to work with.
        carrier /= np.minimum(size, 0.2 * size.max()) + 1e-30
        carrier /= np.abs(carrier).max() or 1.0
    return (_fit_envelope(x, weights, carrier, fs) * carrier).real


def _fit_envelope(x: Array, weights: Array, carrier: Array, fs: float) -> Array:
    """Local weighted least squares, over the span that best predicts left-out bins."""
    edges = np.linspace(0, len(x), round(len(x) / (_BIN * fs)) + 1).astype(int)
    terms = (
        weights * np.abs(carrier) ** 2,
        weights * x * carrier.conj(),
        weights * carrier.conj() ** 2,
    )
    sums = np.array([np.add.reduceat(term, edges[:-1]) for term in terms])
    mass, drive, image = sums

    def fit(memory: float, own_weight: float) -> Array:
        kernel = signal.windows.gaussian(2 * round(3 * memory) + 1, memory)
        kernel[len(kernel) // 2] = own_weight
        m, d, i = ndimage.convolve1d(sums, kernel, mode="constant")
        # The ridge matters only at the Nyquist frequency, where the phase is undefined.
        m = m.real * (1 + 1e-6) + 1e-12
        return 2 * (m * d - i * d.conj()) / (m**2 - np.abs(i) ** 2)

    def error(memory: float) -> float:
        left_out = fit(memory, own_weight=0)
        energy = mass * np.abs(left_out) ** 2 + left_out**2 * image.conj()
        return float(np.sum(energy / 2 - 2 * left_out * drive.conj()).real)

    envelope = fit(min(_MEMORIES, key=error), own_weight=1)
    return np.interp(np.arange(len(x)), (edges[:-1] + edges[1:] - 1) / 2, envelope)

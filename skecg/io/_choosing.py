"""Which channels are ECG, by their names, their units and their samples together."""

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy import signal

from skecg._core import GAUSSIAN_MAD, Array
from skecg._core.dsp import around, bridged, spread, zero_phase
from skecg.io._recording import Channel
from skecg.io._vocabulary import Naming, is_uncalibrated, naming_of, volts_per

_EXCERPT = 12.0  # seconds
_SHORTEST_TO_JUDGE = 2.5  # seconds in which beats can be told
_QRS_BAND = (7.0, 35.0)  # Hz
_QRS_REACH = 0.08  # seconds
_SHARPNESS = 0.28  # the least height of a QRS in that band, over the whole beat's
_SMOOTH = 0.12  # the most size in that band, over the whole signal's, of a slow wave

_MOST_NAMELESS = 16  # More than this, with no QRS in any, are hardly one person's leads.


class Shape(Enum):
    """From the most like an ECG to the least. Each value completes "it ..."."""

    QRS = "holds QRS complexes"
    UNCLEAR = "shows no clear QRS complexes"
    WAVE = "is a slow wave, as a pulse or breathing is"
    STEPS = "is a clock, a counter or a label"
    FLAT = "is flat or empty"


class Verdict(NamedTuple):
    is_ecg: bool
    reason: str


class _Company(NamedTuple):
    """What else a file holds. `n_open` channels were not settled by their names and units."""

    has_named: bool
    has_clear: bool
    has_others: bool
    n_open: int
    n_channels: int


def judge_channels(channels: Sequence[Channel], wanted: Sequence[str] | None) -> list[Verdict]:
    """A verdict on each channel: by what is `wanted`, or else by the evidence."""
    if wanted is not None:
        names = [channel.name for channel in channels]
        chosen = {index for lead in wanted for index in _find(lead, names)}
        return [
            Verdict(index in chosen, "it was chosen" if index in chosen else "it was not chosen")
            for index in range(len(channels))
        ]
    verdicts = {index: v for index, channel in enumerate(channels) if (v := _by_label(channel))}
    shapes = {index: _shape_of(c) for index, c in enumerate(channels) if index not in verdicts}
    named = [channels[index] for index, verdict in verdicts.items() if verdict.is_ecg]
    for index in [index for index, shape in shapes.items() if shape is Shape.QRS and named]:
        if _has_its_own_beat(channels[index], named[0]):  # as footfalls have
            verdicts[index] = Verdict(False, f"its spikes are out of step with {named[0].name}")
            del shapes[index]
    clear = [channels[index] for index, shape in shapes.items() if shape is Shape.QRS]
    company = _Company(
        has_named=any(verdict.is_ecg for verdict in verdicts.values()),
        has_clear=bool(clear),
        has_others=any(shape in (Shape.WAVE, Shape.STEPS) for shape in shapes.values()),
        n_open=len(shapes),
        n_channels=len(channels),
    )
    for index, shape in shapes.items():
        channel = channels[index]
        if shape is Shape.UNCLEAR and any(_beats_with(channel, lead) for lead in clear[:2]):
            verdicts[index] = Verdict(True, "it is noisy, but beats with the other leads")
        elif shape in (Shape.UNCLEAR, Shape.FLAT) and _may_be_a_poor_lead(channel, shape, company):
            verdicts[index] = Verdict(True, f"it {shape.value}, but nothing says that it is no ECG")
        else:
            verdicts[index] = Verdict(shape is Shape.QRS, f"it {shape.value}")
    return [verdicts[index] for index in range(len(channels))]


def _has_its_own_beat(channel: Channel, lead: Channel) -> bool:
    is_comparable = (channel.fs, len(channel.samples)) == (lead.fs, len(lead.samples))
    is_doubtful = is_comparable and naming_of(channel.name) is Naming.UNKNOWN
    return is_doubtful and _shape_of(lead) is Shape.QRS and not _beats_with(channel, lead)


def _by_label(channel: Channel) -> Verdict | None:
    """None where the name and the unit leave it open."""
    naming = naming_of(channel.name)
    if naming is Naming.OTHER:
        return Verdict(False, "it is named as something else")
    if not (volts_per(channel.unit) or is_uncalibrated(channel.unit)):
        return Verdict(False, f"its unit, {channel.unit}, is no voltage")
    if naming is not Naming.ECG:
        return None
    # A lead that is off may flicker between a few values, so a voltage is never doubted.
    if not volts_per(channel.unit) and _moves_in_steps(channel):
        return Verdict(False, f"it is named as ECG, but {Shape.STEPS.value}")
    return Verdict(True, "it is named as ECG")


def _may_be_a_poor_lead(channel: Channel, shape: Shape, company: _Company) -> bool:
    """Whether a channel with no QRS to show is still best taken for a noisy or flat lead."""
    naming = naming_of(channel.name)
    volts = volts_per(channel.unit)
    if naming is Naming.LIKELY:
        return shape is Shape.UNCLEAR or bool(volts)
    if company.has_named or company.has_others or company.n_open > _MOST_NAMELESS:
        return False
    if company.has_clear:
        return shape is Shape.FLAT and bool(volts)
    # No channel shows a QRS, as in fibrillation or heavy noise. Then more must speak for it.
    if len(channel.samples) < _SHORTEST_TO_JUDGE * channel.fs:
        return naming is Naming.NAMELESS or volts == 1e-3 or company.n_channels == 1
    return naming is Naming.NAMELESS and (company.n_open == 1 or volts == 1e-3)


def no_ecg_error(channels: Sequence[Channel]) -> ValueError:
    reasons = "; ".join(f"{c.name}: {c._origin.reason}" for c in channels[:6])
    names = [channel.name for channel in channels]
    return ValueError(f"no channel is plainly an ECG ({reasons}). {_how_to_choose(names)}")


def _find(lead: str, names: Sequence[str]) -> list[int]:
    for matches in (
        [index for index, name in enumerate(names) if name == lead],
        [index for index, name in enumerate(names) if name.casefold() == lead.casefold()],
        [index for index in range(len(names)) if str(index + 1) == lead],
    ):
        if matches:
            return matches
    raise ValueError(f"it has no channel {lead!r}. {_how_to_choose(names)}")


def _how_to_choose(names: Sequence[str]) -> str:
    listed = ", ".join(repr(name) for name in names[:40])
    return f"Choose with --leads (leads= in Python), by name or by number from 1, among {listed}."


def _shape_of(channel: Channel) -> Shape:
    """The most ECG-like of a few excerpts, since any one may be noisy."""
    shapes = set()
    for excerpt in _excerpts(channel):
        shapes.add(_shape_of_excerpt(excerpt, channel.fs))
        if Shape.QRS in shapes:
            break
    return next((shape for shape in Shape if shape in shapes), Shape.FLAT)


def _moves_in_steps(channel: Channel) -> bool:
    live = [excerpt for excerpt in _excerpts(channel) if np.ptp(excerpt)]
    return bool(live) and all(_is_steps(excerpt) for excerpt in live)


def _beats_with(channel: Channel, lead: Channel) -> bool:
    """Whether a noisy channel has a sharp wave at each of a clear lead's beats."""
    if (channel.fs, len(channel.samples)) != (lead.fs, len(lead.samples)):
        return False
    for excerpt, clear in zip(_excerpts(channel), _excerpts(lead), strict=False):
        beats = _sharp_peaks(_in_qrs_band(clear, lead.fs), lead.fs)
        if len(excerpt) == len(clear) and len(beats) >= 3:
            band = _in_qrs_band(excerpt, channel.fs)
            noise = np.median(np.abs(band)) / GAUSSIAN_MAD
            if np.median(around(band, beats, _QRS_REACH * lead.fs), axis=0).std() > noise:
                return True
    return False


def is_waveform(values: Array) -> bool:
    """Whether each value is near the last, as in a signal and not in a list of patients."""
    if len(values) < 8 or not np.ptp(values) or _is_steps(values):
        return False
    return bool(np.diff(values).var() < values.var())


def _excerpts(channel: Channel) -> Iterator[Array]:
    size = max(2, round(_EXCERPT * channel.fs))
    length = len(channel.samples)
    for start in spread(list(range(0, max(1, length - size + 1), size)), 5):
        excerpt = channel.samples[start : start + size]
        if np.isfinite(excerpt).sum() > 1:
            finite = bridged(np.where(np.isfinite(excerpt), excerpt, np.nan))
            yield finite / (np.abs(finite).max() or 1.0)


def _shape_of_excerpt(x: Array, fs: float) -> Shape:
    if not np.ptp(x):
        return Shape.FLAT
    if len(x) < _SHORTEST_TO_JUDGE * fs:
        return Shape.UNCLEAR
    if _is_steps(x):
        return Shape.STEPS
    if fs < 4 * _QRS_BAND[0]:
        return Shape.WAVE
    band = _in_qrs_band(x, fs)
    whole = zero_phase(x - x.mean(), fs, 0.7, _QRS_BAND[1])
    beats = _sharp_peaks(band, fs)
    if len(beats) >= max(2, len(x) / fs / 2.5):
        complexes = around(band, beats, _QRS_REACH * fs)
        template = np.median(complexes, axis=0)
        misfit = np.median(np.square(complexes - template).sum(axis=1))
        is_alike = misfit < 0.6 * (template @ template)
        is_spiky = np.abs(template).max() > 3.5 * np.median(np.abs(band))
        height = np.ptp(np.median(around(whole, beats, 3 * _QRS_REACH * fs), axis=0))
        if is_alike and is_spiky:
            return Shape.QRS if np.ptp(template) > _SHARPNESS * height else Shape.WAVE
    return Shape.WAVE if band.std() < _SMOOTH * whole.std() else Shape.UNCLEAR


def _is_steps(x: Array) -> bool:
    steps = np.diff(x)
    if len(steps) < 32:
        return False
    is_usual = np.isclose(steps, np.median(steps), rtol=1e-3, atol=0)
    return bool(len(np.unique(x)) <= 6 or is_usual.mean() > 0.95 or (steps >= 0).mean() > 0.98)


def _in_qrs_band(x: Array, fs: float) -> Array:
    return zero_phase(x - x.mean(), fs, *_QRS_BAND)


def _sharp_peaks(band: Array, fs: float) -> Array:
    """The tall peaks of whichever polarity is taller, one to a beat."""
    upright = band if np.quantile(band, 0.995) >= -np.quantile(band, 0.005) else -band
    peaks = signal.find_peaks(upright, distance=max(1, 0.22 * fs))[0]
    if not len(peaks):
        return peaks
    return peaks[upright[peaks] > 0.5 * np.quantile(upright[peaks], 0.85)]

"""The features of one recording, by name: its beats are found, and then its leads described."""

import numpy as np

from skecg._calls.find_beats import find_beats
from skecg._core import BASELINE, Array
from skecg._core.dsp import bridged, highpass, in_long_runs, is_stuck, vote_on_beats
from skecg._core.signals import has_std
from skecg.features._heartbeats import measure_heartbeats, trust_in_samples
from skecg.features._intervals import interval_features
from skecg.features._quality import doubt_features, quality_features, uncertainty_features
from skecg.features._shapes import shape_features, variety_features

_PLAIN = (0.3, 2.0)  # seconds between beats; beyond these the network is asked if it can count
_PAUSE = 1.5  # times the usual interval, likewise
_LOST = 0.05  # seconds missing from every lead, in which a beat may lie


def describe(leads: Array, fs: float, detector: str, by_lead: bool) -> dict[str, float]:
    """Of (leads, times). What cannot be measured is left out."""
    signals = (leads["signal"] if has_std(leads) else leads).astype(np.float64)
    raw = signals + leads["removed"] if has_std(leads) else signals
    ecgs = [highpass(bridged(x), fs, BASELINE) if _is_live(x, fs) else None for x in signals]
    if not by_lead or len(leads) == 1:
        return _describe(leads, signals, ecgs, fs, _beats(ecgs, raw, fs, detector))
    shared = _beats(ecgs, raw, fs, detector) if detector == "network" else None
    features: dict[str, float] = {}
    for row, ecg in enumerate(ecgs):
        beats = shared or _beats([ecg], raw[[row]], fs, detector)
        own = _describe(leads[[row]], signals[[row]], [ecg], fs, beats)
        features |= {f"lead{row}_{name}": value for name, value in own.items()}
    return features


def _beats(ecgs: list[Array | None], raw: Array, fs: float, detector: str) -> tuple[Array, Array]:
    """Their samples, and a mask of where they cannot be counted."""
    is_lost = [np.isnan(x) | is_stuck(x, round(_PLAIN[1] * fs)) for x in raw]
    is_uncounted = in_long_runs(np.all(is_lost, axis=0), round(_LOST * fs))
    if detector == "sleepecg":
        live = [ecg for ecg in ecgs if ecg is not None]
        places, votes = vote_on_beats(np.array(live), fs) if live else (np.zeros(0, int),) * 2
        marks = places[votes >= 0.5]
        intervals = np.diff(marks) / fs
        longest = min(_PLAIN[1], _PAUSE * np.median(intervals)) if len(intervals) else 0
        if ((intervals > _PLAIN[0]) & (intervals < longest)).all():
            return marks, is_uncounted
    beats, uncounted = find_beats(raw, fs, return_uncounted=True)
    for start, stop, _ in uncounted.itertuples(index=False):
        is_uncounted[round(start * fs) : round(stop * fs)] = True
    return marks if detector == "sleepecg" else beats["sample"].to_numpy(), is_uncounted


def _is_live(lead: Array, fs: float) -> bool:
    return np.isfinite(lead).sum() >= fs and np.nanmin(lead) < np.nanmax(lead)


def _describe(
    leads: Array, signals: Array, ecgs: list[Array | None], fs: float, beats: tuple[Array, Array]
) -> dict[str, float]:
    """The rhythm and the quality are those of the lead whose beats are most alike."""
    marks, is_uncounted = beats
    measured = {}
    for row, ecg in enumerate(ecgs):
        if ecg is not None:
            error = leads[row]["std"].astype(float) if has_std(leads) else None
            trust = trust_in_samples(signals[row], error, fs)
            measured[row] = ecg, trust, measure_heartbeats(ecg, marks, trust, is_uncounted, fs)
    if not measured:
        return {"duration": signals.shape[1] / fs}
    clarity = {row: np.median(own.likeness) if own else -1 for row, (*_, own) in measured.items()}
    main = max(clarity, key=clarity.__getitem__)
    ecg, trust, heartbeats = measured[main]
    features = quality_features(ecg, fs)
    if heartbeats:
        shapes = shape_features(heartbeats) if len(leads) == 1 else {}
        features |= interval_features(heartbeats) | shapes | variety_features(heartbeats)
    for row, (*_, own) in measured.items():
        if own and len(leads) > 1:
            shapes = shape_features(own) | {"qrs_polarity": own.polarity}
            features |= {f"lead{row}_{name}": value for name, value in shapes.items()}
    if has_std(leads):
        std, removed = (leads[main][field].astype(np.float64) for field in ("std", "removed"))
        features |= uncertainty_features(ecg, std, removed, trust, fs)
        features |= doubt_features(heartbeats) if heartbeats else {}
        raw = describe((signals[main] + removed)[None], fs, "sleepecg", by_lead=False)
        features |= {f"raw_{name}": value for name, value in raw.items()}
    return features

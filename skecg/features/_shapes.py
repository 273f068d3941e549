"""Features of the median beat, its P wave, and how the beats vary."""

import math

import numpy as np
from scipy import ndimage, signal

from skecg._core.dsp import median
from skecg.features._heartbeats import BEAT_RATE, BEAT_TIMES, QRS, Heartbeats, between
from skecg.features._statistics import correlation, weighted_mean, weighted_quantiles

_P_WAVE = between(-0.3, -0.075)
_T_WAVE = between(0.13, 0.46)
_SAMPLED_AT = (-240, -200, -160, -120, -80, -53, -27, 27, 53, 80, 120, 180, 240, 300, 360)  # ms


def shape_features(beats: Heartbeats) -> dict[str, float]:
    return _median_beat(beats) | _p_waves(beats)


def _median_beat(beats: Heartbeats) -> dict[str, float]:
    template = beats.template
    interval = median(np.diff(beats.times))
    t_wave = np.abs(template[_T_WAVE]) * (BEAT_TIMES[_T_WAVE] < 0.65 * interval)
    t_peak = _T_WAVE.start + t_wave.argmax()
    slopes = np.abs(np.diff(template[between(-0.1, 0.13)]))
    covered = np.cumsum(slopes**2) / (slopes @ slopes + 1e-12)
    times = np.interp([0.01, 0.05, 0.95, 0.99], covered, np.arange(len(slopes))) / BEAT_RATE
    levels = np.interp(np.array(_SAMPLED_AT) / 1000, BEAT_TIMES, template)
    return {
        "qrs_height": beats.height,
        "qrs_duration": times[3] - times[0],
        "qrs_core_duration": times[2] - times[1],
        "qrs_steepness": slopes.max(),
        "qrs_area": np.abs(template[QRS]).mean(),
        "q_depth": template[between(-0.07, 0)].min(),
        "s_depth": template[between(0, 0.09)].min(),
        "t_height": template[t_peak],
        "t_time": BEAT_TIMES[t_peak],
        "t_time_corrected": BEAT_TIMES[t_peak] / math.sqrt(interval),  # by Bazett's formula
        **{f"beat_at_{ms}ms": level for ms, level in zip(_SAMPLED_AT, levels, strict=True)},
    }


def _p_waves(beats: Heartbeats) -> dict[str, float]:
    """In fibrillation nothing repeats before the QRS. In a block the P wave comes early."""
    interval = median(np.diff(beats.times))
    where = between(max(-0.3, -0.42 * interval - 0.02), -0.075)  # clear of the last T wave
    if where.stop - where.start < 6:
        where = between(-0.12, -0.075)
    waves = signal.detrend(beats.shapes[:, where])
    template = median(waves)
    weights = beats.trust
    scatter = (waves - template).std(axis=1)
    likeness = correlation(waves, template)
    early = np.append(1, beats.prematurity).argmin()
    curvature = ndimage.gaussian_filter1d(beats.template, 1.5, order=2)
    return {
        "p_height": np.ptp(template),
        "p_peak": template[np.abs(template).argmax()],
        "pr_interval": -BEAT_TIMES[where][template.argmax()],
        "p_prominence": np.ptp(curvature[_P_WAVE][:-3]),
        "p_scatter": median(scatter),
        "p_over_scatter": template.std() / (median(scatter) + 1e-4),
        "p_time_scatter": median(np.abs(waves.argmax(axis=1) - template.argmax())) / BEAT_RATE,
        "p_likeness_of_earliest": likeness[early],
        **weighted_quantiles("p_likeness", likeness, weights, 10, 30, 50, 80),
    }


def variety_features(beats: Heartbeats) -> dict[str, float]:
    complexes = beats.shapes[:, QRS]
    weights = beats.trust
    likeness = beats.likeness
    heights = np.ptp(complexes, axis=1)
    widths = np.abs(complexes).sum(axis=1) / (heights + 1e-6)
    distances = (complexes - beats.template[QRS]).std(axis=1)
    # An ectopic beat is odd on a quiet line, often early, and like the others of its kind.
    unrest = (beats.shapes - beats.template)[:, between(-0.36, -0.1)].std(axis=1)
    oddness = weights * distances / (unrest + 0.03)
    oddest = oddness.argmax()
    prematurity = np.append(1, beats.prematurity)
    twins = np.delete(correlation(complexes, complexes[oddest]), oddest)
    return {
        **weighted_quantiles("qrs_likeness", likeness, weights, 1, 10, 50),
        **weighted_quantiles("relative_height", heights, weights, 1, 15, 85, 99),
        **weighted_quantiles("relative_width", widths / (median(widths) + 1e-6), weights, 90, 99),
        **weighted_quantiles("unrest", unrest, weights, 20, 50, 90),
        "odd_share": weighted_mean(likeness < 0.85, weights),
        "odd_and_early_count": float(weights @ ((distances > 0.1) & (prematurity < 0.88))),
        "oddness": oddness[oddest],
        "oddest_likeness": likeness[oddest],
        "oddest_prematurity": prematurity[oddest],
        "oddest_pause": np.append(prematurity, 1)[oddest + 1],
        "oddest_twin": twins.max() - likeness[oddest],
        "earliest_likeness": likeness[prematurity.argmin()],
        "earliest_unrest": unrest[prematurity.argmin()],
        "t_scatter": median((beats.shapes - beats.template)[:, _T_WAVE].std(axis=1)),
    }

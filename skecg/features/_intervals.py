"""Features of the RR intervals, the times from one beat to the next."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skecg._core import Array
from skecg._core.dsp import median, moving_median
from skecg.features._heartbeats import Heartbeats
from skecg.features._statistics import weighted_mean, weighted_quantiles

_LORENZ_CELL = 0.06  # of the usual interval


def interval_features(beats: Heartbeats) -> dict[str, float]:
    """Of all intervals, and of the normal-to-normal (NN) ones between two usual beats."""
    intervals = np.diff(beats.times)
    trust = beats.interval_trust
    is_usual = np.clip((beats.likeness - 0.75) / 0.15, 0.01, 1)
    normal = trust * is_usual[1:] * is_usual[:-1]
    return (
        _variability("rr", intervals, trust)
        | _variability("nn", intervals, normal)
        | _irregularity(intervals, normal)
        | _prematurity(beats.prematurity, trust, normal)
    )


def _variability(name: str, intervals: Array, weights: Array) -> dict[str, float]:
    mean = weighted_mean(intervals, weights)
    changes = np.abs(np.diff(intervals)) / mean
    both = weights[1:] * weights[:-1]
    return {
        f"{name}_mean": mean,
        f"{name}_variation": math.sqrt(weighted_mean((intervals / mean - 1) ** 2, weights)),
        f"{name}_rmssd": math.sqrt(weighted_mean(changes**2, both)),
        f"{name}_pnn50": weighted_mean(changes * mean > 0.05, both),
        **weighted_quantiles(name, intervals, weights, 1, 20, 50, 80, 99),
        **weighted_quantiles(f"{name}_change", changes, both, 25, 50, 75, 90, 99),
    }


def _irregularity(intervals: Array, weights: Array) -> dict[str, float]:
    """Fibrillation is irregular with no pattern. Breathing and bigeminy have one."""
    median_interval = median(intervals)
    relative = intervals / median_interval - 1
    both = weights[1:] * weights[:-1]
    changes = np.diff(relative)
    variance = weighted_mean(relative**2, weights) + 1e-6
    # Sample entropy: how seldom two like intervals are followed by two more that are alike.
    is_near = np.abs(intervals[:400, None] - intervals[:400]) < 0.03
    np.fill_diagonal(is_near, False)
    n_alike = is_near[:-1, :-1].sum()
    n_still_alike = (is_near[:-1, :-1] & is_near[1:, 1:]).sum()
    entropy = math.log((n_alike + 1) / (n_still_alike + 1))
    lorenz_points = sliding_window_view(changes, 2)
    cells = {tuple(cell) for cell in np.round(lorenz_points / _LORENZ_CELL).tolist()}
    running = moving_median(intervals, 5)
    return {
        "rr_entropy": entropy,
        "rr_cosen": entropy - math.log(median_interval),
        "rr_share_repeated": is_near.mean(),
        "rr_lorenz_cells": len(cells) / (len(changes) - 1),
        "rr_skewness": weighted_mean(relative**3, weights) / variance**1.5,
        "rr_kurtosis": weighted_mean(relative**4, weights) / variance**2,
        "rr_autocorrelation": weighted_mean(relative[1:] * relative[:-1], both) / variance,
        "rr_turning_points": weighted_mean(changes[1:] * changes[:-1] < 0, both[1:] * both[:-1]),
        "rr_change_over_two": median(np.abs(relative[2:] - relative[:-2])),
        "rr_fastest_run": running.min(),
        "rr_slowest_run": running.max(),
    }


def _prematurity(ratios: Array, trust: Array, normal: Array) -> dict[str, float]:
    """An ectopic beat comes early, and a pause follows it. A false one splits an interval."""
    both = trust[1:] * trust[:-1]
    both_normal = normal[1:] * normal[:-1]
    is_early_then_pause = (ratios[:-1] < 0.93) & (ratios[1:] + ratios[:-1] > 1.45)
    rebound = np.log(ratios[1:] / ratios[:-1]) * is_early_then_pause
    return {
        "early_share": weighted_mean(ratios < 0.85, trust),
        "early_normal_share": weighted_mean(ratios < 0.85, normal),
        "late_share": weighted_mean(ratios > 1.15, trust),
        "doubled_share": weighted_mean(ratios > 1.7, trust),
        "split_share": weighted_mean(np.abs(ratios[1:] + ratios[:-1] - 1) < 0.12, both),
        "earliest_normal": 1 - np.max((1 - ratios) * normal),
        "latest_normal": 1 + np.max((ratios - 1) * normal),
        "rebound_count": float(both @ (rebound > 0.25)),
        "largest_rebound": np.max(rebound * both),
        "largest_normal_rebound": np.max(rebound * both_normal),
    }

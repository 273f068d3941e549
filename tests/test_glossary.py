"""The features of irregular beats of uneven trust, against the glossary's words in plain loops.

The worked cases are too regular to show a wrong weight, neighbour or threshold.
"""

import math
from itertools import accumulate, pairwise, product
from statistics import correlation, median, pstdev

import numpy as np
import pytest

from skecg.features._heartbeats import BEAT_TIMES, Heartbeats
from skecg.features._intervals import interval_features
from skecg.features._shapes import shape_features, variety_features


def wave(centre, width):
    return np.exp(-(((BEAT_TIMES - centre) / width) ** 2))


@pytest.fixture(params=[0.15, 0.4, 0.5, 0.8, 1.1])
def beats(request):
    """Each has its own usual interval, in seconds."""
    rng = np.random.default_rng(round(100 * request.param))
    ratios = rng.choice([0.5, 0.8, 0.9, 1, 1, 1, 1, 1.2, 1.8], 60) * rng.normal(1, 0.05, 60)
    shapes = np.array(
        [
            rng.uniform(0.6, 1.4) * wave(rng.normal(0, 0.01), rng.uniform(0.01, 0.04))
            - 0.2 * wave(0.05, 0.015)
            + 0.1 * wave(rng.normal(-0.16, 0.02), 0.03)
            + 0.2 * wave(0.3, 0.08)
            + rng.normal(0, rng.uniform(0.005, 0.05), len(BEAT_TIMES))
            for _ in range(61)
        ]
    )
    times = np.cumsum([1, *request.param * ratios])
    trust, interval_trust = rng.uniform(0.1, 1, 61), rng.uniform(0.1, 1, 60)
    return Heartbeats(times, shapes, np.median(shapes, axis=0), 1.5, 1, trust, interval_trust)


def mean(values, weights):
    return sum(v * w for v, w in zip(values, weights, strict=True)) / sum(weights)


def percentiles(name, values, weights, *percents):
    """Each is the least value with that share of the weight at or under it."""
    pairs = sorted(zip(values, weights, strict=True))
    sums = list(accumulate(weight for _, weight in pairs))
    return {
        f"{name}_p{p}": pairs[sum(total < p / 100 * sums[-1] for total in sums)][0]
        for p in percents
    }


def of_both(weights):
    return [a * b for a, b in pairwise(weights)]


def part(beat, start, stop):
    return beat[[start <= time < stop for time in BEAT_TIMES]]


def qrs(beat):
    return part(beat, -0.07, 0.09)


def running_median(values, reach):
    padded = np.pad(values, reach, "symmetric")
    return [median(padded[at : at + 2 * reach + 1]) for at in range(len(values))]


def ratios_of(beats):
    intervals = np.diff(beats.times)
    return list(intervals / running_median(intervals, 4))


def normal_weights(beats):
    """A beat is of the usual shape more and more, from a likeness of 0.75 to one of 0.9."""
    likeness = [correlation(qrs(beat), qrs(beats.template)) for beat in beats.shapes]
    usual = [min(max((value - 0.75) / 0.15, 0.01), 1) for value in likeness]
    return list(beats.interval_trust * of_both(usual))


def assert_among(features, expected):
    assert {name: features[name] for name in expected} == pytest.approx(expected, 1e-6, 1e-9)


@pytest.mark.parametrize("name", ["rr", "nn"])
def test_variability(beats, name):
    weights = beats.interval_trust if name == "rr" else normal_weights(beats)
    intervals, both = np.diff(beats.times), of_both(weights)
    average = mean(intervals, weights)
    changes = [abs(b - a) for a, b in pairwise(intervals)]
    expected = {
        f"{name}_mean": average,
        f"{name}_variation": mean((intervals - average) ** 2, weights) ** 0.5 / average,
        f"{name}_rmssd": mean([change**2 for change in changes], both) ** 0.5 / average,
        f"{name}_pnn50": mean([change > 0.05 for change in changes], both),
        **percentiles(name, intervals, weights, 1, 20, 50, 80, 99),
        **percentiles(f"{name}_change", changes / average, both, 25, 50, 75, 90, 99),
    }
    assert_among(interval_features(beats), expected)


def test_irregularity(beats):
    rr, weights = np.diff(beats.times), normal_weights(beats)
    usual, both = median(rr), of_both(weights)
    off = rr / usual - 1
    variance = mean(off**2, weights) + 1e-6
    alike = {(i, j) for i, j in product(range(60), repeat=2) if 0 < abs(rr[i] - rr[j]) < 0.03}
    followed = [(i + 1, j + 1) in alike for i, j in alike if max(i, j) < 59]
    entropy = -math.log((sum(followed) + 1) / (len(followed) + 1))
    triples = list(zip(off, off[1:], off[2:], strict=False))
    cells = {(round((b - a) / 0.06), round((c - b) / 0.06)) for a, b, c in triples}
    turns = [b > max(a, c) or b < min(a, c) for a, b, c in triples]
    expected = {
        "rr_entropy": entropy,
        "rr_cosen": entropy - math.log(usual),
        "rr_share_repeated": len(alike) / 60**2,
        "rr_lorenz_cells": len(cells) / len(triples),
        "rr_skewness": mean(off**3, weights) / variance**1.5,
        "rr_kurtosis": mean(off**4, weights) / variance**2,
        "rr_autocorrelation": mean(of_both(off), both) / variance,
        "rr_turning_points": mean(turns, of_both(both)),
        "rr_change_over_two": median(abs(c - a) for a, _, c in triples),
        "rr_fastest_run": min(running_median(rr, 2)),
        "rr_slowest_run": max(running_median(rr, 2)),
    }
    assert_among(interval_features(beats), expected)


def test_prematurity(beats):
    ratios, trust, normal = ratios_of(beats), beats.interval_trust, normal_weights(beats)
    pairs, both = list(pairwise(ratios)), of_both(trust)
    rebounds = np.array([math.log(b / a) if a < 0.93 and a + b > 1.45 else 0 for a, b in pairs])
    # An interval that counts for less is drawn towards a ratio of one.
    drawn = [w * ratio + (1 - w) for ratio, w in zip(ratios, normal, strict=True)]
    expected = {
        "early_share": mean([ratio < 0.85 for ratio in ratios], trust),
        "early_normal_share": mean([ratio < 0.85 for ratio in ratios], normal),
        "late_share": mean([ratio > 1.15 for ratio in ratios], trust),
        "doubled_share": mean([ratio > 1.7 for ratio in ratios], trust),
        "split_share": mean([0.88 < a + b < 1.12 for a, b in pairs], both),
        "earliest_normal": min(drawn),
        "latest_normal": max(drawn),
        "rebound_count": sum(w for w, size in zip(both, rebounds, strict=True) if size > 0.25),
        "largest_rebound": max(rebounds * both),
        "largest_normal_rebound": max(rebounds * of_both(normal)),
    }
    assert_among(interval_features(beats), expected)


def test_the_median_beat(beats):
    template, usual = beats.template, median(np.diff(beats.times))
    slopes = [abs(b - a) for a, b in pairwise(part(template, -0.1, 0.13))]
    energy = list(accumulate(slope**2 for slope in slopes))

    def time_of(share):
        return np.interp(share * energy[-1], energy, range(len(energy))) / 150

    before_the_next = [at for at, t in enumerate(BEAT_TIMES) if 0.13 <= t < min(0.46, 0.65 * usual)]
    t_peak = max(before_the_next, key=lambda at: abs(template[at]), default=74)  # 133 ms
    expected = {
        "qrs_duration": time_of(0.99) - time_of(0.01),
        "qrs_core_duration": time_of(0.95) - time_of(0.05),
        "qrs_steepness": max(slopes),
        "qrs_area": sum(abs(qrs(template))) / 24,
        "q_depth": min(part(template, -0.07, 0)),
        "s_depth": min(part(template, 0, 0.09)),
        "t_height": template[t_peak],
        "t_time_corrected": BEAT_TIMES[t_peak] / usual**0.5,
        **{f"beat_at_{ms}ms": template[54 + 3 * ms // 20] for ms in (-240, -200, -160, -120, -80)},
        **{f"beat_at_{ms}ms": template[54 + 3 * ms // 20] for ms in (80, 120, 180, 240, 300, 360)},
    }
    assert_among(shape_features(beats), expected)


def test_p_waves(beats):
    """They are sought from 300 to 75 ms before R, and later where the last T wave would intrude."""
    usual = median(np.diff(beats.times))
    start = -0.12 if usual < 0.2 else max(-0.3, -0.02 - 0.42 * usual)
    times = part(BEAT_TIMES, start, -0.075)
    cut = [part(beat, start, -0.075) for beat in beats.shapes]
    waves = [x - np.polyval(np.polyfit(times, x, 1), times) for x in cut]
    template = np.median(waves, axis=0)
    scatter = median(pstdev(x - template) for x in waves)
    likeness = [correlation(x, template) for x in waves]
    peak = times[template.argmax()]
    expected = {
        "p_height": max(template) - min(template),
        "p_peak": max(template, key=abs),
        "pr_interval": -peak,
        "p_scatter": scatter,
        "p_over_scatter": pstdev(template) / (scatter + 1e-4),
        "p_time_scatter": median(abs(times[x.argmax()] - peak) for x in waves),
        "p_likeness_of_earliest": likeness[1 + np.argmin(ratios_of(beats))],
        **percentiles("p_likeness", likeness, beats.trust, 10, 30, 50, 80),
    }
    assert_among(shape_features(beats), expected)


def test_variety(beats):
    trust, ratios = beats.trust, np.array([1, *ratios_of(beats)])
    complexes = [qrs(beat) for beat in beats.shapes]
    differences = beats.shapes - beats.template
    likeness = [correlation(x, qrs(beats.template)) for x in complexes]
    heights = [max(x) - min(x) for x in complexes]
    widths = np.array([sum(abs(x)) / (max(x) - min(x)) for x in complexes])
    distances = np.array([pstdev(qrs(x)) for x in differences])
    unrest = np.array([pstdev(part(x, -0.36, -0.1)) for x in differences])
    oddness = trust * distances / (unrest + 0.03)
    oddest, earliest = oddness.argmax(), ratios.argmin()
    twin = max(correlation(x, complexes[oddest]) for n, x in enumerate(complexes) if n != oddest)
    expected = {
        **percentiles("qrs_likeness", likeness, trust, 1, 10, 50),
        **percentiles("relative_height", heights, trust, 1, 15, 85, 99),
        **percentiles("relative_width", widths / median(widths), trust, 90, 99),
        **percentiles("unrest", unrest, trust, 20, 50, 90),
        "odd_share": mean([value < 0.85 for value in likeness], trust),
        "odd_and_early_count": sum(trust[(distances > 0.1) & (ratios < 0.88)]),
        "oddness": max(oddness),
        "oddest_likeness": likeness[oddest],
        "oddest_prematurity": ratios[oddest],
        "oddest_pause": [*ratios, 1][oddest + 1],
        "oddest_twin": twin - likeness[oddest],
        "earliest_likeness": likeness[earliest],
        "earliest_unrest": unrest[earliest],
        "t_scatter": median(pstdev(part(x, 0.13, 0.46)) for x in differences),
    }
    assert_among(variety_features(beats), expected)

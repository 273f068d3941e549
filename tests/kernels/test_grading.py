"""The loops behind the grades must agree with NumPy and SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from skecg._kernels.grading import (
    extremes,
    is_peak_over,
    means_between,
    powers_between,
    third_differences,
)

X = np.random.default_rng(0).normal(size=200).round(1)  # with ties


def test_the_powers_of_each_second_leave_out_its_gaps_and_offset():
    noisy, ecg, std = np.random.default_rng(0).normal(size=(3, 30))
    noisy += 5 + np.arange(30)
    is_known = ~np.isin(np.arange(30), [3, 6, *range(10, 20)])
    noisy[~is_known] = ecg[~is_known] = std[~is_known] = np.nan
    powers = powers_between(np.array([0, 10, 20, 30]), is_known, noisy, ecg, std)
    np.testing.assert_array_equal(powers[:, 1], 0)
    for second in (0, 2):
        times = 10 * second + np.flatnonzero(is_known[10 * second :][:10])
        removed = (noisy - ecg)[times]
        drift = np.polyfit(times, removed, 1)[0] * times
        expected = [np.mean(ecg[times] ** 2), np.mean(std[times] ** 2), removed.var(), drift.var()]
        np.testing.assert_allclose(powers[:, second], expected)


@pytest.mark.parametrize("values", [X, X > 0])
def test_means_are_taken_between_uneven_edges(values):
    expected = [part.mean() for part in np.split(values, [90, 199])]
    np.testing.assert_allclose(means_between(np.array([0, 90, 199, 200]), values), expected)


@pytest.mark.parametrize("span", [1, 4, 5, 500])
def test_peaks_are_those_of_a_maximum_filter(span):
    expected = (ndimage.maximum_filter1d(X, span) == X) & (X > 0.3)
    np.testing.assert_array_equal(is_peak_over(0.3, X, span), expected)


def test_third_differences_repeat_the_last_sample_beyond_the_end():
    places = np.array([[0, 2, 5, 7], [196, 198, 201, 203]])
    expected = np.abs(np.diff(np.pad(X, (0, 20), "edge"), 3))[places]
    np.testing.assert_allclose(third_differences(X, places[:, 0], 4, 2.5), expected, atol=1e-12)


@pytest.mark.parametrize("x", [X, np.append(9, X), np.append(X, -9)])
def test_extremes_may_lie_at_either_end(x):
    assert tuple(extremes(x[None])[:, 0]) == (x.min(), x.max(), np.abs(np.diff(x)).max())

"""The quick forms of NumPy's and SciPy's functions give what those do."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import ndimage, signal

from skecg._core.dsp import bridged, in_long_runs, median, mirrored, quantiles, resample

VALUES = np.random.default_rng(0).normal(size=(5, 8))


@pytest.mark.parametrize("axis", [0, 1], ids=["odd count", "even count"])
def test_the_median_is_numpys(axis):
    np.testing.assert_allclose(median(VALUES, axis), np.median(VALUES, axis))


@pytest.mark.parametrize("count", [1, 2, 40])
def test_the_quantiles_are_numpys(count):
    values, shares = VALUES.ravel()[:count], [0, 0.15, 0.5, 0.997, 1]
    np.testing.assert_allclose(quantiles(values, shares), np.quantile(values, shares))


@pytest.mark.parametrize("shape", [(1,), (7,), (2, 3, 1001), (150_000,)])
@pytest.mark.parametrize("ratio", ["18/25", "25/18", "1/2", "4", "9/200", "360/257"])
def test_resampling_is_scipys(shape, ratio):
    x = np.random.default_rng(0).normal(5, size=shape)
    up, down = Fraction(ratio).as_integer_ratio()
    lowpass = signal.firwin(24 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 8.0))
    offset = x.mean(axis=-1, keepdims=True)
    expected = offset + signal.resample_poly(x - offset, up, down, -1, lowpass, "edge")
    np.testing.assert_allclose(resample(x, Fraction(ratio)), expected, atol=1e-12)


@pytest.mark.parametrize("reach", [(0, 0), (3, 0), (0, 3), (8, 5), (20, 1)])
def test_mirroring_is_symmetric_padding(reach):
    expected = np.pad(VALUES, [(0, 0), reach], "symmetric")
    np.testing.assert_array_equal(mirrored(VALUES, *reach), expected)


@pytest.mark.parametrize("shortest", [1, 2, 5])
def test_keeping_long_runs_is_a_morphological_opening(shortest):
    mask = np.random.default_rng(0).random(300) < 0.7
    expected = ndimage.binary_opening(mask, np.ones(shortest))
    np.testing.assert_array_equal(in_long_runs(mask, shortest), expected)


def test_each_rows_gaps_are_bridged_from_that_row_alone():
    x = np.array([[np.nan, 1, np.nan, 5], [np.nan] * 4, [2, 3, 4, np.nan]])
    np.testing.assert_array_equal(bridged(x), [[1, 1, 3, 5], [0, 0, 0, 0], [2, 3, 4, 4]])

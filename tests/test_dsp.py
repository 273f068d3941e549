"""The quick forms of NumPy's and SciPy's functions give what those do."""

import numpy as np
import pytest
from scipy import ndimage

from skecg._core import in_long_runs, median, mirrored

VALUES = np.random.default_rng(0).normal(size=(5, 8))


@pytest.mark.parametrize("axis", [0, 1], ids=["odd count", "even count"])
def test_the_median_is_numpys(axis):
    np.testing.assert_allclose(median(VALUES, axis), np.median(VALUES, axis))


@pytest.mark.parametrize("reach", [(0, 0), (3, 0), (0, 3), (8, 5), (20, 1)])
def test_mirroring_is_symmetric_padding(reach):
    expected = np.pad(VALUES, [(0, 0), reach], "symmetric")
    np.testing.assert_array_equal(mirrored(VALUES, *reach), expected)


@pytest.mark.parametrize("shortest", [1, 2, 5])
def test_keeping_long_runs_is_a_morphological_opening(shortest):
    mask = np.random.default_rng(0).random(300) < 0.7
    expected = ndimage.binary_opening(mask, np.ones(shortest))
    np.testing.assert_array_equal(in_long_runs(mask, shortest), expected)

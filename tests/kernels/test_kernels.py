import os

import naive
import numpy as np
import pytest
from helpers import noisy_ecg, run_python
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

from skecg._kernels.bemd import count_extrema, mean_envelope
from skecg._kernels.matching import best_matches
from skecg._kernels.nonlocal_means import nlm
from skecg._kernels.softmax import softmax_in_place

COUNT_COMPILATIONS = """
    from numba.core import event
    with event.install_recorder("numba:compile") as compilations:
        import numpy as np, skecg
        import sys; sys.stderr = sys.stdout
        skecg.NLMDenoiser(verbose=True).transform(np.random.default_rng(0).normal(size=(1, 500)))
    print(len(compilations.buffer))
"""


@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (3, 3), (20, 47)])
@pytest.mark.parametrize("reach", [1, 4])
def test_envelopes_and_extrema_match_scipys_filters(shape, reach):
    image = np.random.default_rng(0).normal(size=shape)
    np.testing.assert_allclose(mean_envelope(image, reach), naive.mean_envelope(image, reach))
    assert count_extrema(image, 0) == naive.count_extrema(image)


def test_matching_finds_each_repeat_at_its_true_distance():
    rng = np.random.default_rng(0)
    period = np.convolve(rng.normal(size=220), np.hanning(21), "valid")
    guide = (np.tile(period, 5) + rng.normal(0, 0.01, 1000)).astype(np.float32)
    own = np.array([0, 333, 936])
    starts, distances = best_matches(guide, own, 64, 1000, 2, 5, 32)
    patches = sliding_window_view(guide, 64)
    np.testing.assert_array_equal(starts[:, 0], own)
    assert ((starts - own[:, None]) % 200 == 0).all()
    assert all(len(set(row)) == 5 for row in starts)
    expected = (patches[starts] - patches[own][:, None]).var(axis=2)
    np.testing.assert_allclose(distances, expected, atol=1e-6)


@pytest.mark.parametrize("offset", [-500, 0, 500])
def test_softmax_matches_scipys(offset):
    rng = np.random.default_rng(0)
    scores, barred = np.float32(rng.normal(offset, 9, (2, 5, 77))), rng.random((5, 77)) < 0.3
    expected = softmax(np.where(barred, -np.inf, scores), axis=-1)
    softmax_in_place(scores, barred)
    np.testing.assert_allclose(scores, expected, rtol=2e-5, atol=1e-10)


def test_a_second_start_compiles_nothing(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (run_python(COUNT_COMPILATIONS, env=environment) for _ in range(2))
    assert (int(first.split()[-1]) > 0, first.count("is compiling")) == (True, 1)
    assert (int(second.split()[-1]), second.count("is compiling")) == (0, 0)


def test_works_where_nothing_can_be_cached():
    refuse_every_folder = """
    import tempfile
    def refuse(*args, **kwargs):
        raise PermissionError
    tempfile.TemporaryFile = refuse"""
    assert int(run_python(refuse_every_folder + COUNT_COMPILATIONS).split()[-1]) > 0


@pytest.mark.parametrize("options", [{}, {"center_correction": True}])
@pytest.mark.parametrize("loud", [0.3, 4, 50])
def test_a_bandwidth_for_each_sample_follows_its_formula(options, loud):
    x, patch, search = noisy_ecg(2)[1], 4, 300
    bandwidth = np.where(np.arange(720) // 240 == 1, loud, 0.05)
    expected = naive.local_nlm(x, patch, search, bandwidth, **options)
    np.testing.assert_allclose(
        nlm(x, patch, search, bandwidth, **options), expected, atol=2e-3 if loud == 4 else 2e-5
    )

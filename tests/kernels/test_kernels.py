import os

import naive
import numpy as np
import pytest
from helpers import noisy_ecg, run_python
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

from skecg._kernels.attention import attend
from skecg._kernels.frames import frame_powers, interpolate_frames
from skecg._kernels.matching import average_matches, best_matches
from skecg._kernels.nonlocal_means import nlm
from skecg._kernels.wiener import wiener_noise

COUNT_COMPILATIONS = """
    from numba.core import event
    with event.install_recorder("numba:compile") as compilations:
        import numpy as np, skecg
        import sys; sys.stderr = sys.stdout
        X = np.random.default_rng(0).normal(size=(1, 500))
        skecg.NLMDenoiser(verbose=True, fs=360).transform(X)
    print(len(compilations.buffer))
"""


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


@pytest.mark.parametrize("offset", [-50, 0, 50])
@pytest.mark.parametrize(("n_keys", "patch", "channels"), [(5, 1, 32), (77, 1, 24), (77, 16, 1)])
def test_attention_is_a_softmax_over_patches(offset, n_keys, patch, channels):
    rng, hop = np.random.default_rng(0), 1 + (patch > 1)
    queries, keys = (np.float32(rng.normal(size=(2, count, 7))) for count in (29, n_keys))
    queries[..., 0], keys[..., 0] = offset, 1
    values = np.float32(rng.normal(size=(2, hop * n_keys, channels)))
    first = rng.integers(n_keys, size=(29, 1))
    is_barred = (np.arange(n_keys) >= first) & (np.arange(n_keys) < first + 2)
    weights = softmax(np.where(is_barred, -np.inf, queries @ keys.swapaxes(1, 2)), axis=-1)
    padded = np.pad(values, ((0, 0), (patch // 2, patch), (0, 0)))
    patches = np.stack([padded[:, hop * k :][:, :patch].reshape(2, -1) for k in range(n_keys)], 1)
    barred = np.hstack([first, first + 2])
    means = [attend(*window, patch, barred) for window in zip(queries, keys, values, strict=True)]
    np.testing.assert_allclose(means, weights @ patches, atol=1e-4)


@pytest.mark.parametrize("offset", [-500, 0, 500])
def test_the_attentions_weights_match_scipys_softmax(offset):
    rng = np.random.default_rng(0)
    scores, barred = np.float32(rng.normal(offset, 9, (5, 77))), np.arange(5)[:, None] + [9, 30]
    is_barred = (np.arange(77) >= barred[:, :1]) & (np.arange(77) < barred[:, 1:])
    expected = softmax(np.where(is_barred, -np.inf, scores), axis=-1)
    # With identity matrices for the queries and the values, the result is the weights.
    queries, values = (np.eye(*shape, dtype="f") for shape in ((5, 5), (77, 80)))
    weights = attend(queries, scores.T.copy(), values, 1, barred)
    # The kernel drops weights under 2**-31, which a mean in single precision could not hold.
    np.testing.assert_allclose(weights[..., :77], expected, rtol=2e-5, atol=2.0**-31)


def test_the_wiener_filter_is_its_formula():
    x, signal, noise = np.float32(np.random.default_rng(0).normal(size=(3, 3, 40)))
    own = np.float32(np.random.default_rng(1).random((3, 5)))

    def covariance(leads, segment, memory):
        weights = memory ** np.abs(np.arange(40) // 8 - segment)
        return leads * weights @ leads.T / weights.sum()

    by_segment = []
    for segment in range(5):
        n = covariance(noise, segment, 0.9) + np.diag(own[:, segment])
        total = (covariance(signal, segment, 0.98) + n) * (1 + 1e-4 * np.eye(3))
        share = np.interp(np.arange(40), np.arange(3.5, 40, 8), np.eye(5)[segment])
        by_segment.append(share * (n @ np.linalg.inv(total) @ x))
    np.testing.assert_allclose(wiener_noise(x, signal, noise, own), sum(by_segment), atol=1e-5)


def test_patches_are_averaged_by_weight_trust_and_window():
    parts, trust = np.float32([[0, 10, 20, 30]]), np.float32([[1, 1, 1, 3]])
    starts, weights = np.array([[0, 2], [1, 1], [2, 0]]), np.float32([[1, 2], [1, 0], [1, 1]])
    means = average_matches(parts, trust, starts, weights, np.float32([1, 2]))
    # Sample 1 is the first patch's end, 2 · (10 + 2 · 3 · 30), and the second's start, 10.
    np.testing.assert_allclose(means[0], [40 / 3, 390 / 15, 60 / 4, 200 / 8], rtol=1e-6)


def test_frames_hold_a_triangular_mean_of_squares_and_are_joined_by_lines():
    powers = frame_powers(np.float32([[1, 1, 2, 0, 3]]), 2, np.array([2.0]))
    np.testing.assert_allclose(powers[0], [2 / 1.5, 7 / 2, 10 / 1.5], rtol=1e-6)
    lines = interpolate_frames(np.float32([[0, 4, 2]]), 2, 0.5, 6)
    np.testing.assert_allclose(lines[0], [0, 1, 3, 3.5, 2.5, 2])


def test_a_second_start_compiles_nothing(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (run_python(COUNT_COMPILATIONS, env=environment) for _ in range(2))
    assert (int(first.split()[-1]) > 0, first.count("is compiling")) == (True, 1)
    assert (int(second.split()[-1]), second.count("is compiling")) == (0, 0)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_only_someone_who_is_watching_is_told_of_compiling(tmp_path, is_terminal):
    program = f"""
    import io, sys, numpy as np, skecg
    class Stream(io.StringIO):
        def isatty(self): return {is_terminal}
    sys.stderr = Stream()
    skecg.NLMDenoiser(fs=360).transform(np.random.default_rng(0).normal(size=(1, 500)))
    print(sys.stderr.getvalue())
    """
    printed = run_python(program, env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)})
    assert printed.count("is compiling") == is_terminal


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


@pytest.mark.parametrize("is_steady", [True, False])
@pytest.mark.parametrize(("n_times", "search"), [(7, 3), (50, 16), (333, 31), (2201, 2150)])
def test_fixed_point_agrees_with_double_at_every_edge_of_a_vector(n_times, search, is_steady):
    rng = np.random.default_rng(0)
    x = rng.normal(size=n_times)
    bandwidth = 2.0 if is_steady else rng.uniform(1, 4, n_times)
    in_double = nlm(x, 3, search, bandwidth, max_distance=1e9)
    np.testing.assert_allclose(nlm(x, 3, search, bandwidth), in_double, atol=2e-4)

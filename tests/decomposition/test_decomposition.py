import naive
import numpy as np
import pytest
from helpers import assert_close, noisy_ecg
from hypothesis import given
from hypothesis import strategies as st

from skecg.decomposition import bemd, inverse_stransform, stransform, vmd
from skecg.decomposition._bemd import count_extrema, mean_envelope
from skecg.decomposition._stransform import Voices

ECG = noisy_ecg()[1]
TIME = np.arange(1000) / 1000


@pytest.mark.parametrize("tau", [0, 0.5])
@pytest.mark.parametrize("length", [500, 397])
def test_vmd_matches_plain_admm(length, tau):
    modes, centres = vmd(ECG[:length], 4, alpha=500, tau=tau, tol=0, max_iter=40)
    expected_modes, expected_centres = naive.vmd(ECG[:length], 4, 500, tau, 40)
    assert_close(modes, expected_modes, 1e-8)
    assert_close(centres, expected_centres, 1e-8)


def test_vmd_separates_tones_in_order():
    tones = np.cos(2 * np.pi * np.outer([10, 90, 300], TIME)) * [[0.3], [1], [0.5]]
    modes, centres = vmd(tones.sum(axis=0), 3, fs=1000)
    np.testing.assert_allclose(centres, [10, 90, 300], atol=1)
    np.testing.assert_allclose(modes[:, 100:-100], tones[:, 100:-100], atol=0.02)


def test_vmds_dual_step_makes_the_modes_sum_to_the_signal():
    left_over = [(ECG - vmd(ECG, 4, alpha=200, tau=tau)[0].sum(axis=0)).std() for tau in (0, 1)]
    assert left_over[1] < left_over[0] / 20


def test_vmd_is_the_same_at_any_scale():
    assert_close(vmd(1e-9 * ECG, 3)[0] / 1e-9, vmd(ECG, 3)[0], 1e-8)


@given(st.integers(1, 40), st.booleans())
def test_tiny_and_flat_signals_decompose(length, flat):
    x = np.zeros(length) if flat else ECG[:length]
    modes, centres = vmd(x, 3)
    assert modes.shape == (3, length)
    assert np.isfinite(modes).all()
    assert (np.diff(centres) >= 0).all()
    np.testing.assert_allclose(inverse_stransform(stransform(x)), x, atol=1e-12)


@pytest.mark.parametrize(("length", "width"), [(48, 1), (53, 0.4)])
def test_stransform_matches_its_definition(length, width):
    x = ECG[:length]
    np.testing.assert_allclose(stransform(x, width=width), naive.stransform(x, width), atol=1e-12)


def test_stransform_refuses_what_would_fill_memory():
    with pytest.raises(ValueError, match="GB"):
        stransform(np.zeros(10**6))


def test_the_coarse_plane_samples_the_full_one():
    x, voices = ECG[:600], np.array([5, 20, 60, 150, 300])
    plane, full = Voices(x, voices, 3, 0.4), stransform(x, width=0.4)
    np.testing.assert_allclose(plane.transform(), full[voices, ::3], atol=1e-12)
    assert_close(plane.inverse(np.ones((5, 200))), x, 1e-9)


def test_bemd_separates_scales():
    rows, columns = np.mgrid[:96, :96] + 0.3
    fine, coarse = np.sin(rows) * np.sin(columns), 2 * np.sin(rows / 11) * np.sin(columns / 11)
    bimfs, residue = bemd(fine + coarse, 2)
    np.testing.assert_allclose(bimfs.sum(axis=0) + residue, fine + coarse, atol=1e-12)
    assert np.corrcoef(bimfs[0].ravel(), fine.ravel())[0, 1] > 0.95


@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (3, 3), (20, 47)])
@pytest.mark.parametrize("reach", [1, 4, 7, 10])
def test_envelopes_and_extrema_match_scipys_filters(shape, reach):
    image = np.random.default_rng(0).normal(size=shape)
    np.testing.assert_allclose(mean_envelope(image, reach), naive.mean_envelope(image, reach))
    assert count_extrema(image, 0) == naive.count_extrema(image)


def test_a_sift_subtracts_the_mean_envelope_and_more_sifts_shrink_it():
    image = np.random.default_rng(0).normal(size=(40, 50))
    once, often = (bemd(image, 1, tol=0, max_sifts=count)[0][0] for count in (1, 6))
    reach = round(np.sqrt(image.size / naive.count_extrema(image)) / 2)
    np.testing.assert_allclose(once, image - naive.mean_envelope(image, reach), atol=1e-12)
    assert naive.mean_envelope(often, reach).std() < 0.5 * naive.mean_envelope(once, reach).std()


@pytest.mark.parametrize("image", [np.ones((9, 9)), np.ones((1, 1)), np.tri(20), np.eye(2)])
def test_bemd_ends_on_plateaus(image):
    bimfs, residue = bemd(image)
    assert bimfs.shape == (0, *image.shape)
    np.testing.assert_array_equal(residue, image)


def test_gaps_are_refused():
    for call in (lambda x: vmd(x, 2), stransform, lambda x: bemd([x])):
        with pytest.raises(ValueError, match="NaN"):
            call([0, np.nan, 1])

"""The steps before a denoiser, and the noise that one of them adds."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from skecg import BaselineRemover, ECGDenoiser
from skecg.datasets import add_noise, make_ecg
from skecg.features import BeatFeatures, RhythmFeatures
from skecg.metrics import snr
from skecg.preprocessing import FixedLength, NoiseAugmenter, Resampler

LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2"]
VIEWS = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1], [1, 1], [2, -1]])
ECGS = np.array([make_ecg(4, 100, random_state=seed) for seed in range(40)], np.float32)
X = (VIEWS @ ECGS.reshape(20, 2, -1)).astype(np.float32)


def by_design(step):
    reason = "fit_transform adds noise, and transform does not"
    names = ["check_transformer_general", "check_transformer_data_not_an_array"]
    return dict.fromkeys(names, reason) if getattr(step, "share", 0) else {}


@parametrize_with_checks(
    [
        Resampler(100, 250),
        FixedLength(100, 0.05),
        NoiseAugmenter(100, share=0),
        NoiseAugmenter(100),
    ],
    expected_failed_checks=by_design,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_resampling_keeps_a_wave_in_place_drops_what_would_alias_and_keeps_gaps():
    def wave(hertz, fs):
        return np.sin(2 * np.pi * hertz * np.arange(4 * fs) / fs)

    x = wave(7, 500) + wave(90, 500)
    x[1001:1004] = np.nan
    (result,) = Resampler(500, 200).transform([x - wave(90, 500) + wave(170, 500)])
    assert np.flatnonzero(np.isnan(result)).tolist() == [401]
    np.testing.assert_allclose(result[20:380], wave(7, 200)[20:380], atol=2e-3)


@pytest.mark.parametrize("step", [Resampler(100, 50), FixedLength(100, 2)])
def test_shapes_follow_the_denoisers_contract(step):
    result = step.set_params(axis=-1).fit_transform(X)
    assert (result.shape, result.dtype) == ((20, 8, 200), np.float32)
    assert_close(step.transform([X[0], X[1, :, :300]])[0], result[0])
    table = step.set_output(transform="pandas").fit_transform(pd.DataFrame(X[:, 0]))
    assert_close(table, result[:, 0])
    assert_close(step.set_params(axis=1).fit_transform(X.swapaxes(1, 2)), result.swapaxes(1, 2))


def test_recordings_are_cut_or_padded_at_their_end():
    result = FixedLength(1, 3, fill=np.nan).transform([np.array([1, 2]), np.array([3, 4, 5, 6])])
    np.testing.assert_array_equal(result, [[1, 2, np.nan], [3, 4, 5]])


@pytest.mark.parametrize(
    "given", [X, [x[:, 10 * n :] for n, x in enumerate(X)]], ids=["array", "list"]
)
def test_the_augmenter_replaces_a_share_while_fitting_and_none_afterwards(given):
    seen, before = [], [x.copy() for x in given]
    augmenter = NoiseAugmenter(100, share=0.3, snr=(0, 6), leads=LEADS, random_state=0)
    pipeline = make_pipeline(augmenter, FunctionTransformer(lambda x: seen.append(x) or x))
    pipeline.fit_transform(given)
    np.testing.assert_equal(list(pipeline.transform(given)), before)
    pairs = [(a, b - a) for a, b in zip(before, seen[0], strict=True) if (a != b).any()]
    snrs = [10 * np.log10(a.var(axis=1).sum() / noise.var(axis=1).sum()) for a, noise in pairs]
    assert (len(snrs), 0 <= min(snrs) < max(snrs) - 1 < 5) == (6, True)


def test_noise_enters_at_the_electrodes():
    noisy = add_noise(X, 100, ["white", "em"], 3, leads=LEADS, random_state=0)
    noise = noisy - X
    assert noisy.dtype == np.float32
    assert_close(noise[:, :6], VIEWS[:6] @ noise[:, :2])
    np.testing.assert_allclose(X.var(axis=2).sum(1) / noise.var(axis=2).sum(1), 10**0.3, rtol=1e-4)
    # Chest leads share the limbs' mean. White and motion noise are told apart by their steps.
    assert np.mean([np.corrcoef(record[6:])[0, 1] for record in noise]) > 0.15
    roughness = np.diff(noise).var(axis=(1, 2)) / noise.var(axis=(1, 2))
    assert set(np.round(roughness / 2)) == {0, 1}


def test_time_may_be_on_any_axis_and_is_refused_on_the_wrong_one():
    turned = X.swapaxes(1, 2)
    with pytest.raises(ValueError, match="axis=1"):
        add_noise(turned, 100)
    noisy = add_noise(turned, 100, "ma", 7, axis=1, random_state=0).swapaxes(1, 2)
    np.testing.assert_allclose(snr(X, noisy, average=False), 7, atol=1e-3)


@pytest.mark.parametrize("features", [RhythmFeatures, BeatFeatures])
@pytest.mark.parametrize(
    "earlier",
    [BaselineRemover(100), Resampler(360, 100), FrozenEstimator(ECGDenoiser(100, with_std=True))],
    ids=["plain", "resampled", "frozen"],
)
def test_a_rate_is_never_guessed_and_must_be_that_of_the_step_before(earlier, features):
    strips = np.tile(ECGS[:2], 4)
    with pytest.raises(ValueError, match=r"fs=None"):
        features().fit(strips)
    with pytest.raises(ValueError, match=r"fs=128.*fs=100"):
        make_pipeline(earlier, features(128)).fit(strips)
    assert len(make_pipeline(earlier, features(100)).fit_transform(strips)) == 2

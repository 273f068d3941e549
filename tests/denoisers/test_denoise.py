import numpy as np
import pandas as pd
import pytest
from helpers import noisy_ecg
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline

from skecg import BaselineRemover, ECGDenoiser, NLMDenoiser, denoise

X = np.array([noisy_ecg(5, seed=seed)[1] for seed in range(2)])


def test_the_default_is_ecg_denoiser():
    np.testing.assert_array_equal(denoise(X, 360), ECGDenoiser(360).transform(X))


def test_a_pipeline_fitted_on_strips_runs_on_any_length_and_axis():
    pipeline = make_pipeline(BaselineRemover(360), "passthrough", NLMDenoiser(fs=360))
    expected = pipeline.fit_transform(X)
    pipeline.fit(X[:, :500])
    np.testing.assert_array_equal(denoise(pd.DataFrame(X.T), 360, pipeline, axis=0).T, expected)
    np.testing.assert_array_equal(denoise(X[0].tolist(), 360, pipeline), expected[0])


def test_masked_samples_are_gaps():
    masked = np.ma.masked_greater(X[0], 1)
    np.testing.assert_array_equal(np.isnan(denoise(masked, 360, NLMDenoiser(fs=360))), masked.mask)


def test_what_is_no_denoiser_is_refused():
    with pytest.raises(ValueError, match="no denoiser"):
        denoise(X, 360, PCA(1).fit(X))
    with pytest.raises(TypeError, match="must be a transformer"):
        denoise(X, 360, NLMDenoiser)

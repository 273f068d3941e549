import numpy as np
import pytest
from optuna_integration import OptunaSearchCV
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, cross_validate
from sklearn.pipeline import make_pipeline

from skecg import NLMDenoiser, PowerlineRemover, metrics
from skecg.datasets import make_pairs
from skecg.metrics import denoising_scorer
from skecg.tuning import param_distributions

NOISY, CLEAN, _ = make_pairs(duration=3, random_state=0)
SQUARE = np.array([3.0, 1, 3, 1])  # mean 2, variance 1
ERROR = np.array([0.6, 0.6, 0.4, 0.4])  # mean 0.5, variance 0.01


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("snr", 20),
        ("mse", 0.26),
        ("rmse", 0.26**0.5),
        ("prd", 10),
        ("psnr", 10 * np.log10(4 / 0.26)),
        ("correlation", 1 / 1.01**0.5),
        ("ssim", 10.0004 / 10.2504 * 2.0036 / 2.0136),
    ],
)
def test_values_worked_out_on_paper(name, expected):
    assert getattr(metrics, name)(SQUARE, SQUARE + ERROR) == pytest.approx(expected)


def test_gain_is_per_record_or_averaged_and_skips_gaps():
    clean = np.tile(np.append(SQUARE, np.nan), (2, 1))
    error = np.append(ERROR, 9)
    arrays = clean, clean + error * [[0.1], [0.01]], clean + error
    np.testing.assert_allclose(metrics.snr_improvement(*arrays, average=False), [20, 40])
    assert metrics.snr_improvement(*arrays) == pytest.approx(30)


def test_an_input_of_another_shape_or_kind_is_named():
    with pytest.raises(
        ValueError, match=r"^noisy must have the shape of clean, \(4,\); got \(3,\)"
    ):
        metrics.snr_improvement(SQUARE, SQUARE, SQUARE[:3])
    with pytest.raises(ValueError, match=r"^denoised must have the shape"):
        metrics.snr(SQUARE, SQUARE[:3])
    with pytest.raises(ValueError, match=r"^clean "):
        metrics.snr(SQUARE + 1j, SQUARE)
    with pytest.raises(ValueError, match="Each list must hold 2 recordings"):
        metrics.snr([SQUARE, SQUARE[:3]], [SQUARE])


def test_counts_do_not_overflow():
    clean, denoised = np.array([[30_000, -30_000], [-30_000, 30_000]], np.int16)
    assert metrics.mse(clean, denoised) == 60_000**2


@pytest.mark.parametrize(
    "name", ["snr_improvement", "snr", "mse", "rmse", "prd", "psnr", "ssim", "correlation"]
)
def test_greater_is_better(name):
    search = GridSearchCV(
        NLMDenoiser(fs=360), {"bandwidth": [0.05, 0.6, 9]}, scoring=denoising_scorer(name), cv=2
    )
    assert search.fit(NOISY, CLEAN).best_params_ == {"bandwidth": 0.6}


@pytest.mark.filterwarnings("ignore:OptunaSearchCV is experimental")
@pytest.mark.parametrize("shape", [(10, -1), (5, 2, -1)])
def test_works_in_every_search_on_a_pipeline(shape):
    X, y = NOISY.reshape(shape), CLEAN.reshape(shape)
    pipeline = make_pipeline(PowerlineRemover(360), NLMDenoiser(fs=360))
    options = {"scoring": denoising_scorer(), "cv": 2, "error_score": "raise"}
    assert cross_validate(pipeline, X, y, **options)["test_score"].min() > 4
    for search in (
        RandomizedSearchCV(pipeline, {"nlmdenoiser__bandwidth": [0.5, 0.7]}, n_iter=2, **options),
        OptunaSearchCV(pipeline, param_distributions(pipeline), random_state=0, **options),
    ):
        assert search.fit(X, y).best_score_ > 4


@pytest.mark.parametrize("y", [None, np.arange(10), CLEAN[:, :-1]])
def test_a_missing_or_misshapen_reference_is_explained(y):
    with pytest.raises(ValueError, match="clean reference"):
        cross_validate(
            NLMDenoiser(fs=360), NOISY, y, scoring=denoising_scorer(), cv=2, error_score="raise"
        )

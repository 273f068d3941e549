import numpy as np
import pytest
from helpers import noisy_ecg
from matplotlib.figure import Figure
from sklearn.model_selection import GridSearchCV

from skecg import NLMDenoiser, plot
from skecg.datasets import make_pairs
from skecg.metrics import denoising_scorer
from skecg.tuning import tune

CLEAN, NOISY = noisy_ecg(20)


def test_draws_the_chosen_seconds_in_millivolts_at_one_scale():
    figure = plot.before_after(1e3 * NOISY, 1e3 * CLEAN, 360, unit="µV", start=5, figure=Figure())
    for axes, expected in zip(figure.axes, (NOISY, CLEAN, NOISY - CLEAN), strict=True):
        np.testing.assert_allclose(axes.lines[0].get_ydata(), expected[1800:5400], atol=1e-9)
        assert axes.get_xlim() == pytest.approx((5, 15))
    assert np.ptp([np.ptp(axes.get_ylim()) for axes in figure.axes]) < 1e-9


def test_twelve_leads_with_gaps_and_odd_names(tmp_path):
    before, after = np.tile(NOISY, (12, 1)), np.tile(CLEAN, (12, 1))
    before[0], after[1, 100:900] = np.nan, np.nan
    figure = plot.before_after(before, after, 360, leads=["$^$"] * 12, unit="", figure=Figure())
    figure.savefig(tmp_path / "a.png", dpi=20)
    assert len(figure.axes) == 36


def test_spectra_show_the_hum_that_went():
    clean, noisy = noisy_ecg(20, kind="mains")
    noisy[:100] = np.nan
    frequencies, power = (
        plot.spectra(noisy, clean, 360, figure=Figure()).axes[0].lines[2].get_data()
    )
    assert frequencies[power.argmax()] == 60


def test_searches_of_either_kind():
    noisy, clean, _ = make_pairs(duration=2, random_state=0)
    grid = {"bandwidth": [0.3, 0.6, "sure"], "patch_half_width": [2, 10]}
    search = GridSearchCV(NLMDenoiser(), grid, scoring=denoising_scorer(), cv=2).fit(noisy, clean)
    study = tune(NLMDenoiser(), noisy, clean, n_trials=4)[1]
    for result, count, best in ((search, 2, search.best_score_), (study, 3, study.best_value)):
        figure = plot.search(result, figure=Figure())
        assert len(figure.axes) == count
        assert figure.axes[0].lines[1].get_ydata()[0] == best
    with pytest.raises(ValueError, match="fitted search"):
        plot.search(NLMDenoiser())

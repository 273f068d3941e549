import numpy as np
import pandas as pd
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
    assert len(figure.axes) == 12
    assert "not calibrated" in texts(figure)
    assert not any(len(line.get_xdata()) == 6 for axes in figure.axes for line in axes.lines)


def texts(figure):
    return " ".join(
        text.get_text() for text in figure.findobj(lambda own: hasattr(own, "get_text"))
    )


@pytest.mark.parametrize(
    ("n_leads", "scale", "gain"), [(1, 1, 10), (3, 1, 10), (12, 1, 10), (1, 7, 5)]
)
def test_the_paper_is_true_to_scale(n_leads, scale, gain):
    sizes = scale * np.linspace(1, 0.2, n_leads)[:, None]
    figure = plot.before_after(sizes * NOISY, sizes * CLEAN, 360, title="Record 7", figure=Figure())
    for axes in figure.axes:
        origin, corner = axes.transData.transform([(0, 0), (1, 1)])
        assert (corner - origin) / figure.dpi * 25.4 == pytest.approx([25, gain])
        assert np.ptp(axes.lines[-1].get_ydata()) == pytest.approx(1)  # the calibration pulse
    assert f"25 mm/s, {gain} mm/mV" in texts(figure)
    assert "Record 7" in texts(figure)


def test_the_grid_and_the_pulse_follow_the_papers_scale():
    axes = plot.before_after(NOISY, CLEAN, 360, figure=Figure()).axes[0]
    upright, level = (np.array(lines.get_segments())[:, 0] for lines in axes.collections[:2])
    assert np.diff(upright[:, 0]) == pytest.approx(0.04)
    assert np.diff(level[:, 1]) == pytest.approx(0.1)
    assert np.diff(axes.lines[-1].get_xdata()[2:4]) == pytest.approx(0.2)


def test_twelve_leads_get_the_standard_layout_and_doubt_is_shaded():
    names = ["V1", "V2", "V3", "V4", "V5", "V6", "I", "II", "III", "AVR", "AVL", "AVF"]
    after = np.arange(1, 13)[:, None] / 12 * CLEAN
    quality = pd.DataFrame({"second": list(range(20)) * 12, "grade": "good"})
    quality.loc[[3, 8], "grade"] = "doubtful"  # of V1, whose column runs from 5 s to 7.5 s
    quality.loc[20 * 7 + 8, "grade"] = "unusable"  # of II
    figure = plot.before_after(after, after, 360, leads=names, quality=quality, figure=Figure())
    rows = [[text.get_text().strip() for text in axes.texts] for axes in figure.axes]
    assert rows == [
        ["I", "AVR", "V1", "V4"],
        ["II", "AVL", "V2", "V5"],
        ["III", "AVF", "V3", "V6"],
        ["II"],
    ]
    np.testing.assert_allclose(
        np.diff(figure.axes[1].lines[5].get_ydata()), np.diff(after[1, 1800:2700]), atol=1e-12
    )
    assert [[patch.get_x() for patch in axes.patches] for axes in figure.axes] == [[], [], [], [8]]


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
    search = GridSearchCV(NLMDenoiser(fs=360), grid, scoring=denoising_scorer(), cv=2).fit(
        noisy, clean
    )
    study = tune(NLMDenoiser(fs=360), noisy, clean, n_trials=4)[1]
    for result, count, best in ((search, 2, search.best_score_), (study, 3, study.best_value)):
        figure = plot.search(result, figure=Figure())
        assert len(figure.axes) == count
        assert figure.axes[0].lines[1].get_ydata()[0] == best
    with pytest.raises(ValueError, match="fitted search"):
        plot.search(NLMDenoiser(fs=360))

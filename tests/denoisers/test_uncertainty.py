import itertools
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close

from skecg import ECGDenoiser, NLMDenoiser, assess, denoise
from skecg._core import Estimate
from skecg._core.dsp import zero_phase
from skecg._learned.heart_rate import _rate_of_sharp_beats
from skecg._learned.network.weights import load_network, save_network, shipped_weights
from skecg._learned.quality import GOOD, REASONS, grade_seconds
from skecg.datasets import add_noise, make_ecg

CLEAN = zero_phase(make_ecg(40, random_state=0), 360, 0.5)


def test_std_is_in_the_signals_unit_and_follows_the_noise():
    sigma = np.repeat([0.02, 0.2], 7200)
    noisy = CLEAN + sigma * np.random.default_rng(0).normal(size=len(CLEAN))
    noisy[100:200] = np.nan
    y, std = denoise(noisy, 360, return_std=True)
    np.testing.assert_array_equal(y, denoise(noisy, 360))
    np.testing.assert_array_equal(np.isnan(std), np.isnan(noisy))
    assert np.nanmean(std[7200:]) > 2.5 * np.nanmean(std[:7200])
    error, expected = (y - CLEAN)[7200:], std[7200:]
    assert 0.85 < np.mean(np.abs(error) < 2 * expected) < 0.995
    assert np.linalg.norm(expected) < 1.4 * np.linalg.norm(error)
    assert_close(denoise(-1000 * noisy, 360, return_std=True)[1], 1000 * std, 1e-3)


@pytest.mark.parametrize("snr", [15, 25])
@pytest.mark.parametrize("fs", [128, 360, 513.625])
def test_each_second_gets_its_grade(fs, snr):
    clean, second = make_ecg(60.5, fs, random_state=0), np.arange(round(60.5 * fs)) / fs
    x = add_noise(clean, fs, "white", snr, random_state=0)
    motion = add_noise(clean, fs, "em", -14, random_state=0) - clean
    x = np.where((second >= 10) & (second < 14), x + motion, x)
    x[(second >= 30) & (second < 35)], x[(second >= 45) & (second < 47)] = 3.3, np.nan
    table = assess(x, fs)
    assert table["second"].tolist() == list(range(61))
    assert (table.grade[[*range(1, 8), *range(18, 28), *range(50, 59)]] == "good").all()
    assert (table.grade[10:14] != "good").mean() >= 0.75
    assert (table.grade[[*range(30, 35), 45, 46]] == "unusable").all()
    assert table.snr_before[18:28].median() == pytest.approx(snr, abs=3)
    assert table.reason[[3, 12, 32, 45]].tolist() == ["", "noise", "lead off", "gap"]
    assert table.snr_before[10:14].median() < -5


@pytest.mark.parametrize("kind", ["white", "pink", "ma", "bw", "mains"])
def test_a_lead_that_holds_no_ecg_is_unusable(kind):
    noise = add_noise(CLEAN, 360, kind, 0, random_state=0) - CLEAN
    assert (assess(noise, 360).grade == "unusable").mean() > 0.85


def test_records_and_leads_are_named():
    X = np.array([[CLEAN[:1080], np.zeros(1080)]] * 2)
    table = assess(X, 360, leads=["II", "V1"])
    assert table.groupby(["record", "lead"]).size().to_dict() == {
        (r, n): 3 for r in (0, 1) for n in ("II", "V1")
    }
    assert set(table.query("lead == 'V1'").grade) == {"unusable"}
    pd.testing.assert_frame_equal(assess(X.swapaxes(1, 2), 360, leads=["II", "V1"], axis=1), table)


def test_what_has_no_uncertainty_says_so(tmp_path):
    network = load_network(shipped_weights())
    old = {n: w for n, w in network.weights.items() if not n.startswith(("doubt", "events"))}
    save_network(tmp_path / "old.npz", replace(network, weights=old))
    first_format = ECGDenoiser(360, weights=tmp_path / "old.npz")
    assert_close(denoise(CLEAN, 360, first_format), denoise(CLEAN, 360))
    for denoiser, remedy in (
        (NLMDenoiser(fs=360), "Use ECGDenoiser"),
        (first_format, "skecg train"),
    ):
        with pytest.raises(ValueError, match=f"uncertainty.*{remedy}"):
            denoise(CLEAN, 360, denoiser, return_std=True)
        with pytest.raises(ValueError, match=remedy):
            assess(CLEAN, 360, denoiser)


def test_a_mouse_is_warned_of_and_the_remedy_works():
    mouse = add_noise(make_ecg(40, 250, heart_rate=75, random_state=0), 250, snr=20, random_state=0)
    with pytest.warns(UserWarning, match=r"heart rate is far above.*fs=250"):
        denoise(mouse, 2000)
    with pytest.warns(UserWarning, match="heart rate is far below"):
        denoise(make_ecg(20, 1000, random_state=0), 250)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        denoise(mouse, 250)
        for rate, kind in itertools.product((30, 220), ("white", "mains", "em")):
            denoise(add_noise(make_ecg(heart_rate=rate), 360, kind, 5, random_state=0), 360)


@pytest.mark.filterwarnings("error")
def test_slow_spikes_over_an_ordinary_heart_are_not_taken_for_its_rate():
    x = make_ecg(30, random_state=0)
    x[300::1300] += 6
    assert _rate_of_sharp_beats(x, 360)[0] == pytest.approx(16.6, abs=0.1)
    denoise(x, 360)


@pytest.mark.parametrize("width", [1, 5, 40])
def test_a_huge_jolt_is_flagged_and_spoils_nothing_else(width):
    x = CLEAN[:3600].copy()
    x[1950 : 1950 + width] += 80
    y, std = denoise(x, 360, return_std=True)
    assert max(np.abs(y).max(), std.max()) < 1.5 * 80
    assert (y - CLEAN[:3600])[:1080].std() < 0.4 * CLEAN.std()
    assert assess(x, 360).grade[5] != "good"


def test_a_second_with_a_short_gap_is_not_good():
    x = CLEAN[:3600].copy()
    x[1810:1830] = np.nan
    assert assess(x, 360).grade[3:7].tolist() == ["good", "good", "doubtful", "good"]


@pytest.mark.parametrize(("noisy_seconds", "doubted"), [(0, []), (2, []), (3, [4]), (10, [4, 7])])
def test_a_beat_that_two_detectors_dispute_is_doubtful_near_noise(noisy_seconds, doubted):
    ecg, beats, _ = make_ecg(10, heart_rate=60, random_state=0, return_beats=True)
    ecg = zero_phase(ecg, 360, 0.5)
    missed, before_the_invented = beats[beats // 360 == 4][0], beats[beats // 360 == 7][0]
    invented = 7 * 360 + (before_the_invented + 180) % 360
    beat = np.zeros(3600)
    beat[[*beats[beats != missed], invented]] = 1
    noise = 0.3 * (np.arange(3600) < 360 * noisy_seconds)
    noisy = ecg + noise * ecg.std() * np.random.default_rng(0).normal(size=3600)
    quality = grade_seconds(noisy, Estimate(ecg, np.full(3600, 1e-3), beat, np.zeros(3600)), 360)
    assert np.flatnonzero(quality.grade != GOOD).tolist() == doubted


def test_what_looks_like_fibrillation_is_named_whatever_the_noise():
    ecg = np.sin(2 * np.pi * 5 * np.arange(3600) / 360)
    std = np.where(np.arange(3600) // 360 == 5, 0.3, 1e-3)
    quality = grade_seconds(ecg, Estimate(ecg, std, np.zeros(3600), np.ones(3600)), 360)
    reasons = [REASONS[reason] for reason in quality.reason]
    assert reasons == 10 * ["ventricular rhythm"]

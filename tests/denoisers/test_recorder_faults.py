"""What is no ECG is removed, or else is not graded good, and the reason says why."""

import warnings

import numpy as np
import pytest

from skecg import ECGDenoiser, assess, denoise
from skecg._core.dsp import zero_phase
from skecg._core.leads import LIMB_LEADS, LIMB_VIEWS
from skecg.datasets import add_noise, fetch_mitdb, make_ecg
from skecg.metrics import snr

FS = 500
ECG, BEATS, _ = make_ecg(20, FS, random_state=0, return_beats=True)
CLEAN, TIME = zero_phase(ECG, FS, 0.5), np.arange(len(ECG)) / FS
RECORDED = add_noise(CLEAN, FS, "white", 30, random_state=0)
STEPS = 2 * np.pi * 2.6 * TIME
ARTEFACTS = {
    "running": np.sin(STEPS) + 0.5 * np.sin(2 * STEPS + 1) + 0.25 * np.sin(3 * STEPS),
    "railway": 0.8 * np.sin(2 * np.pi * 16.7 * TIME),
    "scanner": 2 * np.sin(2 * np.pi * 45 * (TIME % (1 / 6))) * np.exp(-(TIME % (1 / 6)) / 0.02),
}


@pytest.mark.parametrize("kind", ARTEFACTS)
def test_steady_artefact_is_removed_or_not_good_and_is_no_heart_rate(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result, table = (
            denoise(RECORDED + ARTEFACTS[kind], FS),
            assess(RECORDED + ARTEFACTS[kind], FS),
        )
    assert snr(CLEAN, result) > 6 or (table.grade == "good").mean() <= 0.2


@pytest.mark.parametrize("rate", [0.5, 1, 2])
def test_a_square_test_signal_is_not_good(rate):
    square = np.sign(np.sin(2 * np.pi * rate * TIME + 0.1)) + 0.1 * (RECORDED - CLEAN)
    assert (assess(square, FS).grade == "good").mean() <= 0.1


def test_a_stretch_with_no_heart_in_it_is_not_good():
    table = assess(np.where((TIME > 6) & (TIME < 14), RECORDED - CLEAN, RECORDED), FS)
    assert set(table.reason[7:13]) == {"no beats"}
    assert set(table.reason[:4]) == {""}


@pytest.mark.parametrize("fs", [125, 500])
@pytest.mark.parametrize("fault", ["top", "bottom", "wrap"])
def test_clipping_is_named_where_it_is_and_nowhere_else(fault, fs):
    x = np.round(200 * RECORDED[:: FS // fs]) * np.where(np.arange(20 * fs) < 10 * fs, 0.4, 1)
    rail = np.round((0.7 if fault == "wrap" else 0.55) * x.max())
    spoilt = {
        "top": np.minimum(x, rail),
        "bottom": np.maximum(-x, -rail),
        "wrap": (x + rail) % (2 * rail) - rail,
    }[fault]
    reasons = assess(spoilt, fs).reason
    assert (reasons[BEATS[BEATS > 10 * FS] // FS] == "clipped").mean() > 0.85
    assert "clipped" not in {*reasons[:10], *assess(x, fs).reason}


@pytest.mark.parametrize("span", [(9000, 10_000), (4000, 4250), (4000, 4010)])
def test_filled_zeros_spoil_nothing_beside_them(span):
    x = RECORDED + 300
    x[slice(*span)] = 0
    is_far = (span[0] / FS - 1 > TIME) | (span[1] / FS + 1 < TIME)
    assert snr(CLEAN[is_far], denoise(x, FS)[is_far]) > 15


def test_glitches_at_the_rail_go_and_pacing_spikes_at_the_rail_stay():
    glitches, spikes = np.array([700, 3333, 3590, 8100]), BEATS[1:] - 25
    for places, is_kept in ((glitches, False), (spikes, True)):
        x = RECORDED.copy()
        x[places] = 8.0
        assert ((denoise(x, FS)[places] - CLEAN[places] > 4) == is_kept).all()
        assert ("glitch" in set(assess(x, FS).reason)) != is_kept


@pytest.mark.parametrize("oddity", ["-aVR", "pulse"])
def test_limb_leads_keep_their_relations(oddity):
    pair = add_noise(
        np.array([0.6 * CLEAN, CLEAN + 0.3 * np.roll(CLEAN, 9)]), FS, "ma", 10, random_state=0
    )
    leads, names = LIMB_VIEWS @ pair, list(LIMB_LEADS)
    if oddity == "-aVR":
        leads[3], names[3] = -leads[3], "-aVR"
    else:
        leads[:, -200:] = np.repeat([0, 1, 1, 0], 50)
    one, two, three, right, *_ = denoise(leads, FS, ECGDenoiser(FS, leads=names))[:, :-250]
    np.testing.assert_allclose(three, two - one, atol=1e-6)
    np.testing.assert_allclose(right, (one + two) / (2 if oddity == "-aVR" else -2), atol=1e-6)


def test_a_derived_leads_error_adds_those_of_its_sources():
    """II is the quietest, so it and aVL are denoised. I is half of II, plus aVL."""
    pair = add_noise(np.array([CLEAN, 0.2 * CLEAN]), FS, "white", 15, random_state=0)
    denoiser = ECGDenoiser(FS, leads=LIMB_LEADS)
    one, two, three, _, left, _ = denoise(LIMB_VIEWS @ pair, FS, denoiser, return_std=True)[1]
    np.testing.assert_allclose([one, three], [np.hypot(two / 2, left)] * 2, rtol=1e-6)


def test_flutter_is_told_from_noise(data):
    (record,) = fetch_mitdb(207)
    start, stop = (record.samples[record.symbols == mark][-1] // 360 for mark in "[]")
    reasons = assess(record.signals[0, 360 * (start - 20) : 360 * (stop + 20)], 360).reason[21:-21]
    assert (reasons == "noise").mean() < 0.1 < (reasons == "ventricular rhythm").mean()

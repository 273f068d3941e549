"""Rhythms in which a wrong beat, or a wrong pause, would hide the finding."""

import numpy as np
import pytest
from scipy import signal

from skecg import assess, denoise, find_beats
from skecg._learned.quality import _judge
from skecg._learned.seconds import Seconds
from skecg._tools.benchmark.detection import match_beats
from skecg.datasets import add_noise, fetch_chapman, fetch_mitdb, fetch_vfdb, make_ecg
from skecg.features import RhythmFeatures

FS = 250
TIME = np.arange(30 * FS) / FS


def bumps(centres, width):
    return np.exp(-0.5 * ((TIME[:, None] - centres) / width) ** 2).sum(axis=1)


def complexes(times, width=0.011):
    return (
        bumps(times, width)
        - 0.25 * bumps(times + 2.5 * width, width)
        + 0.25 * bumps(times + 0.28, 0.05)
    )


def assert_only(times, x):
    found = find_beats(add_noise(x, FS, "ma", 25, random_state=0), FS)
    np.testing.assert_allclose(found["time"], times, atol=0.03)
    np.testing.assert_allclose(found["interval"][1:], np.diff(times), atol=0.02)


def with_fibrillation():
    ecg = make_ecg(40, FS, heart_rate=60, random_state=0)
    sections = signal.butter(2, [3, 8], "bandpass", fs=FS, output="sos")
    waves = signal.sosfilt(sections, np.random.default_rng(0).normal(size=10 * FS))
    ecg[15 * FS : 25 * FS] = 0.1 * waves / waves.std()
    return ecg


@pytest.mark.parametrize("height", [0.2, 0.35])
def test_tall_p_waves_in_complete_block_are_no_beats(height):
    times = np.arange(0.7, 29.5, 1.8)
    assert_only(times, complexes(times) + height * bumps(np.arange(0.2, 30, 0.66), 0.023))


@pytest.mark.parametrize("height", [-1, 3])
def test_a_pacing_spike_that_does_not_capture_is_no_beat(height):
    spikes = np.arange(0.6, 29.4, 0.8)
    times = np.delete(spikes, [4, 11, 12, 20, 21, 22]) + 0.08
    assert_only(times, complexes(times, 0.025) + height * bumps(spikes, 0.004))


@pytest.mark.parametrize("rate", [250, 300])
def test_an_infants_tachycardia_keeps_its_height_and_its_beats(data, rate):
    (record,) = fetch_mitdb(101, duration=60)
    beats = record.beats[0][2:-2]
    down = round(rate * np.median(np.diff(beats)) / 216)
    x, beats = (
        signal.resample_poly(record.signals[0], 100, down, padtype="line"),
        beats * 100 // down,
    )
    around = beats[:, None] + np.arange(-8, 9)
    assert np.median(np.ptp(denoise(x, 360)[around], axis=1) / np.ptp(x[around], axis=1)) > 0.9
    assert (match_beats(beats, find_beats(x, 360)["sample"].to_numpy(), 180) >= 0).mean() > 0.92


def test_a_heart_too_fast_for_the_network_is_left_alone():
    x = make_ecg(60, 200, random_state=0)
    with pytest.warns(UserWarning, match="left as it is"):
        result, std = denoise(x, 1400, return_std=True)
    assert (np.corrcoef(x, result)[0, 1] > 0.99, std.min() > 0.5 * x.std()) == (True, True)


def test_a_clean_ventricular_tachycardia_is_named_and_counted(data):
    (record,) = fetch_vfdb("605")
    start = next(
        start for start, stop, name in record.episodes if name == "VT" and stop - start > 5000
    )
    x = record.signals[0, start + 2500 : start + 5000]
    assert (assess(x, FS)["reason"] == "ventricular rhythm").sum() >= 9
    assert np.diff([0, *find_beats(x, FS)["time"], 10]).max() < 1


def test_fibrillation_is_told_from_a_pause():
    pause = complexes(np.delete(np.arange(0.5, 30), range(12, 17)))
    x = [with_fibrillation(), add_noise(pause, FS, "ma", 25, random_state=0)]
    beats, uncounted = find_beats(x, FS, return_uncounted=True)
    assert set(zip(uncounted["record"], uncounted["reason"], strict=True)) == {
        (0, "ventricular rhythm")
    }
    assert (uncounted["stop"] - uncounted["start"]).sum() >= 8
    assert beats.groupby("record")["interval"].max().tolist() == pytest.approx([1.05, 6], abs=0.1)
    for detector in ("sleepecg", "network"):
        table = (
            RhythmFeatures(FS, detector=detector).set_output(transform="pandas").fit_transform(x)
        )
        assert table["rr_p99"].tolist() == pytest.approx([1.05, 6], abs=0.3)


@pytest.mark.parametrize(
    ("before", "ecg", "removed", "error", "is_a_pause"),
    [
        ("has_beat", 0.01, 0.5, 0.05, True),
        ("has_beat", 0.01, 1.5, 0.05, False),  # under noise
        ("has_beat", 2, 0.01, 0.5, False),  # under chest compressions, which are kept
        ("lethal", 0.01, 1.5, 0.05, False),
        (None, 2, 0.01, 0.01, True),  # P waves alone
        (None, 2, 0.01, 1, False),
        (None, 0.01, 1.5, 0.05, True),  # asystole, of which only the noise gives a scale
    ],
)
def test_what_could_hide_a_beat_is_no_pause(before, ecg, removed, error, is_a_pause):
    seconds = Seconds(*np.zeros((len(Seconds._fields), 1, 10)))
    seconds.ecg[:], seconds.removed[:], seconds.error[:] = ecg, removed, error
    if before:
        seconds.ecg[:, :5] = getattr(seconds, before)[:, :5] = 1
    (quality,) = _judge(np.array(seconds))
    assert quality.is_blind[5:].tolist() == [not is_a_pause] * 5


@pytest.mark.parametrize("step", [1e-12, 0.005], ids=["exact", "rounded"])
def test_a_dropout_filled_by_a_line_is_a_gap_and_no_pause(step):
    x = add_noise(make_ecg(30, FS, random_state=0), FS, "ma", 20, random_state=0)
    x[3300:] += 0.3
    x[2550:3300] = np.linspace(x[2549], x[3300], 752)[1:-1]
    x = step * np.round(x / step)
    assert np.flatnonzero(assess(x, FS)["reason"] == "gap").tolist() == [10, 11, 12, 13]
    assert find_beats(x, FS)["interval"].max() < 1.1


@pytest.mark.parametrize("onset", [45, 12])
@pytest.mark.parametrize("junk", ["hum", "noise"])
def test_an_electrode_that_comes_off_spoils_nothing_before_it(junk, onset):
    ecg, time = make_ecg(60, FS, random_state=0), np.arange(60 * FS) / FS
    after = (
        100 * np.sin(100 * np.pi * time)
        if junk == "hum"
        else 5 * np.random.default_rng(0).normal(size=len(time))
    )
    before = slice((onset - 2) * FS)
    result = denoise(np.where(time < onset, ecg, after), FS)
    assert (result - denoise(ecg, FS))[before].std() < 0.1 * ecg.std()


def test_strong_hum_that_is_removed_leaves_no_doubt():
    table = assess(make_ecg(30, FS, random_state=0) + 5 * np.sin(100 * np.pi * TIME), FS)
    assert ((table["grade"] == "good").mean() > 0.9, table["snr_before"].max() < -20) == (
        True,
        True,
    )


def test_a_mark_stays_on_one_of_two_peaks():
    times = np.arange(0.5, 29.6, 0.8)
    sway = 0.06 * np.sin(1.7 * TIME)
    x = (1 + sway) * bumps(times, 0.009) + (1 - sway) * bumps(times + 0.044, 0.009)
    intervals = find_beats(x + 0.25 * bumps(times + 0.3, 0.05), FS)["interval"][1:]
    np.testing.assert_allclose(intervals, np.diff(times), atol=0.009)


def test_patients_never_vote_as_leads_but_every_real_set_of_leads_does(data):
    X = np.array([make_ecg(10, FS, heart_rate=60 + 7 * n, random_state=n) for n in range(3)])
    assert find_beats(list(X), FS).groupby("record").size().tolist() == [
        len(find_beats(x, FS)) for x in X
    ]
    with pytest.raises(ValueError, match="not leads of one heart"):
        find_beats(X, FS)
    leads = np.array([record.signals for record in fetch_chapman("test")[:25]])
    assert find_beats(leads, 500)["record"].nunique() == 25

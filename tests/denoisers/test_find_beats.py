import numpy as np
import pytest

from skecg import NLMDenoiser, find_beats
from skecg._tools.benchmark.detection import match_beats
from skecg.datasets import add_noise, fetch_mitdb, make_ecg
from skecg.datasets._splits import HELD_OUT


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize("sign", [1, -1])
def test_every_beat_is_found_at_its_peak(fs, sign):
    ecg, peaks, _ = make_ecg(30, fs, ectopic_rate=0.15, random_state=0, return_beats=True)
    beats = find_beats(sign * 500 * add_noise(ecg, fs, "mixed", 10, random_state=0), fs)
    np.testing.assert_allclose(beats["time"], peaks / fs, atol=0.012)
    assert list(beats) == ["sample", "time", "probability", "interval"]
    assert beats["probability"].between(0.5, 1).all()


def test_a_long_recording_loses_no_beat_where_its_parts_meet(monkeypatch):
    monkeypatch.setattr("skecg._learned.beats._SECONDS_AT_A_TIME", 3)
    ecg, peaks, _ = make_ecg(100, heart_rate=110, random_state=1, return_beats=True)
    np.testing.assert_allclose(find_beats(ecg, 360)["sample"], peaks, atol=2)


def test_leads_cover_for_each_other():
    ecg, peaks, _ = make_ecg(30, random_state=0, return_beats=True)
    leads, noise = np.array([ecg, -0.5 * ecg]), add_noise(ecg, 360, "em", -15, random_state=0)
    leads[0, :3600], leads[1, 3600:5400], leads[0, 7200:] = 0, np.nan, noise[7200:]
    np.testing.assert_allclose(find_beats(leads, 360)["sample"], peaks, atol=4)


def test_no_beat_is_found_where_there_is_none_and_records_are_numbered():
    noise = np.random.default_rng(0).normal(size=3600)
    table = find_beats([noise, np.zeros(900), make_ecg(random_state=0), np.ones(1)], 360)
    assert set(table["record"]) == {2}
    with pytest.raises(ValueError, match="finds no beats"):
        find_beats(noise, 360, NLMDenoiser(fs=360))


def test_it_agrees_with_the_experts_on_patients_that_it_never_met(data):
    for record in fetch_mitdb(HELD_OUT["mitdb"], duration=600):
        found = find_beats(record.signals[0], 360)["sample"].to_numpy()
        n_matched = np.count_nonzero(match_beats(record.beats[0], found, 360) >= 0)
        assert n_matched / max(len(found), len(record.beats[0])) > 0.995

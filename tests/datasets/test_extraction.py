from types import SimpleNamespace

import numpy as np
import pytest
from helpers import noisy_ecg

from skecg.datasets import _recorded_noise, add_noise, extract_noise, make_ecg, make_pairs
from skecg.metrics import snr

CLEAN, NOISY = noisy_ecg(30, kind="em", snr=-4)


@pytest.mark.parametrize("fs", [125, 300, 1000])
def test_the_noise_is_what_was_added(fs):
    clean, noisy = noisy_ecg(100, fs, "em", -4)
    noisy[20 * fs : 21 * fs] = np.nan
    noise = extract_noise(1000 * noisy + 500, fs) / 1000
    assert np.isfinite(noise).mean() > 0.7
    assert np.isnan(noise[20 * fs : 21 * fs]).all()
    assert np.nanstd(np.diff(noise - (noisy - clean))) < 0.35 * np.diff(clean).std()


def test_a_clean_lead_finds_the_beats_for_a_drowned_one():
    clean, noisy = noisy_ecg(10, 500, "ma", -15)
    assert np.isnan(extract_noise(noisy, 500)).all()
    quiet, noise = extract_noise([clean, noisy], 500)
    assert np.isnan(quiet).all()
    assert np.corrcoef(noise, noisy - clean)[0, 1] > 0.93


def test_no_noise_is_taken_from_a_quiet_or_irregular_heart():
    fibrillation = add_noise(
        make_ecg(30, fibrillation=True, random_state=0), 360, "bw", -5, random_state=0
    )
    for x in (noisy_ecg(30, snr=10)[1], fibrillation, np.zeros(9000), NOISY[:900]):
        assert np.isnan(extract_noise(x, 360)).all()


def test_an_ectopic_beat_never_passes_for_noise():
    ecg, peaks, symbols = make_ecg(80, ectopic_rate=0.025, random_state=3, return_beats=True)
    noise = extract_noise(add_noise(ecg, 360, "bw", -6, random_state=0), 360)
    assert (symbols == "V").any()
    assert np.isfinite(noise).any()
    assert np.isnan(noise[peaks[symbols == "V"]]).all()


def test_own_noise_is_added_at_any_length():
    own = [np.sin(np.arange(4000) / 3), np.full(99, np.nan)]
    for duration in (5, 60):
        noisy, clean, _ = make_pairs(noise=own, snr=6, duration=duration, random_state=0)
        assert snr(clean, noisy) == pytest.approx(6)
        power = np.abs(np.fft.rfft(noisy - clean)).mean(axis=0)
        assert power.argmax() / duration == pytest.approx(360 / 6 / np.pi, abs=0.3)
    with pytest.raises(ValueError, match="noisier recordings"):
        add_noise(CLEAN, 360, own[1])


def test_only_normal_rhythms_give_hand_held_noise(monkeypatch):
    records = [SimpleNamespace(label=label, signals=NOISY[None], fs=360) for label in "NAO~"]

    def stretches(given):
        monkeypatch.setattr(_recorded_noise, "fetch_cinc2017", lambda names: given)
        return len(_recorded_noise._extract("cinc2017", None, None, 0).stretches)

    assert stretches(records) == stretches(records[:1]) > 0

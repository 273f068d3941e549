import numpy as np
import pytest
from scipy import signal

from skecg.datasets import add_noise, make_ecg, make_pairs
from skecg.datasets._noise import NOISES
from skecg.metrics import snr


def intervals(**options):
    _, peaks, symbols = make_ecg(300, random_state=0, return_beats=True, **options)
    return np.diff(peaks) / 360, symbols[1:]


def test_sinus_rhythm_varies_a_little_and_fibrillation_a_lot():
    sinus, fibrillation = intervals(heart_rate=80)[0], intervals(fibrillation=True)[0]
    assert 60 / sinus.mean() == pytest.approx(80, rel=0.05)
    assert 0.005 < sinus.std() < 0.07 < 0.12 < fibrillation.std()


def test_ectopic_beats_come_early():
    before, symbols = intervals(ectopic_rate=0.2)
    assert 0.1 < np.mean(symbols == "V") < 0.3
    assert before[symbols == "V"].mean() < 0.8 * np.median(before)


def test_a_seed_is_a_patient():
    np.testing.assert_array_equal(make_ecg(random_state=1), make_ecg(random_state=1))
    assert snr(make_ecg(random_state=1), make_ecg(random_state=2)) < 5


@pytest.mark.parametrize("kind", NOISES)
def test_noise_has_the_exact_snr_on_each_signal_despite_offsets_and_gaps(kind, request):
    if kind in ("handheld", "cinc2011"):
        request.getfixturevalue("data")
    clean = np.array([make_ecg(fs=250, random_state=0) + 9, 5 * make_ecg(fs=250, random_state=1)])
    clean[0, 100:200] = np.nan
    noisy = add_noise(clean, 250, kind, 7, random_state=0)
    np.testing.assert_allclose(snr(clean, noisy, average=False), 7)
    np.testing.assert_array_equal(np.isnan(noisy), np.isnan(clean))


@pytest.mark.parametrize(
    ("kind", "low", "high"), [("bw", 0, 0.5), ("ma", 15, 90), ("mains", 59, 61)]
)
def test_noise_lies_in_its_band(kind, low, high):
    clean = make_ecg(100, random_state=0)
    frequencies, power = signal.periodogram(
        add_noise(clean, 360, kind, random_state=0) - clean, 360
    )
    assert low < frequencies[np.searchsorted(power.cumsum(), power.sum() / 2)] < high


def test_pairs_need_no_data_and_name_their_patients():
    noisy, clean, groups = make_pairs(snr=3, starts=[0, 5, 10], fs=100, random_state=0)
    assert noisy.shape == clean.shape == (30, 1000)
    assert snr(clean, noisy) == pytest.approx(3)
    assert np.unique(groups, return_counts=True)[1].tolist() == [3] * 10

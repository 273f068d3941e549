from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close, noisy_ecg
from scipy import signal

from skecg import BaselineRemover, ECGDenoiser, denoise
from skecg._core.dsp import zero_phase
from skecg._tools.benchmark.findings import FINDINGS, SUBTLE_FINDINGS, share_of
from skecg._tools.benchmark.strips import load_cohort
from skecg._tools.benchmark.uncertainty import measure_uncertainty
from skecg.benchmark import evaluate
from skecg.datasets import add_noise, fetch_mitdb, make_ecg
from skecg.metrics import snr, snr_improvement

# On validation records at 5 dB: what the shipped weights reach, less a little.
FLOORS = {"white": 13, "bw": 17, "ma": 13.5, "em": 11.2, "mixed": 11.4, "handheld": 9.5}


@pytest.mark.parametrize("size", ["full", "small"])
def test_removes_real_noise_keeps_findings_and_knows_its_error(data, size):
    denoiser = ECGDenoiser(360, size=size)
    report = evaluate(denoiser, records="validation", noises=list(FLOORS), snrs=5, safety=True)
    for noise, gain in report.gains.groupby("noise")["gain"].mean().items():
        assert gain >= FLOORS[noise], noise
    kept = report.findings.groupby(["snr", "finding"])["kept"].median()
    assert len(kept) == 10
    assert (kept >= 0.92).all()
    assert (report.subtle.groupby("finding")["kept"].median() >= 0.79).all()
    lethal = report.lethal.groupby("noise")["kept"].quantile(0.05)
    assert lethal["none"] >= 0.95
    assert lethal["mixed"] >= 0.88
    measures = report.uncertainty.set_index("measure")["value"]
    assert measures["AUROC"].min() >= 0.9
    # One draw of mixed noise spoils only a handful of seconds, so five are judged too.
    cohort = load_cohort("validation", 360)
    draws = [measure_uncertainty(denoiser, replace(cohort, seed=n), ["mixed"]) for n in range(5)]
    assert np.mean([value for draw in draws for _, name, value in draw if name == "AUROC"]) >= 0.94
    assert measures["within two std"].between(0.88, 0.98).all()
    assert measures["graded good"] >= 0.99


@pytest.mark.parametrize(("name", "floor"), [("small lone P", 0.75), ("dissociated P waves", 0.82)])
def test_keeps_p_waves_that_are_small_beside_a_tall_qrs(data, name, floor):
    cohort = load_cohort("validation", 360)
    time = np.arange(3600) / 360
    waves = np.array([SUBTLE_FINDINGS[name](time, strip.beats / 360) for strip in cohort.strips])
    waves *= cohort.clean.std(axis=1, keepdims=True) / 0.33  # as if each ECG were that many mV
    draws = [replace(cohort, seed=seed).noisy("mixed", 10) for seed in range(3)]
    kept = [share_of(waves, denoise(x + waves, 360) - denoise(x, 360)) for x in draws]
    assert np.median(kept) >= floor


# On test records, what 0.1.0's weights reach, less a little.
TEST_FLOORS = {
    5: {"white": 12.5, "bw": 16, "ma": 12.5, "em": 10, "mixed": 11.5},
    20: {"white": 3.5, "bw": 6, "ma": 3.5, "em": 3, "mixed": 3.5},
}


def test_removes_real_noise_and_keeps_the_findings_on_test_records(data):
    report = evaluate(ECGDenoiser(360))
    for (level, noise), gain in report.gains.groupby(["snr", "noise"])["gain"].mean().items():
        assert gain >= TEST_FLOORS[level][noise], (level, noise)
    kept = report.findings.groupby(["snr", "finding"])["kept"].median()
    assert len(kept) == 10
    assert (kept[20] >= 0.9).all()
    assert (kept[10] >= 0.8).all()


def test_the_full_network_removes_more_motion_than_the_small_one(data):
    sizes = {size: ECGDenoiser(360, size=size) for size in ("full", "small")}
    report = evaluate(sizes, records="validation", noises="em", snrs=[5, 20], findings=False)
    gains = report.gains.groupby("denoiser")["gain"].mean()
    assert gains["full"] > gains["small"] + 0.2


def test_a_long_recording_is_denoised_better_than_its_strips():
    clean = zero_phase(make_ecg(80, random_state=3), 360, 0.5)
    noisy = add_noise(clean, 360, "white", 0, random_state=0)
    in_strips = denoise(noisy.reshape(8, -1), 360).ravel()
    assert snr(clean, denoise(noisy, 360)) > snr(clean, in_strips) + 0.7


@pytest.mark.parametrize("change", ["ST drift", "new rhythm"])
def test_a_change_is_not_pulled_back_towards_older_beats(change):
    before, beats, _ = make_ecg(60, random_state=0, return_beats=True)
    time = np.arange(len(before)) / 360
    if change == "ST drift":
        after = before + 2 * FINDINGS["ST shift"](time, beats / 360) * time / 60
    else:
        later = make_ecg(60, heart_rate=130, fibrillation=True, random_state=5)
        after = np.where(time < 50, before, later)
    noise = add_noise(before, 360, "mixed", 10, random_state=0) - before
    effect = (denoise(after + noise, 360) - denoise(before + noise, 360))[-3600:]
    assert 0.9 < share_of((after - before)[None, -3600:], effect[None]) < 1.1


def test_polarity_does_not_matter():
    x = noisy_ecg(kind="mixed")[1]
    assert_close(denoise(-x, 360), -denoise(x, 360))


def test_strength_runs_from_a_high_pass_upwards():
    x = noisy_ecg()[1]
    none, half, full = (denoise(x, 360, ECGDenoiser(360, strength=s)) for s in (0, 0.5, 1))
    assert_close(none, denoise(x, 360, BaselineRemover(360)))
    assert_close(half, (none + full) / 2)


def test_a_clean_signal_is_left_as_it_is():
    clean = zero_phase(make_ecg(60, ectopic_rate=0.1, random_state=0), 360, 0.5)[3600:-3600]
    assert snr(clean, denoise(clean, 360)) > 25


def test_removes_mains():
    clean, noisy = noisy_ecg(fs=500, kind="mains", snr=-10)
    assert snr(clean, denoise(noisy, 500)) > 18


def test_removes_motion_that_a_recorder_has_filtered():
    clean = zero_phase(make_ecg(60, random_state=0), 360, 0.5)
    swings = zero_phase(np.random.default_rng(0).normal(size=len(clean)), 360, 0.5, 3)
    noisy = clean + swings * clean.std() / swings.std()
    assert snr_improvement(clean, denoise(noisy, 360), noisy) > 8


def test_keeps_spikes_beyond_the_networks_band():
    noisy, spikes = noisy_ecg(fs=2000, snr=20)[1], np.zeros(20_000)
    spikes[500::1700] = 2
    effect = denoise(noisy + spikes, 2000) - denoise(noisy, 2000)
    assert np.median(effect[500::1700]) > 0.85 * 2


@pytest.mark.parametrize("kind", ["white", "pink", "bw", "ma", "em"])
def test_invents_no_beat_in_a_pause(kind):
    clean = make_ecg(30, random_state=1)
    clean[4000:6000] = 0
    result = denoise(add_noise(clean, 360, kind, 5, random_state=0), 360)
    assert np.ptp(result[4200:5800]) < 0.2 * np.ptp(clean)


@pytest.mark.parametrize("kind", ["white", "pink", "bw", "ma"])
def test_invents_no_beat_in_pure_noise(kind):
    clean, noisy = noisy_ecg(60, kind=kind, snr=0)
    result = denoise(noisy - clean, 360)
    assert not len(signal.find_peaks(np.abs(result), prominence=0.3 * np.ptp(clean))[0])


def test_keeps_ventricular_flutter(data):
    (record,) = fetch_mitdb(207)
    start = record.samples[record.symbols == "["][-1]
    flutter = zero_phase(record.signals[0], 360, 0.5)[start + 720 : start + 11_520]
    result = denoise(add_noise(flutter, 360, "mixed", 10, source="test", random_state=0), 360)
    assert result @ flutter / (flutter @ flutter) > 0.85

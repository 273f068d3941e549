"""What the non-local denoisers do when they are told only the rate."""

import numpy as np
import pytest
from helpers import gain_of, noisy_ecg

from skecg import STBEMDNLM, VMDNLM, CollaborativeNLM, NLMDenoiser, WaveletDenoiser, denoise
from skecg._core.dsp import highpass, zero_phase
from skecg._tools.benchmark.findings import FINDINGS, share_of
from skecg.datasets import add_noise, fetch_mitdb, fetch_vfdb, make_ecg, make_pairs
from skecg.datasets._physionet import lethal_episodes

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PUBLISHED = [NLMDenoiser, VMDNLM, STBEMDNLM]
KINDS = [*PUBLISHED, CollaborativeNLM]
TIME = np.arange(3600) / 360


def flattened(x, fs=360):
    return highpass(x, fs, 0.5)


def in_noise(clean, noise, snr, fs=360):
    return flattened(add_noise(clean, fs, noise, snr, source="train", random_state=0), fs)


def kept(denoiser, x, finding):
    finding = flattened(finding)
    return share_of(finding, denoiser.transform(x + finding) - denoiser.transform(x))


@pytest.fixture
def strips(data):
    """A strip of each DS1 record, and the times of its beats."""
    beats = [record.beats[0] / 360 - 420 for record in fetch_mitdb("DS1")]
    return make_pairs("DS1", starts=[420]).clean, [b[(b > 0.5) & (b < 9.5)] for b in beats]


@pytest.mark.parametrize("kind", KINDS)
def test_real_noise_goes_and_a_lone_p_wave_and_a_clean_strip_stay(strips, kind):
    (clean, beats), denoiser = strips, kind(fs=360)
    floor = 3 if kind is CollaborativeNLM else 5
    assert gain_of(denoiser, in_noise(clean, "handheld", 5), clean) > floor
    waves = np.array([FINDINGS["lone P wave"](TIME, times) for times in beats])
    shares = kept(denoiser, in_noise(clean, "mixed", 10), waves)
    assert (np.percentile(shares, [50, 10]) > [0.97, 0.7]).all()
    harm = np.abs(zero_phase(denoiser.transform(clean) - clean, 360, 1, 15))[:, 180:-180].max(1)
    assert (np.percentile(harm, [50, 90]) < [0.007, 0.08]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_white_noise_costs_nothing_against_the_papers_method(strips, kind):
    noisy = in_noise(strips[0], "white", 5)
    auto, paper = (gain_of(kind(fs=360, noise=n), noisy, strips[0]) for n in ("auto", "white"))
    assert auto > paper + (1 if kind is NLMDenoiser else -0.1)


@pytest.mark.parametrize("sizes", [(4, 500, 1.5), (20, 4000, 1.5), (20, 4000, 0.3)])
def test_no_corner_of_the_search_space_erases_a_lone_p_wave(strips, sizes):
    waves = np.array([FINDINGS["lone P wave"](TIME, times) for times in strips[1]])
    shares = kept(NLMDenoiser(*sizes, fs=360), in_noise(strips[0], "mixed", 10), waves)
    assert (np.percentile(shares, [50, 10]) > [0.9, 0.65]).all()


def test_a_dropped_beat_is_not_put_back_nor_a_lone_spike_removed(strips):
    clean, beats = strips
    since = TIME - np.array([[times[len(times) // 2]] for times in beats])
    dropped = -clean * np.interp(since, [-0.07, -0.05, 0.35, 0.45], [0, 1, 1, 0])
    spike = 1.0 * (np.abs(since + 0.3) < 0.003)
    for finding in (dropped, spike):
        shares = kept(NLMDenoiser(fs=360), in_noise(clean, "handheld", 5), finding)
        assert np.percentile(shares, 10) > 0.88


def test_a_short_run_of_ventricular_fibrillation_stays(strips):
    (record,) = fetch_vfdb("419")
    start = max(lethal_episodes(record), key=lambda span: span[1] - span[0])[0] + 500
    run = np.interp(TIME * 250, np.arange(2500), flattened(record.signals[0][start:][:2500], 250))
    during = np.interp(TIME, [3, 3.1, 6, 6.1], [0, 1, 1, 0])
    runs = during * run / run.std() * 1.3 * strips[0].std(axis=1, keepdims=True)
    noisy = in_noise(strips[0] * (1 - during) + runs, "mixed", 10)
    assert share_of(runs, NLMDenoiser(fs=360).transform(noisy)).min() > 0.85


def test_flutter_waves_stay_in_heavy_noise():
    clean = np.array([make_ecg(random_state=seed) for seed in range(6)])
    waves = np.tile(0.07 * np.sin(2 * np.pi * 5.3 * TIME), (6, 1))
    noisy = flattened(add_noise(clean, 360, "em", 3, random_state=0))
    assert np.median(kept(NLMDenoiser(fs=360), noisy, waves)) > 0.9


@pytest.mark.parametrize("kind", PUBLISHED)
def test_no_wave_is_invented_or_erased_in_a_heart_block(data, kind):
    clean = make_pairs(231, starts=range(120, 1500, 140)).clean
    change = zero_phase(kind(fs=360).transform(clean) - clean, 360, 1, 15)
    assert np.abs(change[:, 180:-180]).max() < 0.04


@pytest.mark.parametrize("fs", [100, 250, 1000, 2000])
def test_it_works_at_any_rate_and_leaves_the_baseline(fs):
    clean = flattened(np.array([make_ecg(10, fs, random_state=seed) for seed in range(3)]), fs)
    noisy = flattened(add_noise(clean, fs, "em", 0, random_state=0), fs)
    baseline = 3 + np.cos(2 * np.pi * 0.2 * np.arange(10 * fs) / fs)
    denoiser = NLMDenoiser(fs=fs)
    assert gain_of(denoiser, noisy, clean) > 2
    difference = denoiser.transform(noisy + baseline) - baseline - denoiser.transform(noisy)
    assert difference.std() < 0.02 * clean.std()


def test_the_choice_has_no_jump_as_the_noise_turns_coloured():
    clean, white = noisy_ecg(snr=12)
    motion = flattened(add_noise(clean, 360, "em", 0, random_state=0) - clean)
    X = white + np.geomspace(0.02, 1, 60)[:, None] * motion
    shares = NLMDenoiser(fs=360).describe_noise(X)["coloured"].to_numpy()
    assert (shares[0] < 0.1, shares[-1] > 0.7) == (True, True)
    assert np.abs(np.diff(shares)).max() < 0.1


def test_the_choice_can_be_seen():
    clean = make_ecg(random_state=0)
    X = [add_noise(clean, 360, kind, 5, random_state=0) for kind in ("white", "changing", "em")]
    table = VMDNLM(fs=360).describe_noise(np.reshape([*X, 0 * clean], (2, 2, -1)))
    assert list(table["noise"]) == ["white", "white", "coloured", "none"]
    assert list(table["changing"][:2]) == [False, True]
    assert list(zip(table["record"], table["lead"], strict=True)) == list(np.ndindex(2, 2))
    assert table["sigma"][0] == pytest.approx((X[0] - clean).std(), rel=0.1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("option", [{"sigma": 0.05}, {"bandwidth": "sure"}], ids=str)
def test_a_given_sigma_or_sure_is_the_papers_method(kind, option):
    X = noisy_ecg(3, kind="ma")[1][None]
    auto, paper = (kind(9, 200, noise=n, fs=360, **option) for n in ("auto", "white"))
    np.testing.assert_array_equal(auto.transform(X), paper.transform(X))


@pytest.mark.parametrize("kind", [*KINDS, WaveletDenoiser])
def test_the_rate_is_never_guessed(kind):
    x = noisy_ecg(3, 1000)[1]
    for denoiser in (kind(), kind(sigma=0.05)):
        with pytest.raises(ValueError, match=rf"sampling rate.*{kind.__name__}\(fs="):
            denoiser.transform(x[None])
    np.testing.assert_array_equal(denoise(x, 1000, kind()), kind(fs=1000).transform(x[None])[0])


def test_the_papers_method_in_samples_needs_no_rate():
    X = noisy_ecg(3)[1][None]
    without, at_any = (NLMDenoiser(10, 500, sigma=0.05, fs=fs).transform(X) for fs in (None, 1000))
    np.testing.assert_array_equal(without, at_any)

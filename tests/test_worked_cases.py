"""Each formula on a case small enough to work out on paper, apart from the code."""

import math

import numpy as np
import pytest
from helpers import assert_close, noisy_ecg
from pytest import approx  # noqa: PT013
from sklearn.preprocessing import FunctionTransformer

from skecg import VMDNLM, ECGDenoiser, NLMDenoiser, WaveletDenoiser, denoise, metrics
from skecg._methods import bands, collaborative, hum, safeguards, shrinkage, st_bemd_nlm, vmd_nlm
from skecg._methods.noise_level import _adaptive_median, bandwidth_by_sure, estimate_sigma
from skecg._methods.wavelet import threshold_wavelets
from skecg._runner.leadwise import take_survey
from skecg.features import _beats
from skecg.features._heartbeats import BEAT_TIMES, Heartbeats, measure_heartbeats, trust_in_samples
from skecg.features._intervals import interval_features
from skecg.features._quality import doubt_features, quality_features, uncertainty_features
from skecg.features._shapes import shape_features, variety_features

STEP = 1 / 150  # seconds between the samples of a beat


def triangle(centre, reach, height):
    return height * np.clip(1 - np.abs(BEAT_TIMES - centre) / reach, 0, 1)


P_WAVE = triangle(-0.16, 0.04, 0.1)
QRS = triangle(0, 0.02, 0.8) + triangle(-0.04, 0.02, -0.1) + triangle(0.04, 0.02, -0.2)
BEAT = P_WAVE + QRS + triangle(0.3, 0.1, 0.25)


def heartbeats(intervals, shapes=None, trust=None):
    n = len(intervals) + 1
    trust = np.ones(n) if trust is None else np.array(trust)
    shapes = np.tile(BEAT, (n, 1)) if shapes is None else np.array(shapes)
    return Heartbeats(np.cumsum([0.5, *intervals]), shapes, BEAT, 1.5, 1, trust, trust[1:])


def assert_has(features, tolerance=1e-4, **expected):
    assert {name: features[name] for name in expected} == approx(expected, abs=tolerance)


def test_the_intervals_around_one_premature_beat():
    features = interval_features(heartbeats([0.8, 0.8, 0.8, 0.48, 1.12, 0.8, 0.8, 0.8]))
    # Over the usual interval they differ from it by 0, 0, 0, -0.4, 0.4, 0, 0, 0.
    assert_has(features, rr_mean=0.8, rr_variation=0.2, rr_p1=0.48, rr_p50=0.8, rr_p99=1.12)
    assert_has(features, rr_rmssd=math.sqrt(0.96 / 7), rr_pnn50=3 / 7, rr_change_p99=0.8)
    assert_has(features, rr_change_p50=0, rr_change_p75=0.4, rr_change_over_two=0.4)
    assert_has(features, 1e-3, rr_skewness=0, rr_kurtosis=4, rr_autocorrelation=-4 / 7)
    # Six are alike: 20 pairs among the first seven, of which 12 go on to be alike.
    entropy = math.log(21 / 13)
    assert_has(features, rr_entropy=entropy, rr_cosen=entropy - math.log(0.8))
    assert_has(features, rr_share_repeated=30 / 64, rr_lorenz_cells=5 / 6)
    assert_has(features, rr_fastest_run=0.8, rr_slowest_run=0.8, rebound_count=1)
    assert_has(features, early_share=1 / 8, late_share=1 / 8, doubled_share=0, split_share=0)
    assert_has(features, earliest_normal=0.6, latest_normal=1.4, largest_rebound=math.log(7 / 3))


def test_a_false_beat_splits_an_interval_and_a_missed_one_doubles_it():
    features = interval_features(heartbeats([1, 1, 1, 0.25, 0.75, 1, 1, 1, 2, 1]))
    assert_has(features, split_share=1 / 9, doubled_share=0.1, early_share=0.2, rr_mean=1)
    # Cubes of -0.75, -0.25 and 1, over the power 1.5 of the mean of their squares.
    assert_has(features, 1e-3, rr_skewness=0.05625 / 0.1625**1.5, rr_turning_points=2 / 8)


def test_intervals_beside_an_odd_or_a_doubtful_beat_count_for_less():
    shapes = [BEAT, BEAT, BEAT, -BEAT, BEAT, BEAT]
    features = interval_features(heartbeats([1, 1, 0.5, 1, 1], shapes))
    assert_has(features, rr_mean=0.9, nn_mean=3.015 / 3.02, early_normal_share=0.01 / 3.02)
    doubted = heartbeats([1, 1, 0.5, 1, 1.5], shapes, [1, 1, 1, 0.5, 1, 0.25])
    assert_has(interval_features(doubted), rr_mean=3.625 / 3.75, latest_normal=1.125)
    assert_has(
        doubt_features(doubted),
        trust_in_earliest=0.5,
        trust_in_latest=0.25,
        trust_in_least_alike=0.5,
    )


def test_a_beat_made_of_triangles():
    features = shape_features(heartbeats([0.81] * 5))
    assert_has(features, qrs_height=1.5, q_depth=-0.1, s_depth=-0.2, qrs_steepness=0.8 / 3)
    assert_has(features, t_height=0.25, t_time=0.3, t_time_corrected=1 / 3, pr_interval=0.16)
    assert_has(features, qrs_area=3 * 1.1 / 24, p_scatter=0, p_time_scatter=0, p_likeness_p10=1)
    assert_has(features, beat_at_240ms=0.1, beat_at_360ms=0.1, **{"beat_at_-160ms": 0.1})
    assert_has(features, 1.5 * STEP, qrs_duration=0.085, qrs_core_duration=0.045)
    assert_has(features, 0.025, p_height=0.1, p_peak=0.08)


def test_one_early_beat_that_is_upside_down_and_twice_as_tall():
    shapes = [BEAT, BEAT, BEAT, BEAT - 3 * QRS, BEAT, BEAT]
    features = variety_features(heartbeats([1, 1, 0.6, 1.4, 1], shapes))
    assert_has(features, odd_share=1 / 6, odd_and_early_count=1, oddest_likeness=-1, oddest_twin=0)
    assert_has(features, oddest_prematurity=0.6, oddest_pause=1.4, earliest_likeness=-1)
    assert_has(features, relative_height_p1=1, relative_height_p99=2, relative_width_p99=1)
    assert_has(features, qrs_likeness_p1=-1, qrs_likeness_p50=1, unrest_p90=0, t_scatter=0)
    # A triangle three samples in reach sums to 3, and its squares to 19 / 9, of its height.
    spread = math.sqrt(19 / 9 * 0.69 / 24 - (3 * 0.5 / 24) ** 2)
    assert_has(features, 1e-3, oddness=3 * spread / 0.03)


def test_beats_are_turned_upright_and_an_uncounted_interval_is_cut_out():
    peaks = 100 + np.cumsum([0, 150, 150, 600, 165, 150, 135])
    ecg, is_uncounted = np.zeros(1600), np.arange(1600) // 10 == 70
    for peak in peaks:
        ecg[peak - 54 : peak + 72] = -2 * BEAT
    beats = measure_heartbeats(ecg, peaks + 4, np.ones(1600), is_uncounted, 150)
    assert (beats.height, beats.polarity) == (approx(2), -1)
    assert np.diff(beats.times) == approx([1, 1, 1.1, 1, 0.9])
    assert beats.template == approx(BEAT)


def test_the_quality_of_two_tones():
    time = np.arange(900) / 100
    ecg = 2 * np.sin(2 * np.pi * 3 * time) + np.sin(2 * np.pi * 25 * time)
    features = quality_features(ecg, 100)
    assert_has(features, duration=9, power_2_4hz=0.8, power_20_45hz=0.2, power_4_9hz=0)
    square = np.tile([1.0, -1], 450) * np.repeat([1, 1, 1, 1, 4, 0.5], 150)
    assert_has(quality_features(square, 100), 0.02, tallest_over_usual=4, lowest_over_usual=0.5)
    assert_has(
        quality_features(square, 100), kurtosis=260.0625 / 6 / 3.375**2, quiet_level=3.375**-0.5
    )


def test_an_error_of_six_percent_of_the_power_halves_the_trust():
    ecg = np.tile([2.0, -2], 450)
    for share, expected in ((0.06, 0.5), (0.18, 0.1)):
        assert trust_in_samples(ecg, np.full(900, math.sqrt(4 * share)), 100) == approx(expected)
    features = uncertainty_features(ecg, np.full(900, 0.2), ecg / 2, np.linspace(0, 2, 900), 100)
    assert_has(
        features, 2e-3, doubtful_share=0.25, error_p50=math.log(0.01), removed_p50=math.log(0.25)
    )


def test_a_beats_rhythm_and_shape_against_the_others():
    logs = _beats._rhythm(60, np.array([60, 120, 120, 180]), 150)
    assert np.exp(logs) == approx([1 / 2, 1 / 3, 0.4, 0.01])
    usual = np.zeros(90)
    usual[36:38], usual[60:78] = (1, -0.25), 0.2
    described = _beats._qrs_and_t(np.array([-2 * usual, usual, usual]), usual, 1)
    qrs_spread = math.sqrt(1.0625 / 24 - (0.75 / 24) ** 2)
    qrs = [-1, math.log(3 * qrs_spread / 1.251 + 0.01), -1, 0, math.log(2), math.log(2), 0, -1.2]
    t_wave = [-1, math.log(0.3 / 1.251 + 0.01), math.log(0.22 / 0.12)]
    assert described == approx(qrs + t_wave, abs=2e-3)
    wave = np.zeros(90)
    wave[4:26] = np.tile([1, -1], 11) * math.sqrt(23 / 22)  # of unit spread within the P wave
    expected = [1, math.log(0.2 / 2 + 0.01), math.log(0.205 / 0.105)]
    assert _beats._p_wave(0.4 * wave, np.array([0.1 * wave, 0.3 * wave]), 2) == approx(expected)


def test_metrics_at_their_limits():
    wave, flat = [1, -1, 1, -1], [0, 0, 0, 0]
    assert (metrics.snr(wave, wave), metrics.snr(flat, wave), metrics.snr(flat, flat)) == (
        np.inf,
        -np.inf,
        0,
    )
    assert (metrics.prd(flat, flat), metrics.ssim(flat, flat), metrics.correlation(wave, flat)) == (
        0,
        1,
        0,
    )
    assert metrics.psnr(wave, flat, peak=10) == approx(20)
    assert metrics.correlation([0, 2, 0, -2], [3, 3, -3, -3]) == approx(0.5**0.5)
    for metric in (
        metrics.mse,
        metrics.rmse,
        metrics.prd,
        metrics.psnr,
        metrics.ssim,
        metrics.correlation,
    ):
        each = metric([wave, wave], [[2, -1, 1, 0], [0, 1, 1, -1]], average=False)
        assert (
            metric([wave, wave], [[2, -1, 1, 0], [0, 1, 1, -1]]) == approx(each.mean()) != each[0]
        )


def test_the_scorer_measures_along_the_denoisers_axis():
    clean, noisy = (np.stack([x, 9 * x[::-1]])[None] for x in noisy_ecg())
    scorer = metrics.denoising_scorer("snr")
    turned = scorer(WaveletDenoiser(fs=360, axis=1), noisy.swapaxes(1, 2), clean.swapaxes(1, 2))
    assert turned == approx(metrics.snr(clean, WaveletDenoiser(fs=360).transform(noisy)))


def test_noise_that_strength_leaves_in_adds_to_the_expected_error():
    noisy = noisy_ecg(snr=5)[1]
    (full, std), (half, more) = (
        denoise(noisy, 360, ECGDenoiser(360, strength=s), return_std=True) for s in (1, 0.5)
    )
    assert_close(more**2, std**2 + (half - full) ** 2)


def test_vmd_nlms_modes_are_the_same_filters_at_any_rate():
    def shares_of_a_tone(fs):
        tones = np.cos(2 * np.pi * np.outer([3, 10, 40, 25], np.arange(10 * fs) + 0.5) / fs)
        denoiser = VMDNLM(fs=fs, noise="white", sigma=0.01, cutoff=85)
        return denoiser.decompose([1, 1, 1, 0.1] @ tones).before @ tones[3] / (fs / 2)

    assert shares_of_a_tone(360).sum() == approx(1)
    for fs in (180, 1440):
        assert shares_of_a_tone(fs) == approx(shares_of_a_tone(360), abs=1e-4)


def test_small_steps_of_the_methods():
    assert vmd_nlm.patches_of(10, 3) == [40, 20, 10]
    assert shrinkage.local_power(np.array([0.0, 3, 0, 0]), 1) == approx([3, 3, 3, 0])
    assert shrinkage.keep_events(np.full(3, 8.0), np.array([0.0, 1, 4]), 1) == approx([0, 0, 6])
    assert safeguards._exceeds(np.array([0.5, 1, 2]), 1) == approx([1 / 17, 1 / 2, 16 / 17])
    assert collaborative._across_neighbours(np.array([3.0, 0, 6, 0])) == approx([1, 3, 2, 2])
    assert hum._nominal_lines(250, [50, 60], 10) == [50, 60, 100, 120]
    assert hum._nominal_lines(100, [50, 60], 10) == [40, 50]  # 60 Hz comes back as 40.
    quiet = math.sqrt(-math.log(0.7))  # Three in ten magnitudes of unit noise are under this.
    levels = np.outer([3, 3, 0.5], np.full(9, quiet))
    assert st_bemd_nlm._excess_noise(levels, np.array([5, 20, 20])) == approx([1, 3, 1])


def test_a_tone_at_an_octaves_edge_is_shared_out_by_the_filters_gains():
    tone = np.cos(2 * np.pi * 12 * (np.arange(1000) + 0.5) / 200)
    under_each_edge = [0, 1 / 4097, 1 / 257, 1 / 17, 1 / 2, 16 / 17, 256 / 257, 1]
    assert bands.octaves(tone, 200) @ tone / 500 == approx(np.diff(under_each_edge), abs=1e-5)
    frames = bands.Frames(1000, 200)
    assert (frames.step, frames.count(1.0)) == (5, 41)
    assert frames.power(tone, 1.0)[50:150] == approx(0.5, abs=0.01)
    held = frames.peak(1.0 * (np.arange(200) == 100), 0.1, 0.4)
    assert np.flatnonzero(held)[[0, -1]].tolist() == [96, 116]


def test_the_noise_level_of_an_alternating_signal():
    """Daubechies' four taps give such a signal a detail of root 2 times its size."""
    x = np.tile([3.0, -3], 500) + np.linspace(0, 9, 1000)
    assert estimate_sigma(take_survey(x), 250) == approx(3 * math.sqrt(2) / 0.6745, rel=1e-3)


@pytest.mark.parametrize(("mode", "share"), [("hard", 1), ("soft", 1 / 2), ("garrote", 3 / 4)])
def test_a_wavelet_detail_of_twice_the_threshold(mode, share):
    x = np.tile([1.0, -1], 32)
    result = threshold_wavelets(x + 5, "haar", 1, math.sqrt(2) / 2, mode)
    assert result[4:-4] == approx(5 + share * x[4:-4])


def test_nlm_of_three_samples():
    """Mirrored, the patches are (1, 0, 1), (0, 1, 2) and (1, 2, 1): 3, 4 and 3 apart, squared."""
    near, far = math.exp(-3 / 6), math.exp(-4 / 6)
    first = (near + 2 * far) / (1 + near + far)
    assert NLMDenoiser(1, 2, 0.5, sigma=2).transform([[0, 1, 2]])[0] == approx(
        [first, 1, 2 - first], abs=1e-4
    )


def test_ssim_away_from_a_mean_of_two():
    """The range is 2, so the constants are 0.0004 and 0.0036. Means are 5 and 4; variances 1, 4."""
    assert metrics.ssim([6, 4], [6, 2]) == approx(40.0004 / 41.0004 * 4.0036 / 5.0036)
    with pytest.raises(ValueError, match="peak must be"):
        metrics.psnr([6, 4], [6, 2], peak=0)


def test_a_transformer_with_no_axis_is_scored_along_the_last():
    clean, error = np.array([[[1.0, -1], [2, -2]]]), [0.1, -0.1]
    scorer = metrics.denoising_scorer("snr", greater_is_better=True)
    assert scorer(FunctionTransformer(), clean + error, clean) == approx(10 + 5 * math.log10(400))


def test_the_s_transform_has_three_voices_an_octave_from_two_hertz():
    frequencies = 256 * st_bemd_nlm._voices(np.zeros(25_600), 256).frequencies
    assert frequencies == approx(2 * 64 ** np.linspace(0, 1, 18), rel=0.01)


def test_a_low_wave_between_beats_is_no_beat():
    envelope = np.zeros(1200)
    envelope[60::120], envelope[::120] = 1, 0.3
    assert _beats._find_beats(envelope, 540).tolist() == list(range(60, 1200, 120))


def test_an_ectopic_beats_pause_is_no_rest():
    """Usual beats are 1 s apart, but for the third, which is early, wide and upside down."""
    places = np.array([60, 180, 250, 420, 540, 630, 750])
    ecg = np.zeros(840)
    ecg[places], ecg[244:257] = 1, -1
    named = dict(zip(_beats._NAMES, _beats._describe(ecg + 3, places, 630), strict=True))
    assert_has(named, rr_over_rested=math.log(90 / 120), rr_over_longest=math.log(90 / 170))
    assert_has(named, rr_over_mean=math.log(90 / 115), share_alike=5 / 6, qrs_likeness=1)


def test_beats_are_lined_up_and_levelled_on_the_line_before_the_qrs():
    ecg = np.arange(400) / 100
    ecg[[100, 303]] += 2
    first, second = _beats._aligned(ecg, np.array([100, 300]))
    # The thirty samples from 36 to 7 before R have their median 21.5 before it.
    assert first[36] == approx(2.215 / 2.1)
    assert second == approx(first)


@pytest.mark.parametrize(("best", "found"), [(0.7, 0.7), (0.45, 0.45), (9, 0.6 * 1.15**5)])
def test_sure_finds_the_least_of_a_parabola_between_its_candidates(best, found):
    """Adding a constant has a divergence of one, so the risk is its square and two."""

    def shift(x, sigma, bandwidth):
        return x + sigma * math.log(bandwidth / best)

    survey = take_survey(noisy_ecg()[1])
    assert bandwidth_by_sure(shift, survey, lambda x: 0.1, 0.6) == approx(found)


def test_sure_weighs_the_divergence_twice():
    """For a gain g on a power of 4 σ², the risk 4 (1 - g)² + 2 g is least at g = 3 / 4."""

    def scale(x, sigma, bandwidth):
        return (1 + math.log(bandwidth)) * x

    survey = take_survey(np.tile([1.0, -1], 500))
    assert bandwidth_by_sure(scale, survey, lambda x: 0.5, 0.6) == approx(math.exp(-1 / 4))


@pytest.mark.parametrize(("departure", "believed"), [(1, 0), (3, 0.5), (-3, 0.5), (6, 1)])
def test_a_burst_is_believed_from_two_to_four_standard_errors(departure, believed):
    """At this rate the short median takes 100 details, and scatters by 15%."""
    sizes = np.full(4000, 2.0)
    sizes[1900:2100] *= math.exp(0.15 * departure)
    levels = _adaptive_median(sizes, 100 / 0.18)
    assert levels[[0, 500]] == approx([2, 2 * math.exp(0.15 * departure * believed)])


def test_only_a_lead_with_a_line_near_the_mains_is_searched_for_hum():
    """Beside a wave of 10 Hz, a line counts from 0.06% of the power in its strongest bin."""
    wave, mains, american, other = np.sin(np.outer([10, 50, 60, 75], np.arange(3600)) * np.pi / 180)
    leads = wave + np.array([0.04 * mains, 0.02 * mains, other])
    assert hum._may_hum(leads, 360).tolist() == [True, False, False]
    assert hum._may_hum(leads[:, :700], 360).all()  # too short to tell
    assert hum._may_hum(wave + np.array([mains, american]), 360).all()


def test_faint_hum_is_found_under_a_huge_slow_swing():
    swing, mains = np.sin(np.outer([1.5, 50], np.arange(3600)) * np.pi / 180)
    found = hum._find_hum(1000 * swing + mains, 360, [50])
    assert found[360:-360] == approx(mains[360:-360], abs=0.01)


def test_a_local_threshold_reaches_no_further_than_its_wavelet():
    """Haar's details of this signal are root 2, at the finest level only."""
    x, threshold = np.tile([1.0, -1], 64), np.repeat([0.1, 9], 64)
    result = threshold_wavelets(x, "haar", 3, threshold, "hard")
    assert result[16:60] == approx(x[16:60])
    assert result[68:112] == approx(0)


def test_a_stack_is_averaged_by_each_members_own_noise():
    """Two patches, with variances of 1 and 3. The pilot has them alike, and far over the noise."""
    x = np.repeat([4.0, 8], 3).astype(np.float32)
    stacks = collaborative.Stacks(x, 3, 3, 2)
    stacks.starts, stacks.hop = np.array([[0, 3], [3, 0]]), 3
    noise, pilot = np.repeat([[1.0], [3]], 3, axis=1), np.full(6, 1e4, np.float32)
    pooled = collaborative._pool(stacks, np.ones((2, 2), bool), noise, x, pilot)
    assert pooled == approx((4 / 1 + 8 / 3) / (1 / 1 + 1 / 3))
    # Alone, the second patch stays 8, and counts by 1 / root 3, against 1 / root 0.75 in the pair.
    pooled = collaborative._pool(stacks, np.array([[True, True], [True, False]]), noise, x, pilot)
    assert pooled == approx([5, 5, 5, 6, 6, 6])

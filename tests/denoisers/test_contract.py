"""The contract, which every denoiser in METHODS inherits."""

import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, noisy_ecg
from sklearn.base import clone
from sklearn.utils import estimator_checks as checks

import skecg
from skecg import denoise
from skecg._calls.recipes import METHODS
from skecg.datasets import add_noise
from skecg.metrics import snr_improvement
from skecg.tuning import param_grid

DENOISERS = [kind(fs=360) for kind in METHODS.values()] + [
    skecg.NLMDenoiser(bandwidth="sure", search_half_width=500, fs=360),
    skecg.NLMDenoiser(center_correction=True, preselection=0.05, search_half_width=500, fs=360),
    skecg.CollaborativeNLM(noise="coloured", fs=360),
    skecg.BaselineRemover(360, method="median"),
    skecg.VMDNLM(sigma="local", search_half_width=700, fs=360),
    skecg.NLMDenoiser(noise="coloured", sigma="local", fs=360),
]


@pytest.fixture(params=DENOISERS, ids=lambda denoiser: "".join(repr(denoiser).split()))
def denoiser(request):
    return clone(request.param)


def pair_for(denoiser, duration=10, fs=360, seed=0):
    """A clean signal, and it in the noise that `denoiser` is for."""
    clean, _ = noisy_ecg(duration, fs, seed=seed)
    kind = {skecg.BaselineRemover: "bw", skecg.PowerlineRemover: "mains"}.get(
        type(denoiser), "white"
    )
    mains = 50 if fs > 110 else 40
    return clean, add_noise(
        clean, fs, kind, 0 if kind == "bw" else 5, mains=mains, random_state=seed
    )


def run(denoiser, x):
    return denoise(x, denoiser.fs, denoiser)


def test_every_public_denoiser_is_held_to_it():
    assert {kind.__name__ for kind in METHODS.values()} == set(skecg.__all__) - {
        "denoise",
        "assess",
        "find_beats",
        "Stream",
    }


@pytest.mark.filterwarnings("ignore:Scoring a denoiser")
@checks.parametrize_with_checks(DENOISERS)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (does not have valid|has) feature names")
@pytest.mark.parametrize(
    "check",
    [
        checks.check_set_output_transform,
        checks.check_set_output_transform_pandas,
        checks.check_global_output_transform_pandas,
        checks.check_transformer_get_feature_names_out,
        checks.check_transformer_get_feature_names_out_pandas,
        checks.check_dataframe_column_names_consistency,
        checks.check_get_feature_names_out_error,
    ],
)
def test_output_and_feature_name_checks(denoiser, check):
    check(type(denoiser).__name__, denoiser)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16])
def test_shape_and_dtype_are_kept_and_the_input_untouched(denoiser, dtype):
    X = (200 * pair_for(denoiser)[1][:3594]).reshape(2, 3, 599).astype(dtype)
    X.flags.writeable = False
    result = denoiser.transform(X)
    assert result.shape == X.shape
    assert result.dtype == (np.float64 if dtype == np.int16 else dtype)


@pytest.mark.parametrize("length", [1, 2, 3, 7, 64, 131])
def test_tiny_signals(denoiser, length):
    result = run(denoiser, pair_for(denoiser)[1][300 : 300 + length])
    assert result.shape == (length,)
    assert np.isfinite(result).all()


@pytest.mark.parametrize("fs", [100, 128, 249.89, 360, 1000, 2000])
def test_removes_noise_with_no_delay_at_any_rate(denoiser, fs):
    denoiser.set_params(fs=fs)
    if isinstance(denoiser, skecg.PowerlineRemover) and fs == 100:
        denoiser.set_params(frequency=40)
    clean, noisy = pair_for(denoiser, 10 if fs < 1000 else 6, fs)
    result = run(denoiser, noisy)
    assert snr_improvement(clean, result, noisy) > 3
    lags = np.arange(-5, 6)
    assert abs(lags[np.argmax([np.roll(result, lag) @ clean for lag in lags])]) <= fs // 1000


def test_fit_ignores_y_and_survives_pickling(denoiser):
    X = pair_for(denoiser)[1].reshape(2, -1)
    unfitted = denoiser.transform(X)
    for y in (["N", "V"], X):
        restored = pickle.loads(pickle.dumps(clone(denoiser).fit(X, y)))
        np.testing.assert_array_equal(restored.transform(X), unfitted)


def test_only_2d_input_has_its_width_fixed(denoiser):
    x = pair_for(denoiser)[1]
    denoiser.fit(x.reshape(4, -1))
    with pytest.raises(ValueError, match=r"skecg\.denoise"):
        denoiser.transform(x[None])
    np.testing.assert_array_equal(denoiser.transform(x[None, None])[0, 0], run(denoiser, x))
    with pytest.raises(ValueError, match=r"fs=360.*fs=250"):
        denoise(x, 250, denoiser)


def test_a_fit_forgets_the_one_before(denoiser):
    x = pair_for(denoiser, 3)[1]
    denoiser = clone(denoiser).fit(pd.DataFrame([x]).add_prefix("t"))
    assert denoiser.get_feature_names_out()[-1] == f"t{len(x) - 1}"
    denoiser.fit([[x, x]])
    assert [name for name in vars(denoiser) if name.endswith("_")] == ["n_leads_"]
    assert denoiser.get_feature_names_out().tolist() == ["lead0", "lead1"]
    assert not hasattr(denoiser.fit(x[None]), "n_leads_")
    assert vars(pickle.loads(pickle.dumps(denoiser))) == vars(denoiser)


def test_a_single_signal_is_refused_with_the_remedy(denoiser):
    with pytest.raises(ValueError, match=r"call skecg\.denoise"):
        denoiser.transform(np.zeros(500))


def test_times_by_leads_is_refused(denoiser):
    with pytest.raises(ValueError, match=r"X\.T"):
        denoiser.transform(np.zeros((3600, 2)))
    for shape in [(3600, 12), (250, 2)]:
        with pytest.raises(ValueError, match="axis=0"):
            run(denoiser, np.zeros(shape))
    with pytest.raises(ValueError, match="axis=1"):
        denoiser.transform(np.zeros((3, 250, 12)))


def test_axis_names_time(denoiser):
    X = pair_for(denoiser)[1].reshape(2, 2, -1)
    expected = denoiser.transform(X).swapaxes(1, 2)
    denoiser.set_params(axis=1)
    np.testing.assert_array_equal(denoiser.transform(X.swapaxes(1, 2)), expected)
    np.testing.assert_array_equal(run(denoiser, X.swapaxes(1, 2)), expected)


def test_a_list_of_different_lengths_comes_back_as_one(denoiser):
    recordings = np.split(pair_for(denoiser)[1], [1000, 2000])
    # The first fold is by chance of one length.
    results = denoiser.fit(recordings[:2]).transform(recordings)
    assert isinstance(results, list)
    for result, recording in zip(results, recordings, strict=True):
        np.testing.assert_array_equal(result, run(denoiser, recording))
    assert denoiser.transform(recordings[2:]).shape == (1, 1600)


def test_gaps_stay_and_spoil_nothing(denoiser):
    clean, noisy = pair_for(denoiser, 40)
    gappy = noisy.copy()
    for gap in (slice(50), 2000, slice(3000, 3100), slice(6000, 8000), slice(-7, None)):
        gappy[gap] = np.nan
    result = run(denoiser, gappy)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(gappy))
    whole = snr_improvement(clean, run(denoiser, noisy), gappy)
    assert snr_improvement(clean, result, gappy) > min(whole - 2, 20)
    assert np.isnan(run(denoiser, np.full(500, np.nan))).all()


def test_infinity_is_refused(denoiser):
    with pytest.raises(ValueError, match="infinity"):
        run(denoiser, np.array([0, 1, np.inf, 2]))


def test_flat_in_flat_out(denoiser):
    assert np.ptp(run(denoiser, np.full(2000, 3.3))) < 1e-12


def test_a_flat_stretch_disables_nothing(denoiser):
    clean, noisy = pair_for(denoiser, 40)
    noisy[:9000] = np.median(noisy)
    live = slice(10_000, None)
    assert snr_improvement(clean[live], run(denoiser, noisy)[live], noisy[live]) > 4


@pytest.mark.parametrize(("scale", "offset"), [(1e-3, 0), (1e3, 0), (200, 32768), (1e-9, 0)])
def test_units_and_offset_do_not_matter(denoiser, scale, offset):
    x = pair_for(denoiser)[1]
    expected, result = run(denoiser, x), run(denoiser, scale * x + offset) / scale
    assert_close(result - result.mean(), expected - expected.mean(), 1e-3)


def test_a_batch_equals_its_rows_on_any_threads(denoiser):
    X = np.array([pair_for(denoiser, 5, seed=seed)[1] * (seed + 1) for seed in range(3)])
    with ThreadPoolExecutor(3) as pool:
        singly = list(pool.map(lambda x: run(denoiser, x), X))
    for n_jobs in (None, 2, -1):
        np.testing.assert_array_equal(denoiser.set_params(n_jobs=n_jobs).transform(X), singly)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process.*multi-threaded")
def test_works_in_a_forked_child(denoiser):
    X = pair_for(denoiser)[1].reshape(2, -1)
    expected = denoiser.set_params(n_jobs=2).transform(X)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(denoiser.transform, [X]).get(120), expected)


def test_block_joins_leave_no_seam(denoiser, monkeypatch):
    clean, noisy = pair_for(denoiser, 150)
    make_plan, plans, results = denoiser._plan, {}, []
    as_planned = run(denoiser, noisy)
    for block in (2**12, 2**20):

        def resized(leads, fields, block=block):
            return plans.setdefault(block, replace(make_plan(leads, fields), block=block))

        monkeypatch.setattr(denoiser, "_plan", resized)
        results.append(run(denoiser, noisy))
    cut, whole = results
    for joined in (as_planned, cut):
        assert (joined - clean).std() < 1.05 * (whole - clean).std() + 1e-3
    # A seam is a step between the two that is larger at a join than anywhere else.
    steps, at_join = np.abs(np.diff(cut - whole)), np.zeros(len(cut) - 1, bool)
    for _, keep, overlap in plans[2**12].blocks(len(noisy))[:-1]:
        for edge in (keep.stop - overlap, keep.stop):
            at_join[edge - 3 : edge + 2] = True
    assert at_join.any()
    assert steps[at_join].max() <= steps[~at_join].max() + 5e-3


def test_working_memory_does_not_grow_with_length(denoiser):
    strip = pair_for(denoiser)[1]
    if "search_half_width" in denoiser.get_params():
        denoiser.set_params(search_half_width=200)
    run(denoiser, strip)
    extras = []
    for length in (2**18, 2**19):
        x = np.resize(strip, length)
        tracemalloc.start()
        run(denoiser, x)
        extras.append(tracemalloc.get_traced_memory()[1] - x.nbytes)
        tracemalloc.stop()
    assert extras[1] < 1.2 * extras[0] + 2**20


def test_a_bad_parameter_is_named_with_its_value(denoiser):
    for name in denoiser.get_params():
        with pytest.raises(ValueError, match=f"{name}='wrong'"):
            clone(denoiser).set_params(**{name: "wrong"}).fit(np.zeros((1, 100)))
    for fs in (0, -1, np.nan, None):
        with pytest.raises(ValueError, match=r"fs must be .*range"):
            clone(denoiser).set_params(fs=fs).transform(np.zeros((1, 100)))


def test_every_candidate_of_its_search_space_runs(denoiser):
    x = pair_for(denoiser, 3)[1]
    for name, values in param_grid(denoiser).items():
        for value in values:
            assert np.isfinite(run(clone(denoiser).set_params(**{name: value}), x)).all()

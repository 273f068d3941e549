"""Tables, recordings and MNE's objects, as input and as output."""

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import assert_close, noisy_ecg
from sklearn.pipeline import make_pipeline

from skecg import VMDNLM, BaselineRemover, ECGDenoiser, NLMDenoiser, assess, denoise, find_beats
from skecg.features import RhythmFeatures
from skecg.io import Recording

X = np.array([noisy_ecg(6, seed=seed)[1] for seed in range(2)])
EXPECTED = denoise(X, 360, NLMDenoiser(fs=360))


def test_a_method_can_be_named_as_on_the_command_line():
    steps = make_pipeline(BaselineRemover(250), VMDNLM(fs=250))
    np.testing.assert_array_equal(denoise(X, 250, "baseline+vmd-nlm"), denoise(X, 250, steps))
    with pytest.raises(ValueError, match="'nlm'"):
        denoise(X, 360, "magic")


def test_a_table_comes_back_with_its_names_clock_and_labels():
    columns = {"time": np.arange(2160) / 360, "II": X[0], "note": "rest", "V5": X[1]}
    table = pd.DataFrame(columns, index=np.arange(2160) + 7)
    result = denoise(table, 360, "nlm")
    pd.testing.assert_frame_equal(result, table.assign(II=EXPECTED[0], V5=EXPECTED[1]))
    pd.testing.assert_series_equal(denoise(table["II"], 360, "nlm"), result["II"])
    assert list(denoise(table, 360, return_std=True)[1]) == ["II", "V5"]
    assert assess(table, 360)["lead"].unique().tolist() == ["II", "V5"]
    wide = pd.DataFrame(X, index=["a", "b"])
    pd.testing.assert_frame_equal(denoise(wide, 360, "nlm"), pd.DataFrame(EXPECTED, wide.index))


@pytest.mark.parametrize("dtype", ["Float64", object])
def test_pandas_missing_values_are_gaps(dtype):
    table, gappy = pd.DataFrame(X.T).astype(dtype), X.copy()
    table.iloc[500, 0], gappy[0, 500] = pd.NA, np.nan
    expected = NLMDenoiser(fs=360).transform(gappy)
    np.testing.assert_array_equal(denoise(table, 360, "nlm").T, expected)
    np.testing.assert_array_equal(NLMDenoiser(axis=0, fs=360).transform(table).T, expected)


def test_only_the_ecg_of_a_raw_changes():
    info = mne.create_info(["Cz", "EKG"], 360, ["eeg", "ecg"])
    raw = mne.io.RawArray(X.copy(), info, verbose=False).set_annotations(mne.Annotations(1, 0, "a"))
    result = denoise(raw, denoiser="nlm")
    np.testing.assert_array_equal(result.get_data(), [X[0], EXPECTED[1]])
    np.testing.assert_array_equal(raw.get_data(), X)
    assert (len(result.annotations), set(assess(raw, 360)["lead"])) == (1, {"EKG"})
    with pytest.raises(ValueError, match="at 360 Hz"):
        denoise(raw, 500)
    with pytest.raises(ValueError, match="set_channel_types"):
        denoise(raw.pick("Cz"))


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("with_std", [False, True])
@pytest.mark.parametrize("given", [X, list(X), [X[0], X[1, :2000]], X[:, None]], ids=range(4))
def test_a_pipeline_gives_a_table_from_any_input(library, with_std, given):
    pipeline = make_pipeline(ECGDenoiser(360, with_std=with_std), RhythmFeatures(360))
    expected = pipeline.fit_transform(given)
    for table in (
        pipeline.set_output(transform=library).fit_transform(given),
        pipeline.transform(given),
    ):
        assert (type(table).__module__.split(".")[0], "rr_mean" in table.columns) == (library, True)
        np.testing.assert_allclose(table.to_numpy(), expected)


def test_other_signals_and_labels_are_left_alone_or_refused_by_name():
    breathing, label = np.sin(np.arange(2160) / 200), np.arange(2160) // 1000 % 2
    tall = pd.DataFrame({"ECG": X[0], "Resp": breathing, "state": label})
    pd.testing.assert_frame_equal(denoise(tall, 360, "nlm"), tall.assign(ECG=EXPECTED[0]))
    for name in ("age", 2160):
        wide = pd.DataFrame(np.tile(X, (6, 1)))
        wide[name] = np.arange(12) % 3
        result = denoise(wide, 360, "nlm")
        np.testing.assert_array_equal(result[:2], np.column_stack([EXPECTED, [0, 1]]))
        with pytest.raises(ValueError, match=rf"\['?{name}'?\] of X are no ECG"):
            NLMDenoiser(fs=360).transform(wide)
    with pytest.raises(ValueError, match=r"\['belt'\] show no clear QRS"):
        denoise(tall.assign(belt=np.random.default_rng(0).normal(size=2160)), 360)
    with pytest.raises(ValueError, match="'dim_0' hold arrays"):
        denoise(pd.DataFrame({"age": [50, 60], "dim_0": list(X)}), 360)


def test_a_recording_comes_back_as_one():
    result = denoise(Recording.from_array(X, 360, ["II", "V5"], "uV"), denoiser="nlm")
    np.testing.assert_array_equal(result.signals, EXPECTED)
    assert (result.leads, result.units, result.fs) == (["II", "V5"], ["uV", "uV"], 360)


def test_a_raw_is_parted_where_mnes_own_filters_part_it():
    info = mne.create_info(["EKG"], 360, "ecg")
    parts = [mne.io.RawArray(x[None] + 9 * n, info, 7200, verbose=False) for n, x in enumerate(X)]
    raw = mne.concatenate_raws(parts)
    raw.annotations.append(raw.first_time + 11, 1, "BAD_ACQ_SKIP")
    first, second, skipped = np.split(denoise(raw, denoiser="nlm").get_data()[0], [2160, 3960])
    assert_close(first, EXPECTED[0])
    assert_close(second, denoise(X[1, :1800] + 9, 360, "nlm"))
    np.testing.assert_array_equal(skipped, X[1, 1800:] + 9)
    beats = find_beats(raw)
    assert beats["sample"][0] == 7200 + find_beats(X[0], 360)["sample"][0]
    assert np.isnan(beats["interval"][beats["time"] > 6].iloc[0])


def test_each_of_mnes_epochs_is_denoised():
    info = mne.create_info(["Cz", "EKG"], 360, ["eeg", "ecg"])
    epochs = mne.EpochsArray(np.stack([X, X], axis=1), info, verbose=False)
    result = denoise(epochs, denoiser="nlm").get_data()
    np.testing.assert_array_equal(result, np.stack([X, EXPECTED], axis=1))


def test_a_table_with_time_down_its_rows_keeps_its_columns():
    frame = pd.DataFrame(X.T, columns=["II", "V5"])
    denoiser = NLMDenoiser(fs=360, axis=0).set_output(transform="pandas")
    pd.testing.assert_frame_equal(denoiser.transform(frame), frame * 0 + EXPECTED.T)
    with pytest.raises(ValueError, match=r"\['SpO2'\] of X are no ECG"):
        denoiser.set_params(axis=-2).transform(frame.assign(SpO2=X[0]))

"""Tables and MNE's Raw, as input and as output."""

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import noisy_ecg
from sklearn.pipeline import make_pipeline

from skecg import VMDNLM, BaselineRemover, ECGDenoiser, NLMDenoiser, assess, denoise
from skecg.features import RhythmFeatures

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

import datetime
from dataclasses import replace

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import assert_close, noisy_ecg, save_ecg
from scipy.io import savemat

from skecg.io import Annotation, Channel, Recording, read, write
from skecg.io._formats import ENDINGS

ECG = noisy_ecg(10, 250)[1]
GAPPY = np.where((np.arange(2500) // 100) == 3, np.nan, 1000 * ECG)
RECORDING = Recording(
    [
        Channel("II", "mV", 250, ECG, True),
        Channel("V5", "uV", 250, GAPPY, True),
        Channel("Resp", "Ohm", 25, 900 + ECG[::10]),
    ],
    start=datetime.datetime(2024, 3, 1, 13, 5, 9),
    annotations=[Annotation(1.0, "N"), Annotation(2.4, "felt dizzy")],
    provenance={"skecg": "0.1.0", "steps": []},
)


@pytest.mark.parametrize("ending", ENDINGS)
def test_everything_survives_every_format(tmp_path, ending):
    write(tmp_path / f"a{ending}", RECORDING)
    copy = read(tmp_path / f"a{ending}")
    assert (copy.start, copy.provenance) == (RECORDING.start, RECORDING.provenance)
    assert copy.annotations == RECORDING.annotations
    for new, old in zip(copy.channels, RECORDING.channels, strict=True):
        assert (new.name, new.unit, new.fs, new.is_ecg) == (old.name, old.unit, old.fs, old.is_ecg)
        assert_close(new.samples, old.samples)


def test_other_libraries_read_what_we_write(tmp_path):
    for ending in ("hea", "edf", "bdf", "csv"):
        write(tmp_path / f"a.{ending}", RECORDING)
    record = wfdb.rdrecord(str(tmp_path / "a"), smooth_frames=False)
    for samples, channel in zip(record.e_p_signal, RECORDING.channels, strict=True):
        assert_close(samples, channel.samples)
    assert_close(edfio.read_edf(tmp_path / "a.edf").get_signal("II").data, ECG)
    assert_close(edfio.read_bdf(tmp_path / "a.bdf").get_signal("II").data, ECG, 1e-6)
    assert_close(pd.read_csv(tmp_path / "a.csv")["V5 (uV)"], GAPPY, 1e-9)


@pytest.mark.parametrize("ending", [".hea", ".edf"])
@pytest.mark.parametrize("lead", [ECG * 1e-6, ECG * 200 + 2**22, ECG * 0, ECG * np.nan, ECG[:1237]])
def test_awkward_leads_are_written_whole(tmp_path, lead, ending):
    write(tmp_path / f"a{ending}", Recording.from_array(lead, 249.89))
    copy = read(tmp_path / f"a{ending}")
    assert copy.fs == pytest.approx(249.89)
    np.testing.assert_allclose(
        copy.signals[0], lead, atol=1e-3 * np.ptp(np.nan_to_num(lead)) + 1e-12
    )


def test_a_lead_name_stays_text_in_a_spreadsheet(tmp_path):
    write(tmp_path / "a.csv", Recording.from_array([ECG, ECG], 250, ["=1+1", "-aVR"]))
    assert [name[0] for name in pd.read_csv(tmp_path / "a.csv").columns[1:]] == ["'", "'"]
    assert read(tmp_path / "a.csv").leads == ["=1+1", "-aVR"]


def test_nothing_is_overwritten_by_accident(tmp_path):
    save_ecg(tmp_path / "a.hea")
    with pytest.raises(FileExistsError):
        write(tmp_path / "a.hea", RECORDING)
    with pytest.raises(ValueError, match="is an input"):
        write(tmp_path / "a.hea", read(tmp_path / "a"), overwrite=True)
    with pytest.raises(ValueError, match=r"Try a_b\.hea"):
        write(tmp_path / "a.b.hea", RECORDING)


def test_a_failed_write_leaves_nothing(tmp_path):
    broken = replace(RECORDING, channels=[Channel("II", "mV", 250, np.append(ECG, np.inf), True)])
    with pytest.raises(ValueError, match="infinity"):
        write(tmp_path / "a.hea", broken)
    assert not list(tmp_path.iterdir())


def test_segments_in_other_units_are_scaled_and_gaps_kept(tmp_path):
    for name, scale, unit in (("s1", 1, "mV"), ("s2", 1000, "uV")):
        write(tmp_path / f"{name}.hea", Recording.from_array(scale * ECG, 250, ["II"], unit))
    header = tmp_path / "s2.hea"
    header.write_text(header.read_text().replace("uV", "µV"), encoding="utf-8")
    assert read(header).units == ["µV"]
    (tmp_path / "all.hea").write_text("all/3 1 250 5100\ns1 2500\n~ 100\ns2 2500\n")
    assert_close(read(tmp_path / "all").signals[0], np.concatenate([ECG, [np.nan] * 100, ECG]))


@pytest.mark.parametrize("name", ["a.dat", "a.edf", "a.bdf", "a.mat", "a.npz", "a.npy", "a.csv.gz"])
def test_a_truncated_file_is_named(tmp_path, name):
    save_ecg(tmp_path / name.replace(".dat", ".hea"))
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:5001])
    with pytest.raises(ValueError, match=f"{name}.*truncated"):
        read(tmp_path / name)


def test_an_absurd_size_is_refused(tmp_path):
    (tmp_path / "a.hea").write_text("a 1 360 999999999999\na.dat 16 200 16 0 0 0 0 II\n")
    with pytest.raises(ValueError, match="over the limit"):
        read(tmp_path / "a.hea")


def test_arrays_read_either_way_up_and_never_unpickle(tmp_path):
    savemat(tmp_path / "a.mat", {"ecg": np.transpose([ECG, -ECG]), "Fs": 250})
    np.save(tmp_path / "a.npy", [ECG, -ECG])
    for recording in (read(tmp_path / "a.mat"), read(tmp_path / "a.npy", 250)):
        np.testing.assert_array_equal(recording.signals, [ECG, -ECG])
        assert recording.fs == 250
    np.save(tmp_path / "b.npy", np.array([{}], object))
    with pytest.raises(ValueError, match="plain arrays"):
        read(tmp_path / "b.npy", 250)


def test_leads_are_chosen_by_name_or_number(tmp_path):
    write(tmp_path / "a.edf", RECORDING)
    assert read(tmp_path / "a.edf", leads=["v5"]).leads == ["V5"]
    assert read(tmp_path / "a.edf", leads="3").fs == 25
    with pytest.raises(ValueError, match="among 'II', 'V5', 'Resp'"):
        read(tmp_path / "a.edf", leads="V1")

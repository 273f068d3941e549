"""Which channels count as ECG."""

import re

import numpy as np
import pytest

from skecg._core.dsp import zero_phase
from skecg.datasets import make_ecg
from skecg.io import Channel, Recording, read, write

FS = 250
ECG, PEAKS, _ = make_ecg(10, FS, random_state=0, return_beats=True)
TIME, RNG = np.arange(2500) / FS, np.random.default_rng(0)
SINCE = np.clip(TIME - PEAKS[:, None] / FS - 0.15, 0, None)
PULSE = (SINCE**2 * np.exp(-SINCE / 0.07)).sum(axis=0) * 300
OTHERS = {
    "pulse": PULSE + RNG.normal(0, 0.003, 2500),
    "pressure": 80 + 40 * PULSE,
    "breathing": np.sin(1.6 * TIME),
    "label": TIME // 3 % 2,
    "counter": np.arange(2500) % 16,
    "flashes": np.arange(2500) % 200 < 3,
    "noise": zero_phase(RNG.normal(size=2500), FS, 1, 30),
}


@pytest.fixture
def leads_of(tmp_path):
    def leads_of(names, columns):
        header = ",".join(names) if names else ""
        np.savetxt(
            tmp_path / "a.csv", np.transpose(columns), "%.5f", ",", header=header, comments=""
        )
        return read(tmp_path / "a.csv", FS).leads

    return leads_of


@pytest.mark.parametrize("other", OTHERS)
def test_the_signal_decides_among_nameless_channels(leads_of, other):
    assert leads_of(None, [OTHERS[other], -ECG]) == ["ch2"]
    assert leads_of(["Abdomen", "Brust", "ECG"], [OTHERS[other], ECG, ECG]) == ["Brust", "ECG"]
    with pytest.raises(ValueError, match=r"--leads.*among 'Finger'"):
        leads_of(["Finger"], [OTHERS[other]])


@pytest.mark.parametrize(
    "name", ["ECG", "EEG EKG1-REF", "aVF", "ecgRaw", "ЭКГ", "心電図", "Lead_II", "V3R"]
)
@pytest.mark.parametrize("samples", [OTHERS["noise"], 0 * ECG])
def test_a_plainly_named_lead_is_taken_even_if_noisy_or_flat(leads_of, name, samples):
    assert leads_of([name, "Pleth"], [samples, PULSE]) == [name]


@pytest.mark.parametrize(
    "name", ["EEG Fp1-REF", "O2-M1", "ECG_Quality", "leadOff", "PPG", "ECG (bpm)"]
)
def test_a_channel_named_as_something_else_is_not_taken_for_its_artefact(leads_of, name):
    assert leads_of([name, "II"], [ECG, ECG]) == ["II"]


def test_a_name_that_the_signal_contradicts_is_refused(leads_of):
    with pytest.raises(ValueError, match=r"named as ECG, but is a clock.*--leads"):
        leads_of(["ecg", "other"], [OTHERS["label"], PULSE])


def test_a_noisy_nameless_lead_is_known_by_the_others_beats(leads_of):
    assert leads_of(None, [ECG, ECG + 0.55 * OTHERS["noise"]]) == ["ch1", "ch2"]


def test_a_header_that_lacks_the_rows_last_delimiter_names_the_right_columns(tmp_path):
    rows = "".join(
        f"{pulse:.3f};{ecg:.3f};{-pulse:.3f};\n" for pulse, ecg in zip(PULSE, ECG, strict=True)
    )
    (tmp_path / "a.csv").write_text(f"PPG;ECG;Resp\n{rows}")
    np.testing.assert_allclose(read(tmp_path / "a.csv", FS).signals[0], ECG, atol=1e-3)


def test_an_apple_watch_export_is_read_in_any_language(tmp_path):
    head = "Nimi,X\nNäytteenottotaajuus,512,469 hertsiä\n\n\nKytkentä,Kytkentä I\nYksikkö,µV\n\n"
    (tmp_path / "a.csv").write_text(
        head + "".join(f"{1000 * x:.3f}\n" for x in ECG).replace(".", ","), "utf-8"
    )
    recording = read(tmp_path / "a.csv")
    assert (recording.leads, recording.units, recording.fs) == (["Kytkentä I"], ["µV"], 512.469)
    np.testing.assert_allclose(recording.signals[0], 1000 * ECG, atol=1e-3)


def test_info_says_what_was_understood(skecg):
    gappy = np.where(TIME // 1 == 4, np.nan, ECG)
    channels = [Channel("ch1", "mV", FS, gappy), Channel("ch2", "mV", FS, PULSE)]
    write("a.hea", Recording(channels))
    status, out, err = skecg("info", "a.hea", "missing.edf")
    assert (status, "missing.edf does not exist" in err, "a.hea: WFDB" in out) == (1, True, True)
    assert re.search(r"ch1 +250 +mV +2,500 +10.0 +1 \(1 s\) +yes: it holds QRS", out)
    assert re.search(r"ch2 .*none +no: it is a slow wave", out)

"""Files as devices and databases write them."""

import re
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from helpers import assert_close

from skecg.io import read, write
from skecg.io._choosing import judge_channels

# File, the rate to give, then the leads, rate, length and first value to be read.
READINGS = [
    ("apple_watch.csv", None, 1, 513.625, 5187, 27.648),
    ("apple_watch_de.csv", None, 1, 512, 5187, 27.648),
    ("polar_sensor_logger.txt", None, 1, 130, 1300, None),
    ("opensignals.txt", None, 1, 1000, 10_000, None),
    ("physiobank_atm.csv", None, 1, 500, None, -0.5),
    ("sample_index_adc.csv", 360, 2, 360, None, 995),
    ("bare_column_130hz.txt", 130, 1, 130, 3900, None),
    ("mixed_channels_100hz.csv", 100, 1, 100, None, None),
    ("100m.mat", 360, 1, 360, 21_600, None),
    ("generator.edf", None, 1, 200, None, None),
    ("wfdb/v102s", None, 2, 250, 75_000, None),
    ("wfdb/mixedsignals.hea", None, 3, 249.89, None, None),
    ("wfdb/03700181.dat", None, 1, 500, 300_000, None),
    ("wfdb/041s.hea", None, 3, 500, 8000, None),
    ("wfdb/a103l.mat", None, 2, 250, 82_500, None),
]


@pytest.mark.parametrize(("name", "given", "n_leads", "fs", "length", "first"), READINGS)
def test_reads_rightly(formats, name, given, n_leads, fs, length, first):
    recording = read(formats / name, given)
    assert (len(recording.leads), recording.fs) == (n_leads, pytest.approx(fs))
    assert length in (None, recording.signals.shape[1])
    assert first in (None, recording.signals[0, 0])
    if given:
        with pytest.raises(ValueError, match="--fs"):
            read(formats / name)


@pytest.mark.parametrize("name", ["v102s", "mixedsignals", "03700181", "a103l"])
def test_agrees_with_wfdb_on_every_channel(formats, name):
    expected = wfdb.rdrecord(str(formats / "wfdb" / name), smooth_frames=False).e_p_signal
    for channel, samples in zip(read(formats / "wfdb" / name).channels, expected, strict=True):
        np.testing.assert_array_equal(channel.samples, samples)


@pytest.mark.parametrize("ending", [".hea", ".edf", ".npz"])
@pytest.mark.parametrize(("name", "given"), [reading[:2] for reading in READINGS])
def test_survives_conversion(formats, tmp_path, name, given, ending):
    original = read(formats / name, given)
    write(tmp_path / f"copy{ending}", original)
    copy = read(tmp_path / f"copy{ending}", leads=original.leads)
    assert len(copy.annotations) == len(original.annotations)
    assert copy.leads == original.leads
    for new, old in zip(copy.channels, original.channels, strict=True):
        assert new.fs == pytest.approx(old.fs)
        assert_close(new.samples, old.samples)


def readings(folder):
    """The rows of the README in a folder of samples: each file's name, and its right reading."""
    rows = [line.split("|") for line in (folder / "README.md").read_text("utf-8").splitlines()]
    return [(row[1].strip(" `"), row[3]) for row in rows if len(row) > 3 and "`" in row[1]]


def figure(pattern, reading):
    return float(re.search(rf"([\d.,]+) {pattern}", reading)[1].replace(",", ""))


def test_each_case_reads_as_its_readme_says(formats):
    cases = readings(formats / "cases")
    assert len(cases) >= 37
    for name, reading in cases:
        if reading.strip().startswith("A refusal"):
            with pytest.raises(ValueError, match="--leads"):
                read(formats / "cases" / name)
            continue
        recording = read(
            formats / "cases" / name, figure("Hz", reading) if "given" in reading else None
        )
        assert recording.signals.shape == (figure("lead", reading), figure("samples", reading)), (
            name
        )
        assert recording.fs == pytest.approx(figure("Hz", reading)), name
        span = float(re.search(r"span ([\d.,]*\d)", reading)[1].replace(",", ""))
        assert np.ptp(recording.signals[0]) == pytest.approx(span, rel=1e-3), name
        if start := re.search(r"start (.*\d)", reading):
            assert str(recording.start) == start[1], name


def test_each_clinical_file_reads_as_its_readme_says(formats):
    files = readings(formats / "clinical")
    assert len(files) >= 7
    for name, reading in files:
        recording = read(formats / "clinical" / name)
        lead = re.search(r"; (\w+) [\d.]+ mV", reading)
        samples = recording.signals[recording.leads.index(lead[1]) if lead else 0]
        assert (recording.fs, len(samples)) == (
            figure("Hz", reading),
            figure("samples", reading),
        ), name
        assert (np.ptp(samples), recording.units[0]) == (
            pytest.approx(figure("mV", reading), rel=1e-3),
            "mV",
        ), name


def test_real_signals_are_told_apart_without_their_names(formats, data):
    files = [formats / "wfdb" / name for name in ("mixedsignals", "03700181", "a103l", "041s")]
    files += [
        formats / "clinical/biopac.acq",
        *(data / "mitdb" / name for name in ("107", "108", "207")),
    ]
    for recording in map(read, files):
        nameless = [replace(channel, name="ch", unit="") for channel in recording.channels]
        found = [verdict.is_ecg for verdict in judge_channels(nameless, None)]
        assert found == [channel.is_ecg for channel in recording.channels], recording.channels

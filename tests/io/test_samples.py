"""Files as devices and databases write them."""

import numpy as np
import pytest
import wfdb
from helpers import assert_close

from skecg.io import read, write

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

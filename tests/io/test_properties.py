"""For the parsers written here: a sound file reads back equal, and a damaged one never misleads."""

import struct
from contextlib import suppress

import made
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skecg.io import Recording, read, write

RATES = st.sampled_from([128, 250, 360, 513.625, 1000])
NAMES = st.lists(st.sampled_from(["I", "aVR", "V5", "ECG 1", "MLII"]), min_size=1, unique=True)


@st.composite
def counts(draw, n_leads=2):
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    return rng.integers(-2000, 2000, (n_leads, draw(st.integers(40, 700))), "<i2")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@pytest.mark.parametrize("ending", ["hea", "edf", "bdf"])
@settings(max_examples=40)
@given(st.data(), NAMES, RATES, st.sampled_from(["mV", "uV", "V"]))
def test_headers_read_back_equal(folder, ending, data, names, fs, unit):
    signals = data.draw(counts(len(names))).astype(float)
    write(folder / f"a.{ending}", Recording.from_array(signals, fs, names, unit), overwrite=True)
    recording = read(folder / f"a.{ending}")
    assert (recording.leads, set(recording.units)) == (names, {unit})
    assert recording.fs == pytest.approx(fs, rel=1e-6)
    np.testing.assert_allclose(recording.signals, signals, atol=0.05)


@pytest.mark.parametrize("name", ["muse.xml", "aecg.xml", "philips.xml", "a.ecg"])
@settings(max_examples=40)
@given(st.integers(0, 99), st.just(1) | st.floats(0, 1))
def test_a_carts_file_reads_back_equal_and_a_cut_one_says_so(folder, name, seed, share):
    stored = np.random.default_rng(seed).integers(-2000, 2000, (2, 1000), "<i2")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(made, "COUNTS", stored)
        made.MAKERS[name](path := folder / name)
    content = path.read_bytes()
    path.write_bytes(kept := content[: int(share * len(content))])
    try:
        recording = read(path)
    except ValueError:
        assert kept != content
        return
    length = recording.signals.shape[1]
    np.testing.assert_allclose(recording.signals[:2], stored[:, :length] / 200, atol=1e-9)
    assert length == 1000 or (name, length) == ("a.ecg", 500)  # Its count may be of both leads.


@settings(max_examples=60)
@given(counts(), st.floats(0, 1), st.integers(1, 255))
def test_a_changed_byte_in_a_wfdb_signal_is_noticed(folder, stored, share, change):
    write(folder / "b.hea", Recording.from_array(stored, 250), overwrite=True)
    content = bytearray((folder / "b.dat").read_bytes())
    content[int(share * (len(content) - 1))] ^= change
    (folder / "b.dat").write_bytes(content)
    with pytest.raises(ValueError, match="checksum"):
        read(folder / "b.hea")


@settings(max_examples=150)
@given(counts(), st.sampled_from([184, 236, 252, 688, 696]), st.integers(-2, 2000))
def test_a_wrong_count_in_an_edf_header_gives_the_right_samples_or_none(folder, stored, at, count):
    write(path := folder / "c.edf", Recording.from_array(stored, 250), overwrite=True)
    sound, content, width = read(path).signals, bytearray(path.read_bytes()), 4 + 4 * (at != 252)
    at += 216 * (at > 256)  # The annotations are a third signal.
    content[at : at + width] = str(count).ljust(width).encode()
    path.write_bytes(content)
    with suppress(ValueError):
        np.testing.assert_array_equal(read(path).signals, sound)


@settings(max_examples=100)
@given(st.sampled_from([10, 14, 22, 156]), st.integers(-2, 3000))
def test_a_wrong_count_in_an_ishne_header_is_refused_or_noted(folder, at, count):
    made.ishne(path := folder / "d.ecg")
    content = bytearray(path.read_bytes())
    struct.pack_into("<h" if at == 156 else "<i", content, at, count)
    path.write_bytes(content)
    with suppress(ValueError):
        recording = read(path)
        assert recording.notes or np.allclose(recording.signals, made.MILLIVOLTS)

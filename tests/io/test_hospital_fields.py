"""Each field that changes what a cart's samples mean is honoured, or the file is refused."""

import base64
import datetime
import re

import made
import numpy as np
import pydicom
import pytest
from made import COUNTS, MILLIVOLTS
from pydicom.dataset import Dataset

from skecg.io import Annotation, read
from skecg.io._fields import compact_moment

# Lead I for the first half and lead II for the second.
IN_TURN = np.where((np.arange(1000) < 500) == [[True], [False]], MILLIVOLTS, np.nan)


@pytest.fixture
def dicom(tmp_path):
    """A dataset with only its rhythm strip, and a function that saves and reads it."""
    made.dicom(path := tmp_path / "a.dcm")
    dataset = pydicom.dcmread(path)
    del dataset.WaveformSequence[0]

    def load(**options):
        pydicom.dcmwrite(path, dataset, **options)
        return read(path)

    return dataset, dataset.WaveformSequence[0], load


def part_of(group, row, start, stop):
    import copy

    part = copy.deepcopy(group)
    part.ChannelDefinitionSequence = [part.ChannelDefinitionSequence[row]]
    part.NumberOfWaveformChannels, part.NumberOfWaveformSamples = 1, stop - start
    part.WaveformData = (COUNTS[row, start:stop] - 10).tobytes()
    part.MultiplexGroupTimeOffset = 4 * start
    return part


def test_dicom_groups_are_put_at_their_offsets_and_a_rhythm_strip_fills_its_lead(dicom):
    dataset, group, load = dicom
    dataset.WaveformSequence = [part_of(group, 0, 0, 500), part_of(group, 1, 500, 1000)]
    np.testing.assert_allclose(load().signals, IN_TURN, atol=1e-9)
    dataset.WaveformSequence.append(part_of(group, 1, 0, 1000))
    assert load().leads == ["I", "II"]
    np.testing.assert_allclose(load().signals, [IN_TURN[0], MILLIVOLTS[1]], atol=1e-9)
    dataset.WaveformSequence[2].ChannelDefinitionSequence[0].ChannelSensitivity = "9"
    assert load().leads == ["I", "II", "II (2)"]


def test_dicom_in_big_endian_order(dicom):
    dataset, group, load = dicom
    group.WaveformData = (COUNTS - 10).T.astype(">i2").tobytes()
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRBigEndian
    recording = load(little_endian=False, implicit_vr=False, force_encoding=True)
    np.testing.assert_allclose(recording.signals, MILLIVOLTS, atol=1e-9)


@pytest.mark.parametrize("padding", [-10, -32768])
def test_dicom_padding_spares_the_live_trace(dicom, padding):
    _, group, load = dicom
    stored, expected = COUNTS - 10, MILLIVOLTS.copy()
    edges = [0, 699, -1]  # A live sample that touches the padding and equals it cannot be told.
    stored[:, edges], expected[:, edges] = 0, 0.05
    assert (stored[:, :700] == -10).any()
    stored[0, 700:], expected[0, 700:] = padding, np.nan
    group.WaveformData = stored.T.tobytes()
    group.add_new("WaveformPaddingValue", "OW", np.int16(padding).tobytes())
    np.testing.assert_allclose(load().signals, expected, atol=1e-9)


def test_a_dicom_peak_that_equals_the_padding_is_kept(dicom):
    _, group, load = dicom
    stored, expected = COUNTS - 10, MILLIVOLTS.copy()
    stored[0, 500], expected[0, 500] = 590, 3.0
    group.WaveformData = stored.T.tobytes()
    group.add_new("WaveformPaddingValue", "OW", np.int16(590).tobytes())
    np.testing.assert_allclose(load().signals, expected, atol=1e-9)


def test_a_muse_lead_that_fails_its_checksum_is_refused(tmp_path):
    with pytest.raises(ValueError, match="checksum"):
        edited(tmp_path, made.muse, with_field("<LeadDataCRC32>7</LeadDataCRC32>"))


def test_brainvision_and_ishne_files_that_are_cut_short_are_refused(tmp_path):
    made.brainvision(tmp_path / "a.vhdr")
    made.ishne(tmp_path / "a.ecg")
    for name, part in (("a.vhdr", "a.eeg"), ("a.ecg", "a.ecg")):
        (tmp_path / part).write_bytes((tmp_path / part).read_bytes()[:-404])
        with pytest.raises(ValueError, match="truncated"):
            read(tmp_path / name)


def test_dicom_bits_offsets_status_and_annotations(dicom):
    dataset, group, load = dicom
    group.WaveformData = ((COUNTS - 10) & 0xFFF).T.tobytes()
    for channel in group.ChannelDefinitionSequence:
        channel.WaveformBitsStored = 12
    channel.ChannelOffset, channel.ChannelStatus = "0.4", "DISCONNECTED"
    dataset.WaveformAnnotationSequence = [Dataset(), Dataset()]
    for item in dataset.WaveformAnnotationSequence:
        item.UnformattedTextValue, item.ReferencedWaveformChannels = "Pain", [1, 0]
    item.ReferencedSamplePositions, item.TemporalRangeType = [251, 501], "SEGMENT"
    recording = load()
    np.testing.assert_allclose(recording.signals[0, :1000], MILLIVOLTS[0], atol=1e-9)
    np.testing.assert_allclose(recording.signals[1, 100:], MILLIVOLTS[1], atol=1e-9)
    assert recording.annotations == [Annotation(1.0, "Pain", 1.0)]
    assert re.search("disconnected.*1 annotation", " ".join(recording.notes))
    group.WaveformSampleInterpretation, group.WaveformBitsAllocated = "MB", 8
    with pytest.raises(ValueError, match="sample interpretation is 'MB"):
        load()


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("201301251045", (2013, 1, 25, 10, 45)),
        ("2013012510", (2013, 1, 25, 10)),
        ("20130125+0100", (2013, 1, 25)),
        ("20130125104501.25-0500", (2013, 1, 25, 10, 45, 1, 250_000)),
        ("2013", None),
        ("201301251", None),
    ],
)
def test_a_time_is_read_to_the_precision_that_it_has(text, moment):
    assert compact_moment(text) == (moment and datetime.datetime(*moment))


def edited(tmp_path, maker, edit, encoding="latin-1"):
    maker(path := tmp_path / "a.xml")
    path.write_text(edit(path.read_text(encoding)), encoding)
    return read(path)


def test_aecg_sets_are_put_at_their_offsets(tmp_path):
    def in_turn(text):
        clock, *leads = re.findall("<component><sequence>.*?</component>", text)[:3]
        sets = ""
        for row, lead in enumerate(leads):
            digits = " ".join(map(str, COUNTS[row, 500 * row :][:500] - 200))
            head = clock.replace("<value>", f'<value><head value="{2000 * row}" unit="ms"/>')
            lead = re.sub("<digits>.*</digits>", f"<digits>{digits}</digits>", lead)
            sets += f"<component><sequenceSet>{head}{lead}</sequenceSet></component>"
        return re.sub("<component><sequenceSet>.*?</sequenceSet></component>", sets, text, count=1)

    np.testing.assert_allclose(edited(tmp_path, made.aecg, in_turn).signals, IN_TURN, atol=1e-9)


def with_field(field, lead="II"):
    return lambda text: text.replace(f"<LeadID>{lead}</LeadID>", f"<LeadID>{lead}</LeadID>{field}")


@pytest.mark.parametrize(
    "field",
    [
        "<LeadOffsetFirstSample>1000</LeadOffsetFirstSample>",
        "<LeadTimeOffset>4000</LeadTimeOffset>",
    ],
)
def test_muse_leads_that_follow_one_another_are_not_stacked(tmp_path, field):
    recording = edited(tmp_path, made.muse, with_field(field))
    assert recording.leads == ["I", "II"]  # None can be derived from them.
    np.testing.assert_allclose(recording.signals[1], [*[np.nan] * 1000, *MILLIVOLTS[1]], atol=1e-9)


def test_muse_samples_of_four_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr("made.COUNTS", COUNTS.astype("<i4"))
    with pytest.raises(ValueError, match="2,000 samples of 2 bytes"):
        edited(tmp_path, made.muse, str)
    wide = "<LeadSampleSize>4</LeadSampleSize>"
    recording = edited(tmp_path, made.muse, lambda t: with_field(wide)(with_field(wide, "I")(t)))
    np.testing.assert_allclose(recording.signals[:2], MILLIVOLTS, atol=1e-9)


@pytest.mark.parametrize(
    ("attributes", "content"),
    [
        ('dataencoding="Plain"', lambda counts: " ".join(map(str, counts.ravel()))),
        (
            'signalsigned="False" signaloffset="32768"',
            lambda counts: base64.b64encode((counts + 32768).astype("<u2").tobytes()).decode(),
        ),
    ],
)
def test_philips_in_other_encodings_and_without_labels(tmp_path, attributes, content):
    stored = content(np.vstack([COUNTS, COUNTS[1] - COUNTS[0]]).astype(int))
    element = f'<parsedwaveforms {attributes} numberofleads="3" durationperchannel="4000">{stored}<'
    recording = edited(
        tmp_path, made.philips, lambda t: re.sub("(?s)<parsedwaveforms.*?<", element, t), "utf-16"
    )
    assert recording.leads == ["I", "II", "III"]
    np.testing.assert_allclose(recording.signals[:2], MILLIVOLTS, atol=1e-9)


def test_what_cannot_be_honoured_is_refused_by_name(tmp_path):
    with pytest.raises(ValueError, match="FirstSampleBaseline"):
        edited(tmp_path, made.muse, with_field("<FirstSampleBaseline>7</FirstSampleBaseline>"))
    with pytest.raises(ValueError, match="dataencoding is 'Hex'"):
        edited(tmp_path, made.philips, lambda text: text.replace("Base64", "Hex"), "utf-16")
    made.brainvision(header := tmp_path / "a.vhdr")
    text, samples = header.read_text(), header.with_suffix(".eeg")
    samples.write_bytes(b"12345678" + samples.read_bytes())
    header.write_text(text.replace("[Binary Infos]", "[Binary Infos]\nDataOffset=8"))
    np.testing.assert_allclose(read(header).signals, MILLIVOLTS, atol=1e-9)
    header.write_text(text.replace("[Binary Infos]", "SegmentationType=MARKERBASED"))
    with pytest.raises(ValueError, match="SegmentationType"):
        read(header)


def test_brainvision_that_is_big_endian_and_unsigned_with_a_trailer(tmp_path):
    made.brainvision(header := tmp_path / "a.vhdr")
    header.with_suffix(".eeg").write_bytes((COUNTS + 40_000.0).astype(">u2").tobytes() + b"end")
    settings = "UINT_16\nUseBigEndianOrder=YES\nTrailerSize=3"
    header.write_text(header.read_text().replace("IEEE_FLOAT_32", settings))
    np.testing.assert_allclose(read(header).signals, MILLIVOLTS + 200, atol=1e-9)


def test_brainvision_counts_a_markers_position_from_one(tmp_path):
    made.brainvision(header := tmp_path / "a.vhdr")  # with a marker at 251, at 250 Hz
    assert read(header).annotations == [Annotation(1.0, "Stimulus/S 1")]

"""Small files in each format that skecg only reads, holding two leads."""

import base64
import struct
import wave

import numpy as np

from skecg.datasets import make_ecg

FS = 250
COUNTS = np.round([200 * make_ecg(4, FS, random_state=seed) for seed in (0, 1)]).astype("<i2")
MILLIVOLTS = COUNTS / 200
SECRET = "Wobblethorpe"  # the patient's name and ID


def _encoded(counts):
    return base64.encodebytes(counts.tobytes()).decode()


def muse(path):
    def waveform(kind, leads):
        body = "".join(
            f"<LeadData><LeadID>{name}</LeadID>"
            f"<LeadSampleCountTotal>{len(counts)}</LeadSampleCountTotal>"
            "<LeadAmplitudeUnitsPerBit>5</LeadAmplitudeUnitsPerBit>"
            "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
            f"<WaveFormData>{_encoded(counts)}</WaveFormData></LeadData>"
            for name, counts in zip(("I", "II"), leads, strict=True)
        )
        rate = "<SampleBase>25</SampleBase><SampleExponent>1</SampleExponent>"
        return f"<Waveform><WaveformType>{kind}</WaveformType>{rate}{body}</Waveform>"

    path.write_text(
        '<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE RestingECG SYSTEM "restecg.dtd">'
        f"<RestingECG><PatientLastName>{SECRET}é</PatientLastName>"
        f"{waveform('Median', COUNTS[:, :99])}{waveform('Rhythm', COUNTS)}</RestingECG>",
        encoding="latin-1",
    )


def aecg(path):
    def series(tag, code, leads):
        clock = '<code code="TIME_RELATIVE"/><value><increment value="4" unit="ms"/></value>'
        sequences = [clock] + [
            f'<code code="MDC_ECG_LEAD_{name}"/><value><origin value="1" unit="mV"/>'
            f'<scale value="5" unit="uV"/>'
            f"<digits>{' '.join(map(str, counts - 200))}</digits></value>"
            for name, counts in zip(("I", "II"), leads, strict=True)
        ]
        body = "".join(f"<component><sequence>{own}</sequence></component>" for own in sequences)
        return (
            f'<{tag}><code code="{code}"/><component><sequenceSet>{body}</sequenceSet></component>'
        )

    beat = series("derivedSeries", "REPRESENTATIVE_BEAT", COUNTS[:, :99]) + "</derivedSeries>"
    path.write_text(
        f'<!-- {"a comment " * 200}--><AnnotatedECG xmlns="urn:hl7-org:v3"><name>{SECRET}</name>'
        f"<component>{series('series', 'RHYTHM', COUNTS)}<derivation>{beat}</derivation></series>"
        "</component></AnnotatedECG>"
    )


def philips(path):
    stored = np.vstack([COUNTS, COUNTS[1] - COUNTS[0]])
    path.write_text(
        f'<restingecgdata xmlns="http://www3.medical.philips.com"><lastname>{SECRET}</lastname>'
        "<documentinfo><documenttype>PhilipsECG</documenttype>"
        "<documentversion>1.04</documentversion></documentinfo>"
        "<dataacquisition><signalcharacteristics><samplingrate>250</samplingrate>"
        "<resolution>5</resolution></signalcharacteristics></dataacquisition>"
        '<parsedwaveforms dataencoding="Base64" compression="Uncompressed" numberofleads="3" '
        f'leadlabels="I II III" durationperchannel="4000">{_encoded(stored)}'
        "</parsedwaveforms></restingecgdata>",
        encoding="utf-16",
    )


def dicom(path):
    from pydicom import Dataset, FileMetaDataset, uid

    def dataset(**fields):
        made = Dataset()
        for name, value in fields.items():
            setattr(made, name, value)
        return made

    def group(originality, counts):
        channels = [
            dataset(
                ChannelSourceSequence=[dataset(CodeMeaning=name)],
                ChannelSensitivity="2.5",
                ChannelSensitivityCorrectionFactor="2",
                ChannelBaseline="50",
                ChannelSensitivityUnitsSequence=[dataset(CodeValue="uV")],
            )
            for name in ("Lead I (Einthoven)", "Lead II")
        ]
        return dataset(
            WaveformOriginality=originality,
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=counts.shape[1],
            SamplingFrequency="250",
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=(counts - 10).T.tobytes(),
        )

    groups = [group("DERIVED", COUNTS[:, :99]), group("ORIGINAL", COUNTS)]
    made = dataset(PatientName=SECRET, WaveformSequence=groups, SOPInstanceUID="1.2.3")
    made.SOPClassUID, made.file_meta = uid.GeneralECGWaveformStorage, FileMetaDataset()
    made.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    made.save_as(path, enforce_file_format=True)


def ishne(path):
    header = bytearray(b"ISHNE1.0".ljust(28, b"\0") + SECRET.encode()).ljust(530, b"\0")
    struct.pack_into("<i4xi", header, 14, COUNTS.size, 530)
    struct.pack_into("<3h", header, 156, 2, 5, 6)
    struct.pack_into("<2h", header, 206, 5000, 5000)
    struct.pack_into("<h", header, 272, FS)
    path.write_bytes(header + COUNTS.T.tobytes())


def brainvision(path):
    path.with_suffix(".eeg").write_bytes(COUNTS.astype("<f4").tobytes())
    path.with_suffix(".vmrk").write_text("[Marker Infos]\nMk1=Stimulus,S 1,251,1,0\n")
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n"
        "[Common Infos]\nDataFile=old name.eeg\n"
        "DataOrientation=VECTORIZED\nNumberOfChannels=2\nSamplingInterval=4000\n[Binary Infos]\n"
        "BinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=I,,0.005,mV\nCh2=II,,0.005,mV\n"
        f"[Coordinates]\nCh1=0,0,0\n[Comment]\n{SECRET}\n"
    )


def hdf5(path):
    import h5py

    with h5py.File(path, "w") as file:
        signals = file.create_dataset("session/signals", data=MILLIVOLTS.T, compression="gzip")
        signals.attrs.update({"sampling_rate": FS, "units": "mV", "leads": ["I", "II"]})
        file.attrs["patient"] = SECRET


def matlab_73(path):
    import h5py

    def store(file, name, values, kind):
        file[name] = np.atleast_2d(values).T
        file[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return file[name].ref

    with h5py.File(path, "w", userblock_size=512) as file:
        store(file, "data", MILLIVOLTS, "double")
        store(file, "Fs", 250.0, "double")
        store(file, "units", np.uint16(list(b"mV")), "char")
        names = [
            store(file, f"#refs#/{n}", np.uint16(list(n.encode())), "char") for n in ("I", "II")
        ]
        store(file, "labels", np.array(names, h5py.ref_dtype), "cell")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def workbook(path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Patient", SECRET])
    sheet = book.create_sheet("Samples")
    for row in [["Holter export"], [], ["Time (s)", "I (mV)", "II (mV)"]]:
        sheet.append(row)
    for number, samples in enumerate(MILLIVOLTS.T.tolist()):
        sheet.append([number / FS, *samples])
    book.save(path)


def wav(path):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, FS, 0, "NONE", ""))
        file.writeframes(COUNTS.T.tobytes())


MAKERS = {
    "muse.xml": muse,
    "aecg.xml": aecg,
    "philips.xml": philips,
    "a.dcm": dicom,
    "a.ecg": ishne,
    "a.vhdr": brainvision,
    "a.h5": hdf5,
    "a.mat": matlab_73,
    "a.xlsx": workbook,
    "a.wav": wav,
}

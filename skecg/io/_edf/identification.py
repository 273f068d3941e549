"""The free text of an EDF+ header: who, when, and what was done to a signal."""

import datetime

import edfio

from skecg._core import BASELINE
from skecg.io._identity import EDF_PATIENT
from skecg.io._recording import Channel, Recording

_YEARS = range(1985, 10_000)


def identification(recording: Recording) -> tuple[str, str, str]:
    """The patient field, the recording field, and the start, each as EDF+ wants it."""
    start = recording.start or datetime.time()
    date = start if isinstance(start, datetime.datetime) and start.year in _YEARS else None
    stated = ["Startdate", edfio.Recording(startdate=date).get_subfield(1)]
    # After 2084 the spec asks for a literal "yy", but EDFlib then refuses the file.
    day = f"{date:%d.%m.%y}" if date else "01.01.85"
    patient = recording._origin.patient
    details = recording._origin.details.split()
    if not EDF_PATIENT.match(patient):
        patient = f"X X X X {patient}"
    if details[:1] == ["Startdate"]:
        details = details[2:] + ["X"] * (5 - len(details))
    else:
        details = [*"XXX", *details]
    return patient, " ".join(stated + details), f"{day}{start:%H.%M.%S}"


def prefiltering(channel: Channel, recording: Recording) -> str:
    """What skecg did, and then what the source said, which is the first to be cut short."""
    if not (recording.provenance and channel._origin.changed):
        return channel._origin.prefiltering
    steps = recording.provenance.get("steps", ())
    corners = [BASELINE for step in steps if step["method"] == "ecg"] + [
        step["parameters"]["cutoff"]
        for step in steps
        if step["method"] == "baseline" and step["parameters"]["method"] == "highpass"
    ]
    methods = "+".join(step["method"] for step in steps)
    done = f"skecg {recording.provenance.get('skecg', '')} {methods}"
    highpass = f"HP:{max(corners):g}Hz" if corners else ""
    return f"{highpass} {done} {channel._origin.prefiltering}"

"""The free text of an EDF+ header: who, when, and what was done to a signal."""

import datetime

from skecg._core import BASELINE
from skecg.io._edf.header import EDF_DATE, MONTHS
from skecg.io._fields import date_in
from skecg.io._recording import Channel, Recording

_YEARS = range(1985, 10_000)


def identification(recording: Recording) -> tuple[str, str, str]:
    """The patient field, the recording field, and the start, each as EDF+ wants it."""
    start = recording.start or datetime.time()
    date = "X"
    day = "01.01.85"
    if isinstance(start, datetime.datetime) and start.year in _YEARS:
        # After 2084 the spec asks for a literal "yy", but EDFlib then refuses the file.
        date = f"{start.day:02}-{MONTHS[start.month - 1]}-{start.year}"
        day = f"{start:%d.%m.%y}"
    patient = recording._origin.patient.split()
    details = recording._origin.details.split()
    if not _is_valid_patient(patient):
        patient = [*"XXXX", *patient]
    if details[:1] == ["Startdate"]:
        details = details[2:] + ["X"] * (5 - len(details))
    else:
        details = [*"XXX", *details]
    return " ".join(patient), " ".join(["Startdate", date, *details]), f"{day}{start:%H.%M.%S}"


def _is_valid_patient(subfields: list[str]) -> bool:
    """EDF+ wants a code, the sex, the birth date and a name first, with X for any unknown."""
    if len(subfields) < 4 or subfields[1] not in ("M", "F", "X"):
        return False
    return subfields[2] == "X" or bool(
        EDF_DATE.fullmatch(subfields[2]) and date_in(subfields[2], ["%d-%b-%Y"])
    )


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

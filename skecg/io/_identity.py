"""Leaving out who a patient is, and keeping their age, sex and diagnoses."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from skecg.io._vocabulary import words

if TYPE_CHECKING:
    from skecg.io._recording import Recording

AnyRecording = TypeVar("AnyRecording", bound="Recording")

_PERSON = r"patient(in|e)?|paciente|paziente|subject|participant|proband|person|user"
_NUMBER = r"id|no|nr|num|number|code|identifier"
# These name a person wherever they stand.
_PLAIN = (
    r"((first|last|given|family|middle|full|maiden) ?|sur|fore|vor|nach)names?|mrn|ssn|dob"
    r"|d o b|(date of )?birth ?(date|day)?|born|geb(oren|urts\w+)|naissance|nacimiento|nascita"
    rf"|({_PERSON}|pat|pt) ?(name|initials|{_NUMBER})"
    rf"|(record|hospital|case|chart|accession|admission|nhs|insurance|social security) ?({_NUMBER})"
    r"|姓名|氏名|出生日期|生年月日|фио|фамилия|дата рождения"
)
# These do so as a column's heading, or before a colon.
_KEY = (
    rf"{_PLAIN}|{_PERSON}|name|nom|prénom|nombre|apellidos?|nome|cognome|naam|имя|initials|id|pid|geb"
    r"|address|phone|e ?mail|physician|doctor|technician|operator"
)
_NOT_A_PERSON = (
    r"lead|channel|signal|device|event|label|class|rhythm|beat|packet|sample|filter|dx|diagnosis"
)
_CLINICAL = (
    r"age|alter|âge|edad|sex|gender|geschlecht|sexe|sexo|dx|diagnos\w*|rx|hx|sx|medications?"
)


def _loosely(pattern: str) -> str:
    return pattern.replace(" ", "[ _.-]")


_HEADING = re.compile(rf"(?!.*\b({_NOT_A_PERSON})\b)(.*\b({_PLAIN}|name)\b.*|{_KEY})")
_STATEMENT = re.compile(
    rf"(?P<thing>\b(?:{_NOT_A_PERSON})[ _]?)?<?(?<![^\W_])"
    rf"(?:(?:{_loosely(_PLAIN)})(?![^\W_])>?\s*[:=]?|(?:{_loosely(_KEY)})[.>]?\s*[:=#])"
    rf"(?P<value>.*?)(?=<?\b(?:{_CLINICAL})>?\s*[:=]|$)",
    re.I | re.M,
)
_PATIENT_COMMENT = re.compile(
    rf"<?(?:{_PERSON}|mrn)[ _]?(?:{_NUMBER})?>?\s*[:=#]\s*(?P<id>\S+)$", re.I
)
_AGE_OR_SEX = re.compile(rf"\b(?:{_CLINICAL})[:=]\S+|\b(?:male|female|\d{{1,3}}[ -]years?)\b", re.I)
# EDF+ wants a code, the sex, the birth date and a name first, with X for any unknown.
_MONTH = "JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC"
EDF_PATIENT = re.compile(
    rf"(\S+) +([MFX]) +(X|(?:0[1-9]|[12]\d|3[01])-(?:{_MONTH})-\d{{4}}) +(\S+)"
)


def is_identifying(heading: str) -> bool:
    """Whether a column or a variable of this name says who the patient is."""
    return bool(_HEADING.fullmatch(words(heading)))


def states_identity(line: str) -> bool:
    return bool(_STATEMENT.search(line)) or is_identifying(re.split(r"[,;\t|]", line)[0])


def patient_of(recording: "Recording") -> str:
    """What its header calls the patient by, if anything."""
    origin = recording._origin
    fields = EDF_PATIENT.match(origin.patient)
    stated = (_PATIENT_COMMENT.match(line) for line in recording.comments)
    names = [
        origin.patient_id,
        *(fields.group(1, 4) if fields else ()),
        *(s["id"] for s in stated if s),
    ]
    return next((n for n in map(str.strip, names) if n.lower() not in ("", "x", "unknown")), "")


def without_identity(recording: AnyRecording) -> AnyRecording:
    """A name that one field gives is also taken out of the others."""
    origin = recording._origin
    texts = [*recording.comments, *{annotation.text for annotation in recording.annotations}]
    statements = (found for text in texts for found in _STATEMENT.finditer(text))
    stated = [_AGE_OR_SEX.sub("", found["value"]) for found in statements if not found["thing"]]
    if fields := EDF_PATIENT.match(origin.patient):
        stated += [fields[1], fields[4]]
    # Short or lower-case words, such as "van" or "on", are also those of ordinary sentences.
    names = {
        word
        for text in (*stated, *origin.identities)
        for word in re.findall(r"[^\W_]{3,}", text)
        if not word.islower() and not (word.isdigit() and len(word) < 5)
    }
    named = re.compile(rf"(?<![^\W_])({'|'.join(map(re.escape, names)) or '(?!)'})(?![^\W_])")

    def scrubbed(text: str) -> str:
        return "" if text in origin.identities else named.sub("X", _STATEMENT.sub(_facts_of, text))

    kept = {text: scrubbed(text) for text in texts}
    return replace(
        recording,
        channels=[c for c in recording.channels if c.is_ecg or not is_identifying(c.name)],
        comments=[kept[text].strip() for text in recording.comments if kept[text].strip()],
        annotations=[a._replace(text=kept[a.text]) for a in recording.annotations if kept[a.text]],
        _origin=replace(
            origin,
            patient=_sex_and_age(origin.patient, recording.start),
            details=_equipment(origin.details),
            patient_id="",
            identities=(),
        ),
    )


def _facts_of(statement: re.Match[str]) -> str:
    if statement["thing"]:  # as in "Lead name: II"
        return statement[0]
    return "".join(f"{fact} " for fact in _AGE_OR_SEX.findall(statement["value"]))


def anonymised(recording: AnyRecording) -> AnyRecording:
    plain = without_identity(recording)
    start = plain.start.time() if isinstance(plain.start, datetime.datetime) else plain.start
    return replace(
        plain,
        start=start,
        comments=(),
        provenance=plain.provenance and without_names_of_files(plain.provenance),
        _origin=replace(plain._origin, patient="", details=""),
    )


def without_names_of_files(provenance: Mapping[str, Any]) -> dict[str, Any]:
    """A file is often named after its patient, and a path holds its owner's name."""
    plain = {key: value for key, value in provenance.items() if key != "source"}
    if "earlier" in plain:
        plain["earlier"] = without_names_of_files(plain["earlier"])
    plain["steps"] = [
        {**step, "parameters": {**step["parameters"], "weights": "(left out)"}}
        if step["parameters"].get("weights")
        else step
        for step in plain.get("steps", ())
    ]
    return plain


def _sex_and_age(patient: str, start: Any) -> str:
    """Of EDF's patient field. Its free text cannot be told from a name, so little of it stays."""
    sex, facts = "X", _AGE_OR_SEX.findall(patient)
    if fields := EDF_PATIENT.match(patient):
        sex = fields[2]
        if isinstance(start, datetime.datetime) and (age := _age(fields[3], start)) is not None:
            facts.append(f"Age={age}")
    return " ".join(["X", sex, "X", "X", *facts]) if patient else ""


def _age(birth: str, start: datetime.datetime) -> int | None:
    try:
        born = datetime.datetime.strptime(birth, "%d-%b-%Y")
    except ValueError:
        return None
    age = start.year - born.year - ((start.month, start.day) < (born.month, born.day))
    return age if age >= 0 else None


def _equipment(details: str) -> str:
    """Of EDF+'s recording field, in which the hospital's code and a technician come before it."""
    fields = details.split()
    return f"Startdate X X X {fields[4]}" if fields[:1] == ["Startdate"] and fields[4:] else ""

"""What a channel's name and unit say of it, as files spell them."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

_VOLTAGE = re.compile(r"(|m|milli|м|милли|u|mi[ck]ro|мк|микро|n|nano)[ -]?(v|volts?|в|вольт)")
_PREFIXES = {"": 1.0, "n": 1e-9, "nano": 1e-9, **dict.fromkeys(["m", "milli", "м", "милли"], 1e-3)}
_UNCALIBRATED = re.compile(
    r"ad[uc]( ?(units?|counts?))?|nu|a\.?u\.?|counts?|raw|lsb|bits?|no[ _]?units?|none|n/a|-|"
)
SECONDS = {
    **dict.fromkeys(["h", "hours"], 3600.0),
    **dict.fromkeys(["min", "minutes"], 60.0),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "sekunden"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "micros", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanos", "nanosecond", "nanoseconds"], 1e-9),
}


class Naming(Enum):
    ECG = auto()  # "ECG", "aVR", "MLII"
    LIKELY = auto()  # "V", "D2", "ECG EMG": perhaps a lead, perhaps not
    NAMELESS = auto()  # "ch1", "signal"
    UNKNOWN = auto()  # "Abdomen_1" may be a lead or a breathing belt.
    OTHER = auto()  # "Pleth", "C4-A1", "ECG quality"


_ECG_WORD = re.compile(
    r"e[ck]g|экг|екг|ηκγ|心电|心電|심전도|e[lr]e[ck]tro[ck]ardio|électrocardio|eletrocardio"
    r"|\b(lead|ableitung|d[eé]rivation|derivaci[oó]n|deriva[cç][aã]o|derivazione|afleiding|отведение)"
    r"(s?\b|i|v\d|av)|リード|誘導|导联|導程|유도"
)
_LEAD = re.compile(
    r"^(ml|d|l|lead)? ?(i{1,3}|av[rlf])$|^(mod ?)?(v|mv|mcl|cm|cc|cs|ml) ?\d{1,2}r?$|^v[xyz]$"
    r"|\b(ll|la|ra|vx) (ra|la|rl|ll)\b"
)
_PERHAPS_A_LEAD = re.compile(r"^(mod ?)?(v|mv|mcl|cm|cc|cs|ml|d) ?\d{0,2}$")
# What is worked out from a signal, or kept beside it.
_DERIVED = re.compile(
    r"\b(hr|rr|rri|ibi|hrv|bpm|rate|peaks?|onsets?|offsets?|phase|quality|sqi|status|markers?"
    r"|events?|labels?|class|annotations?|trig\w*|stim\w*|battery|off|n? ?seq|sequence|counter"
    r"|time\w*|impedance|flags?|derived|edr)(\b|\d)|\bid\b"
)
_OTHER_SENSOR = re.compile(
    r"\b(eeg|emg|eog|eda|gsr|ppg|bvp|pleth\w*|photo\w*|photic|flash|resp\w*|rsp|breath\w*|atmung"
    r"|flow|airflow|snore|sp ?o ?2|sa ?o ?2|co ?2|abp|art|bp|nibp|pap|cvp|icp|press\w*|pulse?"
    r"|temp\w*|acc\w*|[agm] ?[xyz]|gyr\w*|mag\w*|pcg|audio|chin|loc|roc|ээг|эмг|фпг|дыхание)(\b|\d)"
    # Places on the scalp, in the 10-20 system. C3 and P3 alone also name chest electrodes.
    r"|\b(fp[z12]?|af[z\d]|f[ct]?[z\d]|[ct]p[z\d]|po[z\d]|[cp]z|o[z12]|t\d)\b"
    r"|\b[cp]\d (a|m|ref|le|[cpo]\w)\d?\b"
)
_NAMELESS = re.compile(
    r"^(record .*)?(ch|chan|channel|kanal|col|column|sig|signals?|data|val|values?|a|ai|analog"
    r"|adc|raw|amplitude|voltage|arr|x)?[ \d]*$"
)


def words(name: str) -> str:
    """Lower case, with a space for any punctuation and within camelCase."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})", " ", name[:200])
    return " ".join(re.findall(r"[^\W_]+", parted.lower()))


@lru_cache  # An archive repeats a few names.
def naming_of(name: str) -> Naming:
    plain = words(name)
    if _DERIVED.search(plain):
        return Naming.OTHER
    if _ECG_WORD.search(plain) or _LEAD.search(plain):
        # EEG machines put their own kind before every label, as in "EEG EKG1-REF".
        return Naming.LIKELY if _OTHER_SENSOR.search(plain.removeprefix("eeg ")) else Naming.ECG
    if _OTHER_SENSOR.search(plain):
        return Naming.OTHER
    if _PERHAPS_A_LEAD.search(plain):
        return Naming.LIKELY
    if remark := re.fullmatch(r"(.+?) ?[(\[（].*[)\]）]", name[:200]):  # as in "II (Einthoven)"
        return naming_of(remark[1])
    return Naming.NAMELESS if _NAMELESS.match(plain) else Naming.UNKNOWN


def is_known_name(name: str) -> bool:
    return naming_of(name) not in (Naming.NAMELESS, Naming.UNKNOWN)


@lru_cache
def volts_per(unit: str) -> float | None:
    """How many volts a unit is, or None if it is no voltage."""
    plain = unicodedata.normalize("NFKC", unit).strip().lower().replace("μ", "u")
    found = _VOLTAGE.fullmatch(plain)
    return _PREFIXES.get(found[1], 1e-6) if found else None


def millivolts_per(unit: str) -> float:
    if (volts := volts_per(unit)) is None:
        raise ValueError(f"its leads are in {unit!r}, which is no voltage. Export it again.")
    return 1000 * volts


def is_uncalibrated(unit: str) -> bool:
    return bool(_UNCALIBRATED.fullmatch(unit.strip().lower()))


def to_millivolts(unit: str) -> float:
    """The factor, or 1 for what is no voltage, and so stays as it is."""
    return millivolts_per(unit) if volts_per(unit) else 1.0

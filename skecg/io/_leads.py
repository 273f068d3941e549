"""Telling ECG leads from other channels, by name and unit."""

import re
from collections.abc import Sequence

VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9}
_SPELLED = {"volt": "v", "millivolt": "mv", "microvolt": "uv", "mikrovolt": "uv", "nanovolt": "nv"}
_UNCALIBRATED = {"", "adu", "adc", "nu", "au", "a.u.", "count", "counts", "raw", "lsb", "bit", "-"}

_ECG = re.compile(
    r"e[ck]g|экг|electrocardio|elektrokardio|\b(lead|ableitung|d[eé]rivation|derivaci[oó]n)"
    r"|^(ml|d|l|lead)? ?(i{1,3}|av[rlf])$|^(mod ?)?(v|mv|mcl|cm|cc|cs|ml|d) ?\d{0,2}r?$"
    r"|^v[xyz]$|^(ll|la|ra|vx) (ra|la|rl)\b"
)
_OTHER = re.compile(
    r"\b(eeg|emg|eog|eda|gsr|ppg|bvp|pleth\w*|photo\w*|resp\w*|rsp|breath\w*|flow|airflow|thor\w*"
    r"|abd\w*|snore|sp ?o ?2|sa ?o ?2|co ?2|abp|art|bp|nibp|pap|cvp|icp|press\w*|pulse|temp\w*"
    r"|acc\w*|gyr\w*|mag\w*|hr|rr|ibi|hrv|bpm|rate|peaks?|onsets?|offsets?|phase|quality|status"
    r"|marker|events?|labels?|class|annotations?|trig\w*|stim\w*|battery|off|id|n ?seq|sequence"
    r"|counter|time\w*|fp|fz|cz|pz|oz)(\b|\d)"
)
_ANONYMOUS = re.compile(
    r"^(record .*)?(ch|chan|channel|kanal|col|column|sig|signal|data|val|values?|a|ai|analog"
    r"|adc|raw|amplitude|voltage|arr)?[ \d]*$"
)


def volts_per(unit: str) -> float | None:
    """How many volts a unit is, or None if it is no voltage."""
    plain = unit.strip().lower().replace("µ", "u").replace("μ", "u")
    return VOLTS.get(_SPELLED.get(plain.removesuffix("s"), plain))


def words(name: str) -> str:
    """Lower case, with a space for any punctuation."""
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def is_known_name(name: str) -> bool:
    return bool(_ECG.search(words(name)) or _OTHER.search(words(name)))


def is_voltage_or_raw(unit: str) -> bool:
    return volts_per(unit) is not None or unit.strip().lower() in _UNCALIBRATED


def choose_ecg(
    names: Sequence[str], units: Sequence[str], wanted: Sequence[str] | None
) -> list[int]:
    """Indices of the ECG channels: those `wanted`, or else those that look it."""
    if wanted is not None:
        return sorted({index for lead in wanted for index in _find(lead, names)})
    possible = [
        index
        for index, (name, unit) in enumerate(zip(names, units, strict=True))
        if is_voltage_or_raw(unit) and not _OTHER.search(words(name))
    ]
    if named := [index for index in possible if _ECG.search(words(names[index]))]:
        return named
    if len(possible) == 1 or (
        0 < len(possible) <= 16
        and all(_ANONYMOUS.match(words(names[i])) or volts_per(units[i]) == 1e-3 for i in possible)
    ):
        return possible
    raise ValueError(f"no channel is plainly an ECG. {_how_to_choose(names)}")


def _find(lead: str, names: Sequence[str]) -> list[int]:
    for matches in (
        [index for index, name in enumerate(names) if name == lead],
        [index for index, name in enumerate(names) if name.casefold() == lead.casefold()],
        [index for index in range(len(names)) if str(index + 1) == lead],
    ):
        if matches:
            return matches
    raise ValueError(f"it has no channel {lead!r}. {_how_to_choose(names)}")


def _how_to_choose(names: Sequence[str]) -> str:
    listed = ", ".join(repr(name) for name in names[:40])
    return f"Choose with --leads (leads= in Python), by name or by number from 1, among {listed}."

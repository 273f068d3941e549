"""Units, as files spell them."""

import re
import unicodedata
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

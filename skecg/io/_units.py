"""Units, as files spell them."""

import re

_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9, "мв": 1e-3, "мкв": 1e-6}
_SPELLED = {"volt": "v", "millivolt": "mv", "microvolt": "uv", "mikrovolt": "uv", "nanovolt": "nv"}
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


def volts_per(unit: str) -> float | None:
    """How many volts a unit is, or None if it is no voltage."""
    plain = unit.strip().lower().replace("µ", "u").replace("μ", "u")
    return _VOLTS.get(_SPELLED.get(plain.removesuffix("s"), plain))


def millivolts_per(unit: str) -> float:
    if (volts := volts_per(unit)) is None:
        raise ValueError(f"its leads are in {unit!r}, which is no voltage. Export it again.")
    return 1000 * volts


def is_uncalibrated(unit: str) -> bool:
    return bool(_UNCALIBRATED.fullmatch(unit.strip().lower()))

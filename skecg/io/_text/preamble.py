"""What the lines above a table say: rate, unit, lead and start, in any layout."""

import datetime
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from skecg.io._identity import states_identity
from skecg.io._table import ECG_RATES
from skecg.io._text.cells import bare, parse_moment
from skecg.io._vocabulary import SECONDS, volts_per

_RATE_KEY = (
    r"sampl\w*[ _-]?(rate|freq\w*)|\b(fs|sfreq|srate)\b|abtast\w*|messrate"
    r"|[eé]chantillonnage|muestreo|campionamento|amostragem|^\W*(rate|freq\w*)\b"
    r"|дискретизаци\w+|próbkowani\w+|サンプル?(レート|リング周波数)"
    r"|[采採取][样樣](频|頻)?率|샘플\w* ?\w*"
)
_NUMBER = r"(?P<number>\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_HERTZ = (
    r"(?P<unit>k?hz|hertz|герц\w*|гц|ヘルツ|赫[兹茲]?|헤르츠"
    r"|sps|samples? ?(?:/|per) ?s\w*)\b"
)
_KEYED_RATE = re.compile(
    rf"(?:{_RATE_KEY})(?P<between>[^\d\n]{{0,16}}){_NUMBER} ?(?:{_HERTZ})?", re.I
)
_BARE_RATE = re.compile(rf"(?<![\d.-]){_NUMBER} ?{_HERTZ}", re.I)
_INTERVAL = re.compile(
    rf"(?:sampl\w*[ _-]?(?:interval|period)|^\W*(?:interval|dt))\W+{_NUMBER} ?(?P<unit>\w+)", re.I
)
_NOT_THE_RATE = re.compile(r"filt|notch|mains|line|pass|cut|band|netz|heart|herz|\b[hl]pf?\b", re.I)
_LEAD_KEY = re.compile(r"lead|ableitung|d[eé]rivation|derivaci[oó]n|derivazione|afleiding", re.I)
_UNIT_KEY = re.compile(
    r"units?|einheit|unit[eéà]|unidade?|eenheid|enhet|единиц\w|単位|单位|단위", re.I
)
_COLUMNS_KEY = re.compile(r"\W*(?:labels?|columns?|channels?)\s*[:=]+\s*([^\W\d].*)", re.I)
_NOT_THE_START = re.compile(r"export|print", re.I)


@dataclass
class Preamble:
    """`columns` and `ecg` name the table's columns, and those of them that are ECG."""

    fs: float | None = None
    unit: str = ""
    lead: str = ""
    start: datetime.datetime | None = None
    columns: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # by column
    ecg: list[str] = field(default_factory=list)


def parse_preamble(lines: Sequence[str], comma_parts_cells: bool) -> Preamble:
    preamble = Preamble(_find_rate(lines, comma_parts_cells))
    for line in lines:
        key, value = _key_and_value(line)
        if key and volts_per(value):
            preamble.unit = value
        elif _LEAD_KEY.fullmatch(key):
            preamble.lead = value
        elif listed := _COLUMNS_KEY.fullmatch(line):
            preamble.columns = [name.strip() for name in re.split(r"[\t,;]", listed[1].strip())]
        if not (preamble.start or _NOT_THE_START.search(line) or states_identity(line)):
            preamble.start = parse_moment(line)
        for device in _json_objects(line):
            names = device.get("column", device.get("columns"))
            preamble.columns += map(str, names) if isinstance(names, list) else []
            sensors = device.get("sensor")
            labels = device.get("label")
            if isinstance(sensors, list) and isinstance(labels, list):
                pairs = zip(sensors, labels, strict=False)
                ecg = [str(label) for sensor, label in pairs if "ECG" in str(sensor).upper()]
                preamble.ecg += ecg or (map(str, labels) if sensors == ["RAW"] else [])
            preamble.start = (
                parse_moment(f"{device.get('date')} {device.get('time')}") or preamble.start
            )
    return preamble


def is_setting(line: str) -> bool:
    """Whether a line gives the rate, unit or lead, and so is not the table's header."""
    key, value = _key_and_value(line)
    return bool(
        (_UNIT_KEY.fullmatch(key) and value)
        or (_LEAD_KEY.fullmatch(key) and value)
        or _KEYED_RATE.search(line)
        or _INTERVAL.search(line)
        or _COLUMNS_KEY.fullmatch(line)
    )


def _key_and_value(line: str) -> tuple[str, str]:
    key, *rest = re.split(r"[,;\t:=|]", line.lstrip("#%/ "), maxsplit=1)
    return bare(key), bare(re.split(r"[,;\t|]", "".join(rest).strip(",;\t| "))[0])


def _find_rate(lines: Sequence[str], comma_parts_cells: bool) -> float | None:
    keyed = set()
    bare_rates = set()
    for line in (line[:4096] for line in lines):
        for found in _KEYED_RATE.finditer(line):
            scale = 1000 if "khz" in f"{found['between']}{found['unit']}".lower() else 1
            number = found["number"]
            if comma_parts_cells and not found["unit"] and not found["between"].endswith('"'):
                number = number.split(",")[0]
            if "bpm" not in line.lower():
                keyed.add(_plausible(number, scale))
        step = _INTERVAL.search(line)
        if step and (unit := SECONDS.get(step["unit"].lower())):
            seconds = unit * float(step["number"].replace(",", "."))
            keyed.add(float(f"{1 / seconds:.9g}") if seconds else 0.0)
        if not _NOT_THE_RATE.search(line):
            for found in _BARE_RATE.finditer(line):
                rate = _plausible(found["number"], 1000 if found["unit"].lower() == "khz" else 1)
                bare_rates |= {rate} if rate > 60 else set()  # not the mains
    rates = keyed - {0.0} or bare_rates
    if len(rates) > 1:
        listed = " and ".join(f"{rate:g}" for rate in sorted(rates))
        raise ValueError(f"its first lines give sampling rates of {listed} Hz. Keep the right one.")
    return rates.pop() if rates else None


def _plausible(number: str, scale: float) -> float:
    """1,000 is a thousand hertz and 513,625 is not: only one reading can be an ECG's rate."""
    rate = scale * float(number.replace(",", "."))
    if rate < ECG_RATES[0] and re.fullmatch(r"\d+[.,]\d{3}", number):
        return 1000 * rate
    return rate


def _json_objects(line: str) -> Iterator[dict[str, Any]]:
    try:
        pending = [json.loads(line[line.index("{") : line.rindex("}") + 1])]
    except (ValueError, RecursionError):
        return
    while pending:
        item = pending.pop(0)
        if isinstance(item, dict):
            yield item
            pending += item.values()

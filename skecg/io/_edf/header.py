"""EDF headers. edfio refuses a file over a blank start time, and reads a BDF file whole."""

import datetime
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from skecg._core import Array
from skecg.io._failures import LimitError, truncated
from skecg.io._fields import decode_label, moment_in
from skecg.io._lazy import read_bytes
from skecg.io._options import MOST_CHANNELS, MOST_SAMPLES, check_size
from skecg.io._origin import Ranges

MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)  # widths
EDF_DATE = re.compile(rf"(\d\d)-({'|'.join(MONTHS)})-(\d{{4}})")


class EdfSignal(NamedTuple):
    """`size` samples lie at byte `offset` of each data record. `ranges` may be unusable."""

    label: str
    transducer: str
    unit: str
    ranges: Ranges | None
    prefiltering: str
    size: int
    offset: int

    @property
    def holds_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class EdfHeader:
    path: Path
    patient: str
    details: str
    start: datetime.datetime | datetime.time | None
    is_interrupted: bool
    width: int  # bytes in a sample
    duration: float  # seconds in a data record
    n_records: int
    signals: list[EdfSignal]
    notes: list[str]

    @property
    def record_size(self) -> int:
        return self.width * sum(signal.size for signal in self.signals)

    def read_records(self, signal: EdfSignal, start: int, stop: int) -> Iterator[Array]:
        """One signal's bytes, as (data records, bytes), a few megabytes of the file at a time."""
        size = self.record_size
        first_byte = 256 * (len(self.signals) + 1)
        step = max(1, 2**22 // size)
        for first in range(start, stop, step):
            content = read_bytes(
                self.path, first_byte + first * size, min(step, stop - first) * size
            )
            yield content.reshape(-1, size)[:, signal.offset :][:, : self.width * signal.size]


def read_edf_header(path: Path) -> EdfHeader:
    notes: list[str] = []
    with path.open("rb") as file:
        fixed = file.read(256)
        width = 3 if fixed.startswith(b"\xff") else 2
        try:
            n_records = int(_number(fixed[236:244]))
            duration = _number(fixed[244:252])
            n_signals = int(_number(fixed[252:256]))
            check_size(n_signals, MOST_CHANNELS, "signals")
            columns = [[file.read(size) for _ in range(n_signals)] for size in SIGNAL_FIELDS]
            signals = _signals(zip(*columns, strict=True), width, notes)
        except LimitError:
            raise
        except ValueError:
            signals = []
    if not signals or min(signal.size for signal in signals) < 1:
        raise ValueError("its header is truncated or corrupt, or it is not EDF.")
    stated = _text(fixed[184:192])
    header_size = 256 * (n_signals + 1)
    if stated.isdigit() and int(stated) not in (0, header_size):
        raise ValueError(
            f"its header claims to be {int(stated):,} bytes, which does not fit its {n_signals} "
            "signals, so the samples' start is in doubt. Export it again."
        )
    check_size(n_records * max(signal.size for signal in signals), MOST_SAMPLES, "samples")
    patient = _text(fixed[8:88])
    details = _text(fixed[88:168])
    start = _start(_text(fixed[168:176]), _text(fixed[176:184]), details, notes)
    is_interrupted = fixed[192:197] in (b"EDF+D", b"BDF+D")
    header = EdfHeader(
        path, patient, details, start, is_interrupted, width, duration, 0, signals, notes
    )
    held = max(0, path.stat().st_size - header_size) // header.record_size
    if held < max(n_records, 1):
        raise truncated("it", held, n_records, "data records")
    if held > n_records > 0:
        notes.append(f"its header claims {n_records:,} data records; all {held:,} were read")
    return replace(header, n_records=held)


def _signals(rows: Iterable[Sequence[bytes]], width: int, notes: list[str]) -> list[EdfSignal]:
    signals = []
    offset = 0
    for label, transducer, unit, *limits, prefiltering, count, _ in rows:
        texts = _text(label), _text(transducer), _text(unit)
        signal = EdfSignal(*texts, None, _text(prefiltering), int(_number(count)), offset)
        offset += width * signal.size
        if not signal.holds_annotations:
            low, high, bottom, top = map(_number, limits)
            if low != high and int(bottom) != int(top):
                signal = signal._replace(ranges=Ranges(low, high, int(bottom), int(top)))
            else:
                signal = signal._replace(unit="")
                notes.append(f"{signal.label} has an empty range, so it was read as counts")
        signals.append(signal)
    return signals


def _text(field: bytes) -> str:
    return decode_label(field).strip(" \0")


def _number(field: bytes) -> float:
    number = float(_text(field).replace(",", "."))  # Some writers follow their locale.
    if not abs(number) < 1e30:
        raise ValueError(field)
    return number


def _start(
    day: str, clock: str, details: str, notes: list[str]
) -> datetime.datetime | datetime.time | None:
    moment = moment_in(re.sub(r"\D+", ".", clock), ["%H.%M.%S"])
    if not moment:
        notes.append(f"its start time, {clock!r}, cannot be read, and was left out")
    time = moment.time() if moment else datetime.time()
    stated = details.upper().split()[:2]
    with suppress(ValueError):
        # EDF+ has a date with four digits to the year, or X where that was made anonymous.
        if stated[:1] == ["STARTDATE"] and (date := EDF_DATE.fullmatch(stated[-1])):
            full_date = datetime.date(int(date[3]), MONTHS.index(date[2]) + 1, int(date[1]))
            return datetime.datetime.combine(full_date, time)
        if stated != ["STARTDATE", "X"] and (short := re.fullmatch(r"(\d+)\D+(\d+)\D+(\d\d)", day)):
            year = 1985 + (int(short[3]) - 85) % 100
            return datetime.datetime.combine(
                datetime.date(year, int(short[2]), int(short[1])), time
            )
    return None if time == datetime.time() else time

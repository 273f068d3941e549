"""The annotation files beside a WFDB header, as annot(5) specifies them.

wfdb writes them. Its reader loses a note at time 0, and in version 4 never returns from one that
starts with "## ", so they are read here.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from skecg.io._fields import decoded
from skecg.io._recording import Annotation

_NOT_ANNOTATIONS = re.compile(
    r"\.(hea|dat|[eb]df|rec|[ct]sv|txt|mat|np[yz]|gz|zip|tar|xls[xm]|docx|wav|xml|dcm|h5|hdf5|acq|eeg)"
)
_END_MARK = b"\0\0"
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'  # by code; a space is an unused one
_COMMENT = '"'
_SKIP = 59  # the code of a long interval
_NOTE = 63  # the code of text for the last annotation
_LONGEST_NOTE = 255
_RESOLUTION = re.compile(r"## time resolution: ([1-9]\d{0,8}\.?\d*)")
_DEFINITION = re.compile(r"(\d\d?) (\S+)( .*)?")


def annotation_files(header: Path, signal_files: Sequence[Path] = ()) -> dict[str, bytes]:
    """The bytes of each by its suffix."""
    stored = {}
    folder = header.parent.absolute()
    for suffix in _suffixes_by_stem(folder, folder.stat().st_mtime_ns).get(header.stem, ()):
        file = header.with_suffix(suffix)
        if file in signal_files or not file.is_file() or file.stat().st_size > 2**28:
            continue
        try:
            stored[suffix] = whole_annotation_file(file)
        except ValueError:
            if suffix == ".atr":  # Under another suffix it may be no annotation file at all.
                raise
    return stored


def whole_annotation_file(file: Path) -> bytes:
    content = file.read_bytes()
    if len(content) % 2 or not content.endswith(_END_MARK):
        raise ValueError(f"{file.name} is truncated. Copy it again, or move it away.")
    return content


def read_annotations(
    files: Iterable[bytes], fs: float, encoding: str | None = None
) -> list[Annotation]:
    events = (event for content in files for event in _events(_entries(content, encoding), fs))
    return sorted(events, key=lambda annotation: annotation.onset)


@lru_cache(maxsize=4)
def _suffixes_by_stem(folder: Path, modified: int) -> dict[str, list[str]]:
    """Cached, since listing a large folder for each of its records takes quadratic time."""
    suffixes: dict[str, list[str]] = {}
    for name in sorted(os.listdir(folder)):
        stem, suffix = os.path.splitext(name)
        if suffix and not _NOT_ANNOTATIONS.fullmatch(suffix.lower()):
            suffixes.setdefault(stem, []).append(suffix)
    return suffixes


def _entries(content: bytes, encoding: str | None) -> list[tuple[int, int, str]]:
    """Each annotation's sample, code and note. A word holds a code and a 10-bit number."""
    words = np.frombuffer(content, "<u2").tolist()
    entries: list[tuple[int, int, str]] = []
    at = sample = 0
    while at < len(words) and words[at]:
        code, number = divmod(words[at], 1024)
        at += 1
        if code == _SKIP and at + 2 <= len(words):
            sample += ((words[at] << 16 | words[at + 1]) ^ 2**31) - 2**31  # signed, high word first
            at += 2
        elif code == _NOTE:
            note = content[2 * at : 2 * at + number].split(b"\0")[0]
            entries[-1:] = [(*entry[:2], decoded(note, encoding)) for entry in entries[-1:]]
            at += (number + 1) // 2
        elif code < _SKIP:
            sample += number
            entries.append((sample, code, ""))
    return entries


def _events(entries: list[tuple[int, int, str]], fs: float) -> Iterator[Annotation]:
    symbols = {code: symbol for code, symbol in enumerate(_SYMBOLS) if symbol != " "}
    is_defining = False
    for sample, code, note in entries:
        # Comments at time 0 may describe the file itself.
        if sample == 0 and symbols.get(code) == _COMMENT:
            if resolution := _RESOLUTION.fullmatch(note):
                fs = float(resolution[1])
                continue
            if note in ("## annotation type definitions", "## end of definitions"):
                is_defining = "end" not in note
                continue
            if is_defining and (definition := _DEFINITION.fullmatch(note)):
                symbols[int(definition[1])] = definition[2]
                continue
        if code:
            symbol = symbols.get(code, f"[{code}]")
            text = note if symbol == _COMMENT and note else f"{symbol} {note}".strip()
            yield Annotation(sample / fs, text)


def write_annotations(
    header: Path, annotations: Sequence[Annotation], frame_rate: float, fs: float, has_labels: bool
) -> None:
    """Write `.atr`. If it `has_labels`, a WFDB symbol stays one. Any other text is a comment.

    Times are in samples at `fs`, which the file states if it is not the record's `frame_rate`.
    """
    entries = []
    for onset, text, duration in sorted(annotations, key=lambda annotation: annotation.onset):
        symbol, _, note = text.partition(" ")
        is_label = has_labels and len(symbol) == 1 and symbol in _SYMBOLS and not duration
        if not is_label or (note and not note.startswith("(")):
            symbol = _COMMENT
            note = text
        note = " ".join(f"{note} ({duration:g} s)".split() if duration else note.split())
        # At sample 0, a comment is taken for a definition of the file's own.
        entries.append((max(int(symbol == _COMMENT), round(onset * fs)), symbol, note))
    _write(header.with_suffix(".atr"), entries, None if fs == frame_rate else fs)


def write_beats(
    path: Path, samples: Iterable[int], probabilities: Iterable[float], fs: float
) -> None:
    """Write a detector's marks, which by custom are all "N", with their probabilities as notes."""
    beats = [(int(s), "N", f"p={p:.2f}") for s, p in zip(samples, probabilities, strict=True)]
    _write(path, beats, fs)


def _write(path: Path, entries: Sequence[tuple[int, str, str]], fs: float | None) -> None:
    """From each annotation's sample, symbol and note, in order of time."""
    import wfdb

    if not entries:  # which wfdb refuses
        path.write_bytes(_END_MARK)
        return
    samples, symbols, texts = zip(*entries, strict=True)
    # wfdb writes each character as one byte, and allows few characters in a file's name.
    fitting = (text.encode()[:_LONGEST_NOTE].decode(errors="ignore") for text in texts)
    notes = [text.encode().decode("latin-1") for text in fitting]
    times = np.maximum.accumulate(samples)
    wfdb.wrann("draft", "ann", times, list(symbols), aux_note=notes, fs=fs, write_dir=path.parent)
    path.with_name("draft.ann").replace(path)

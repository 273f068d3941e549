"""The annotation files beside a WFDB header."""

import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from skecg.io._formats import ENDINGS
from skecg.io._recording import Annotation

_NOT_ANNOTATIONS = {*ENDINGS, ".dat", ".gz", ".zip", ".tar", ".xlsx", ".docx", ".wav", ".rec"}
_END_MARK = b"\0\0"
_COMMENT = '"'
_SYMBOLS = set('NLRaVFJASEj/Q~|sT*D"=pB^t+u?![]en@xf()r')
_LONGEST_NOTE = 255


def read_annotations(
    header: Path, signal_files: Sequence[Path], fs: float
) -> tuple[dict[str, bytes], list[Annotation]]:
    """The bytes of each annotation file by its suffix, and the events of them all."""
    import wfdb

    stored, annotations = {}, []
    folder = header.parent.absolute()
    for suffix in _suffixes_by_stem(folder, folder.stat().st_mtime_ns).get(header.stem, ()):
        file = header.with_suffix(suffix)
        if file in signal_files or not file.is_file():
            continue
        content = file.read_bytes()
        if len(content) % 2 or not content.endswith(_END_MARK):
            if suffix == ".atr":
                raise ValueError(f"{file.name} is truncated. Copy it again, or move it away.")
            continue
        stored[suffix] = content
        try:
            labels = wfdb.rdann(str(folder / header.stem), suffix[1:])
        except Exception as error:  # wfdb raises nearly every kind.
            raise ValueError(f"{file.name} is no valid annotation file. Move it away.") from error
        for sample, symbol, note in zip(labels.sample, labels.symbol, labels.aux_note, strict=True):
            note = note.rstrip("\0")
            text = note if symbol == _COMMENT and note else f"{symbol} {note}".strip()
            annotations.append(Annotation(float(sample / (labels.fs or fs)), text))
    return stored, sorted(annotations, key=lambda annotation: annotation.onset)


@lru_cache(maxsize=4)
def _suffixes_by_stem(folder: Path, modified: int) -> dict[str, list[str]]:
    """Cached, since listing a large folder for each of its records takes quadratic time."""
    suffixes: dict[str, list[str]] = {}
    for name in sorted(os.listdir(folder)):
        stem, suffix = os.path.splitext(name)
        if suffix and suffix.lower() not in _NOT_ANNOTATIONS:
            suffixes.setdefault(stem, []).append(suffix)
    return suffixes


def write_annotations(header: Path, annotations: Sequence[Annotation], fs: float) -> None:
    """Write `.atr`: a text that starts with a WFDB symbol gets it, and any other is a comment."""
    import wfdb

    samples: list[int] = []
    symbols, notes = [], []
    for onset, text, duration in sorted(annotations, key=lambda annotation: annotation.onset):
        symbol, _, note = text.partition(" ")
        if symbol not in _SYMBOLS or (note and not note.startswith("(")):
            symbol, note = _COMMENT, text
        note = " ".join(f"{note} ({duration:g} s)".split() if duration else note.split())
        # At sample 0, a comment is taken for a definition of the file's own.
        samples.append(max(symbol == _COMMENT, round(onset * fs), *samples[-1:]))
        symbols.append(symbol)
        notes.append(note.encode("latin-1", "replace").decode("latin-1")[:_LONGEST_NOTE])
    folder = str(header.parent)
    wfdb.wrann(header.stem, "atr", np.array(samples), symbols, aux_note=notes, write_dir=folder)

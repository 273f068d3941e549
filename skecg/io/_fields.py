"""Text in headers, which the samples do not depend on, and so is read leniently."""

import datetime
import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import chardet
import numpy as np

from skecg.io._sidecar import PROVENANCE

# A word with a byte beyond ASCII, or with the NUL of UTF-16.
_NOT_PLAIN = re.compile(rb"(?<![^\s,;])[^\s,;\0\x80-\xff]*+[\0\x80-\xff][^\s,;]*.?", re.S)
# With more to choose from, chardet takes the µ of µV for Thai or Korean.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252",
              "cp1251", "cp932", "gb18030")  # fmt: skip


def encoding_of(content: bytes) -> str:
    """chardet is shown no plain ASCII, in whose mass it would lose the few telling letters."""
    telling = b"".join(_NOT_PLAIN.findall(content.rstrip(b"\0")))
    return chardet.detect(telling, include_encodings=_ENCODINGS)["encoding"] or "utf-8"


def decoded(content: bytes, encoding: str | None = None) -> str:
    return content.decode(encoding or encoding_of(content), "replace")


def moment_in(text: str, layouts: Sequence[str]) -> datetime.datetime | None:
    """By the first of `strptime`'s `layouts` that fits."""
    for layout in layouts:
        with suppress(ValueError):
            return datetime.datetime.strptime(text.strip(), layout)
    return None


def compact_moment(text: str) -> datetime.datetime | None:
    """From 20240131100001.5, as HL7 and DICOM write it, down to the day. A zone is left out."""
    found = re.fullmatch(r"(\d{8}(?:\d\d){0,3})(\.\d{1,6})?\d*(?:[+-]\d{4})?", text.strip())
    if not found:
        return None
    has_fraction = found[0].removeprefix(found[1])[:1] not in "+-"
    if has_fraction and len(found[1]) < 14:  # Only a time with seconds may have one.
        return None
    return moment_in(f"{found[1]:0<14}{found[2] or '.0'}", ["%Y%m%d%H%M%S.%f"])


def provenance_in(texts: Iterable[str]) -> tuple[dict[str, Any] | None, set[str]]:
    """Our own record among comments or annotations, and the texts that held one."""
    found = None
    stamps = set()
    for text in texts:
        if text.startswith(PROVENANCE + "{"):
            with suppress(ValueError, TypeError, RecursionError):
                stored = json.loads(text.removeprefix(PROVENANCE))
                dict(stored.get("leads", ()))  # A damaged one is only a comment.
                found = stored
                stamps.add(text)
    return found, stamps


def strings_in(array: Any) -> list[str]:
    items = np.ravel(array).tolist()
    return [(decoded(item) if isinstance(item, bytes) else str(item)).strip() for item in items]

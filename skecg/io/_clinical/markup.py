"""XML, whose entities are never expanded or fetched."""

import re
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from skecg._core import Array
from skecg.io._fields import decoded
from skecg.io._reading import MOST_CELLS, check_size

_MOST_BYTES = 2**28
_MOST_MARKUP = 2**21  # tags and attributes
_DECLARATION = re.compile(r"\A<\?xml[^>]*\?>")
_CHARACTERS_AT_A_TIME = 2**20


def xml_mark(root: str) -> bytes:
    """A pattern for the start of a document with this root element."""
    return rb"(?=<).*?<(?:\w{1,40}:)?" + root.encode() + rb"[\s>]"


def read_xml(path: Path) -> Element:
    """The root, with namespaces taken off every tag."""
    from defusedxml import DefusedXmlException, ElementTree

    check_size(path.stat().st_size, _MOST_BYTES, "bytes of XML")
    content = path.read_bytes()
    check_size(content.count(b"<") + content.count(b"="), _MOST_MARKUP, "tags and attributes")
    # All that is read of it is ASCII or a µ, so a wrong declaration does no harm.
    text = decoded(content).strip("\ufeff\0\x1a \t\r\n")
    try:
        root = ElementTree.fromstring(_DECLARATION.sub("", text))
    except DefusedXmlException:
        raise ValueError(
            "it defines XML entities, which are never expanded. Remove them."
        ) from None
    except ElementTree.ParseError as error:
        raise ValueError(f"its XML is truncated or corrupt ({error}). Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def child(element: Element, path: str) -> Element:
    if (found := element.find(path)) is None:
        raise ValueError(f"its <{element.tag}> has no {path.strip('./')}. Export it again.")
    return found


def number_in(text: str | None, what: str) -> float:
    with suppress(ValueError):
        number = float((text or "").replace(",", "."))
        if abs(number) < 1e30:
            return number
    raise ValueError(f"its {what} is {text!r}, which is no number. Export it again.")


def integers_in(text: str) -> Array:
    """Those of a list that is parted by white space. A piece at a time bounds the memory."""
    parts = [np.zeros(0, np.int32)]
    for piece in re.finditer(rf"(?s).{{1,{_CHARACTERS_AT_A_TIME}}}\S*", text):
        parts.append(np.array(piece[0].split(), np.int32))
        check_size(sum(map(len, parts)), MOST_CELLS, "samples")
    return np.concatenate(parts)

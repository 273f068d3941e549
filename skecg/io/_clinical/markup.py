"""XML, whose entities are never expanded or fetched."""

import re
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element

from skecg.io._options import check_size
from skecg.io._text import decode_text

_MOST_BYTES = 2**28
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")


def xml_mark(root: str) -> bytes:
    """A pattern for the start of a document with this root element."""
    return rb"\s*<(?:.*?<)??(?:\w+:)?" + root.encode() + rb"[\s>]"


def read_xml(path: Path) -> Element:
    """The root, with namespaces taken off every tag."""
    from defusedxml import DefusedXmlException, ElementTree

    check_size(path.stat().st_size, _MOST_BYTES, "bytes")
    # All that is read of it is ASCII or a µ, so a wrong declaration does no harm.
    text = decode_text(path.read_bytes(), None, [])
    try:
        root = ElementTree.fromstring(_DECLARATION.sub("", text, count=1).strip("\0\x1a"))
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
        if abs(number := float((text or "").replace(",", "."))) < 1e30:
            return number
    raise ValueError(f"its {what} is {text!r}, which is no number. Export it again.")

"""JSON: a list of samples, leads by name, a list of leads, or a list of rows."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from skecg.io._arrays.variables import recording_of_variables
from skecg.io._fields import decoded
from skecg.io._reading import MOST_CHANNELS, NoSignalError, ReadOptions, check_size
from skecg.io._recording import Recording
from skecg.io._text.cells import Stopwatch, kind_of
from skecg.io._text.read import read_text

JSON_MARK = rb'(\{\s*"|\[\s*[\[{])'
_MOST_BYTES = 2**26
_MOST_CONTAINERS = 2**21
_DEEPEST = 32
_FEWEST_SAMPLES = 32
_NAME_KEYS = ("name", "label", "lead", "channel", "id")


def read_json(path: Path, options: ReadOptions) -> Recording:
    check_size(path.stat().st_size, _MOST_BYTES, "bytes of JSON")
    text = decoded(path.read_bytes(), options.encoding).strip("\ufeff \t\r\n")
    check_size(text.count("[") + text.count("{"), _MOST_CONTAINERS, "lists and objects")
    try:
        content = _parse(text)
    except json.JSONDecodeError as error:
        # A table may have a line of JSON above it, or its rows in brackets.
        is_a_table = (error.msg == "Extra data" and text[error.pos] not in "{[") or '"' not in text
        if is_a_table and path.suffix.lower() != ".json":
            return read_text(path, options)
        raise ValueError(f"its JSON is truncated or corrupt ({error}). Export it again.") from None
    except RecursionError:
        raise _too_deep() from None
    variables = dict(_variables(content, []))
    if not any(np.size(value) >= _FEWEST_SAMPLES for value in variables.values()):
        raise NoSignalError("it is JSON with no list of samples.")
    return recording_of_variables(variables, options)


def _parse(text: str) -> Any:
    """One document, or as JSON Lines has it, one on each line."""
    try:
        return json.loads(text, object_pairs_hook=_with_unique_keys)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data" or text[error.pos] not in "{[":
            raise
    rows = re.sub(r"\s*[\r\n]\s*", ",\n", text)
    return json.loads(f"[{rows}]", object_pairs_hook=_with_unique_keys)


def _with_unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"its JSON has the key {key!r} twice in one object. Rename one.")
    return content


def _variables(content: Any, path: list[str]) -> Iterator[tuple[str, Any]]:
    if len(path) > _DEEPEST:
        raise _too_deep()
    if isinstance(content, dict):
        for key, value in content.items():
            yield from _variables(value, [*path, key.replace(".", " ")])
    elif isinstance(content, list) and content and all(isinstance(i, dict) for i in content):
        yield from _of_objects(content, path)
    elif content is not None:
        yield ".".join(path), _as_array(content, ".".join(path) or "list")


def _of_objects(objects: list[dict[str, Any]], path: list[str]) -> Iterator[tuple[str, Any]]:
    """Each is a lead with its own list of samples, or else a row of a table."""
    lists = [
        key
        for key, value in objects[0].items()
        if isinstance(value, list) and len(value) >= _FEWEST_SAMPLES
    ]
    if not lists:
        keys = dict.fromkeys(key for row in objects for key in row)
        check_size(len(keys), MOST_CHANNELS, "columns")
        yield from _variables(
            {key: _column([row.get(key) for row in objects]) for key in keys}, path
        )
        return
    names = [next((str(lead[k]) for k in _NAME_KEYS if k in lead), None) for lead in objects]
    if len(objects) > 1 and (None in names or len(set(names)) < len(names)):
        raise ValueError(
            f"its JSON has {len(objects)} objects with samples and no name of their own, which may "
            'be leads or packets. Give each lead a "name", or join the packets.'
        )
    for name, lead in zip(names, objects, strict=True):
        place = [*path, name.replace(".", " ")] if name else path
        for key, value in lead.items():
            is_the_lead = name and lists == [key]
            if key not in _NAME_KEYS:
                yield from _variables(value, place if is_the_lead else [*place, key])


def _column(cells: list[Any]) -> Any:
    """What every row repeats, such as the unit or the rate, is one value."""
    return cells[0] if len(cells) > 1 and cells.count(cells[0]) == len(cells) else cells


def _as_array(content: Any, name: str) -> Any:
    first = content[0] if isinstance(content, list) and content else None
    if isinstance(first, str) and kind_of(first) == "clock":
        return Stopwatch().seconds(list(map(str, content)), lambda row: f"item {row + 1} of {name}")
    try:
        return np.array(content, np.float64)
    except (ValueError, TypeError, OverflowError) as error:
        items = content if isinstance(content, list) else [content]
        is_text = isinstance(items[0], str) and kind_of(items[0]) == "text"
        if is_text or len(str(items)) < 4 * _FEWEST_SAMPLES:
            return np.array([str(item) for item in items[:MOST_CHANNELS]], object)
        raise ValueError(
            f"in its JSON, {name} is not a list of numbers, nor lists of one length ({error})."
        ) from None


def _too_deep() -> ValueError:
    return ValueError(f"its JSON is nested more deeply than the limit of {_DEEPEST} levels.")

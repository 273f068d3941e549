"""Every public name says what it takes and gives, and has an example."""

import importlib
import inspect
from dataclasses import is_dataclass

import pytest
from numpydoc.validate import validate

MODULES = [
    "",
    ".benchmark",
    ".datasets",
    ".decomposition",
    ".features",
    ".io",
    ".metrics",
    ".plot",
    ".preprocessing",
    ".tuning",
]
NAMES = [
    f"skecg{module}.{name}"
    for module in MODULES
    for name in importlib.import_module(f"skecg{module}").__all__
]
# A docstring and its summary, the order of sections, each parameter, the result, and an example.
CHECKS = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR03", "PR04", "PR07", "RT01", "EX01"}


@pytest.mark.parametrize("name", NAMES)
def test_numpydoc_finds_no_fault(name):
    module, _, attribute = name.rpartition(".")
    target = getattr(importlib.import_module(module), attribute)
    # A record of fields lists them once, as its attributes.
    is_plain_class = inspect.isclass(target) and not hasattr(target, "get_params")
    has_fields = is_plain_class and (issubclass(target, tuple) or is_dataclass(target))
    checks = CHECKS - {"PR01"} if has_fields else CHECKS
    assert [error for error in validate(name)["errors"] if error[0] in checks] == []
    assert not has_fields or "Attributes\n" in target.__doc__

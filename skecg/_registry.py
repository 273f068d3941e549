"""Which denoisers there are, known without importing them, so that --help is instant."""

import re
from pathlib import Path

_STUB = Path(__file__).with_name("__init__.pyi").read_text(encoding="utf-8")

# The module and class behind each --method.
HOMES = {
    file.replace("_", "-"): (f"skecg.denoisers._{file}", name)
    for file, name in re.findall(r"^from \.denoisers\._(\w+) import (\w+)", _STUB, re.MULTILINE)
}

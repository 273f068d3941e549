"""import-linter holds the order of the layers. This holds their fronts."""

import ast
from pathlib import Path

import skecg


def test_no_package_reaches_past_anothers_init():
    root, reaches = Path(skecg.__file__).parent, []
    for file in root.rglob("*.py"):
        own = file.relative_to(root).parts[:-1]
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("skecg."):
                parent = tuple(node.module.split(".")[1:-1])
                if own[: len(parent)] != parent:
                    reaches.append(f"{file.relative_to(root)}: {node.module}")
    assert not reaches

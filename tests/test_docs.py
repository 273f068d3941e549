"""The manual's snippets and the example scripts run."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parent.parent
SNIPPET = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The first is no script. The second trains for minutes, and the third waits on a browser;
# test_training and test_browser run their commands.
NOT_RUN = ("timing.py", "own_recorder.py", "screenshots.py")
SCRIPTS = sorted(path for path in ROOT.glob("examples/**/*.py") if path.name not in NOT_RUN)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if SNIPPET.search(page.read_text("utf-8"))],
    ids=lambda p: p.name,
)
def test_snippets_run(page, request):
    namespace = {}
    for code in SNIPPET.findall(page.read_text("utf-8")):
        if re.search(r"fetch_|evaluate\(|handheld", code):
            request.getfixturevalue("data")
        exec(compile(code, page.name, "exec"), namespace)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_examples_run(script, request, monkeypatch, capsys):
    if re.search("Needs (MIT-BIH|PhysioNet)", script.read_text("utf-8")):
        request.getfixturevalue("data")
    monkeypatch.setattr(sys, "argv", [script.name, "--quick"])
    monkeypatch.syspath_prepend(script.parent)
    runpy.run_path(script, run_name="__main__")
    printed, pictures = capsys.readouterr().out, list(Path().glob("*.png"))
    assert printed or pictures
    assert not re.search(r"\b(nan|inf)\b", printed)
    assert bool(pictures) == ("savefig(" in script.read_text("utf-8"))
    assert all(plt.imread(picture)[..., :3].std() > 0.02 for picture in pictures)  # not blank

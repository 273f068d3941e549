import os
from pathlib import Path

import pytest
from helpers import run_skecg, unavailable


@pytest.fixture(scope="session")
def data():
    """The folder of PhysioNet's databases."""
    folder = Path(os.environ.get("SKECG_DATA", ""), "mitdb").resolve()
    if not os.environ.get("SKECG_DATA") or not folder.is_dir():
        unavailable("needs real recordings: set SKECG_DATA to a folder with mitdb/ and nstdb/")
    return folder.parent


@pytest.fixture
def formats(data):
    if not (data / "formats").is_dir():
        unavailable("needs devices' sample files in $SKECG_DATA/formats")
    return data / "formats"


@pytest.fixture
def skecg(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: run_skecg(arguments, capsys, monkeypatch)

import os
import subprocess
import sys
import textwrap
from typing import NamedTuple

import numpy as np
import pytest

from skecg._tools.cli import main
from skecg.datasets import add_noise, make_ecg
from skecg.io import Recording, write
from skecg.metrics import denoising_scorer

gain_of = denoising_scorer()  # in dB, of (denoiser, noisy, clean)


class Result(NamedTuple):
    status: int
    out: str
    err: str


def run_skecg(arguments, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["skecg", *map(str, arguments)])
    capsys.readouterr()
    with pytest.raises(SystemExit) as stop:
        main()
    return Result(stop.value.code, *capsys.readouterr())


def run_python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def noisy_ecg(duration=10, fs=360, kind="white", snr=10, seed=0):
    """A clean signal and its noisy twin."""
    clean = make_ecg(duration, fs, random_state=seed)
    return clean, add_noise(clean, fs, kind, snr, random_state=seed)


def save_ecg(path, duration=10, fs=250, seed=0, snr=10):
    """Write two noisy leads, and return them."""
    signals = np.array([noisy_ecg(duration, fs, snr=snr, seed=seed + lead)[1] for lead in (0, 1)])
    write(path, Recording.from_array(signals, fs, ["II", "V5"]))
    return signals


def assert_close(actual, expected, share=1e-4):
    """Equal within a share of the expected signal's range, and NaN in the same places."""
    reach = np.nanmax(expected) - np.nanmin(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=share * reach)


def unavailable(reason):
    """Skip a test that lacks data or a library, unless every test must run, as in CI."""
    if os.environ.get("SKECG_SKIP_NOTHING"):
        pytest.fail(reason)
    pytest.skip(reason)

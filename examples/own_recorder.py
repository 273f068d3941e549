"""Adapt to a recorder with no clean signal: learn from half of cinc2011, and score on the rest.

Needs PhysioNet, and torch.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from skecg import ECGDenoiser
from skecg.benchmark import evaluate
from skecg.datasets import extract_noise, fetch_cinc2011
from skecg.io import Recording, write

records = fetch_cinc2011()
to_learn = records[::2]
to_score = records[1::2]

with TemporaryDirectory() as folder:
    for record in to_learn[:60]:  # of 10 s each: ten minutes of recording
        write(
            Path(folder, f"{record.name}.hea"),
            Recording.from_array(record.signals, 500, record.leads),
        )
    weights = Path(folder, "own.npz")
    options = ["--fine-tune", "--noise-from", folder, "--steps", "500", "-o", weights]
    subprocess.run([sys.executable, "-m", "skecg", "train", *options], check=True)
    report = evaluate(
        {"shipped": ECGDenoiser(500), "adapted": ECGDenoiser(500, weights=weights)},
        fs=500,
        noises="mixed",
        own_noise=[extract_noise(record.signals, 500) for record in to_score],
        snrs=[5, 15],
        findings=False,
    )
print(report.gains.groupby(["noise", "snr", "denoiser"])["gain"].mean().unstack().round(1))

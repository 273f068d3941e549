from pathlib import Path

import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

from skecg import ECGDenoiser, NLMDenoiser
from skecg.benchmark import classifier_study, evaluate
from skecg.benchmark._contenders import contenders, peers


def test_every_contender_runs_and_a_wrong_rate_is_refused():
    strips = np.random.default_rng(0).normal(size=(1, 2500))
    for denoiser in contenders(None, 250).values():
        assert denoiser.transform(strips).std() < strips.std()
    with pytest.raises(ValueError, match="fs=250"):
        evaluate(NLMDenoiser(fs=360), records="qtdb")


def test_known_faults_get_their_known_scores(data):
    faults = {
        "same": FunctionTransformer(),
        "halved": FunctionTransformer(lambda X: X / 2),
        "late": FunctionTransformer(lambda X: np.roll(X, 3, axis=1)),
    }
    report = evaluate(faults, records="validation", noises="white", snrs=20)
    np.testing.assert_allclose(report.gains.query("denoiser == 'same'")["gain"], 0)
    kept = report.findings.groupby("denoiser")["kept"].median()
    assert (kept["same"], kept["halved"]) == pytest.approx((1, 0.5))
    errors = report.errors.query("snr == 20").groupby(["denoiser", "measure"])["error"].median()
    assert (
        errors["late", "R time (ms)"] == errors["late", "T time (ms)"] == pytest.approx(3000 / 360)
    )
    assert errors["halved", "R amplitude (µV)"] < -300
    assert abs(errors["same", "ST level (µV)"]) < 3


def test_reproduces_the_band_passs_published_gain(data):
    report = evaluate(peers(360)["0.5-40 Hz"], noises="white", snrs=5, findings=False)
    assert len(report.gains) == 110
    assert report.gains["gain"].mean() == pytest.approx(6.5, abs=0.2)


def test_the_command_saves_tables_and_plots(data, skecg):
    options = (
        "--method",
        "baseline",
        "--records",
        "qtdb",
        "--noise",
        "bw",
        "--snr",
        "5",
        "-j",
        "1",
    )
    status, out, err = skecg("bench", "-o", "out", *options)
    assert status == 0, err
    assert Path("out/tables.md").read_text(encoding="utf-8") in out
    assert "NeuroKit2" in out
    assert {path.stem for path in Path("out").glob("*.png")} == {"gains", "findings", "worst"}


def test_denoising_wins_back_what_noise_takes_from_a_classifier(data, tmp_path):
    study = classifier_study(ECGDenoiser(360), snrs=0, duration=120)
    f1 = study.scores["f1"].xs("V", level="class")
    assert f1["no denoiser", "none"] > 0.8
    assert f1["yours", "mixed, 0 dB"] > f1["no denoiser", "mixed, 0 dB"] + 0.02
    errors = study.detection.groupby("denoiser")[["missed", "false"]].sum().sum(axis=1)
    assert errors["yours"] < 0.35 * errors["no denoiser"]
    study.save(tmp_path)
    assert "Macro-F1" in (tmp_path / "study.md").read_text(encoding="utf-8")

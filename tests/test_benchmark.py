from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from sklearn.preprocessing import FunctionTransformer

from skecg import ECGDenoiser, NLMDenoiser
from skecg._calls.assess import quality_table
from skecg._core import Estimate
from skecg._learned.quality import grade_seconds
from skecg._tools.benchmark.contenders import contenders, peers
from skecg._tools.benchmark.strips import load_cohort
from skecg._tools.benchmark.study import _find_and_describe
from skecg._tools.benchmark.tables import paired_gains
from skecg._tools.benchmark.uncertainty import measure_uncertainty
from skecg.benchmark import RhythmStudy, classifier_study, evaluate, rhythm_study
from skecg.datasets import fetch_mitdb, fetch_nstdb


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
    report = evaluate(faults, records="validation", noises="white", snrs=20, safety=True)
    for frame in (report.subtle, report.lethal.query("noise == 'none'")):
        kept = frame.groupby("denoiser")["kept"].median()
        assert (kept["same"], kept["halved"]) == pytest.approx((1, 0.5))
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


@pytest.mark.parametrize(
    ("records", "half"), [("DS2", "test"), ("qtdb", "test"), ("validation", "train")]
)
def test_test_records_get_test_noise(data, monkeypatch, records, half):
    halves = set()

    def spy(kind, half):
        halves.add(half)
        return fetch_nstdb(kind, half=half)

    monkeypatch.setattr("skecg.datasets._recorded_noise.fetch_nstdb", spy)
    load_cohort(records, 250).noisy("mixed", 5)
    assert halves == {half}


def test_a_missed_and_a_false_beat_are_errors(data):
    (record,) = fetch_mitdb(100, duration=60)
    lead, beats = record.signals[0] - np.median(record.signals[0]), record.beats[0]
    lead[beats[40] + 130 : beats[40] + 170] = lead[beats[40] - 20 : beats[40] + 20]
    lead[beats[30] - 120 : beats[30] + 170] = 0
    X, y = _find_and_describe(record, lead)
    assert (np.count_nonzero(y == "false"), y[np.isnan(X).all(axis=1)].tolist()) == (1, ["N"])
    assert len(y) == 1 + np.count_nonzero((beats >= 3600) & (beats <= 18_000))


def test_the_rhythm_studys_scores_are_the_challenges():
    from sklearn.metrics import f1_score

    rng = np.random.default_rng(0)
    true = rng.choice(list("NAO~"), 400)
    guesses = np.where(np.arange(400) < 300, true, rng.choice(list("NAO~"), 400))
    table = pd.DataFrame(
        {"record": range(400), "split": "test", "noisiness": range(400), "true": true}
    )
    rows = [
        table.assign(denoiser=n, predicted=p)
        for n, p in (("raw", guesses), ("same", guesses), ("right", true))
    ]
    scores = RhythmStudy(pd.concat(rows)).scores.loc["test"]
    for records, where in (("all", slice(None)), ("noisiest quarter", slice(300, None))):
        expected = f1_score(true[where], guesses[where], labels=list("NAO"), average="macro")
        assert scores.loc[(records, "raw"), "f1"] == pytest.approx(expected)
        assert scores.loc[(records, "same"), ["low", "high"]].tolist() == [0, 0]  # It is paired.
        _, gain, low, high = scores.loc[(records, "right")]
        assert 0 < low < gain < high


def test_the_rhythm_study_never_trains_on_its_test_records(data, tmp_path):
    from sklearn.neighbors import KNeighborsClassifier

    sizes = []

    class Spy(KNeighborsClassifier):
        def fit(self, X, y):
            sizes.append(len(X))
            return super().fit(np.nan_to_num(X), y)

        def predict(self, X):
            return super().predict(np.nan_to_num(X))

    study = rhythm_study({"small": ECGDenoiser(300, size="small")}, classifier=Spy(1), n_records=60)
    assert sizes == [48, 48, 48, 48, 48, 60] * 4
    assert (study.scores["f1"] < 0.9).all()  # A nearest neighbour would know its own records.
    study.save(tmp_path)
    assert "small, with uncertainty" in (tmp_path / "rhythms.md").read_text(encoding="utf-8")


def test_a_known_error_and_std_get_their_known_scores(data, monkeypatch):
    cohort = load_cohort("validation", 360)

    def knows_its_noise(x, **_):
        """Removes nothing, and gives each strip's true level of error."""
        level = (x - cohort.clean).std(axis=1, keepdims=True) + 1e-9
        return x, np.broadcast_to(level, x.shape)

    def grades(X, fs, denoiser):
        outputs = zip(X, *knows_its_noise(X), strict=True)
        qualities = [grade_seconds(x, Estimate(*parts), fs) for x, *parts in outputs]
        return quality_table(range(len(X)), qualities)

    monkeypatch.setattr("skecg._tools.benchmark.uncertainty.denoise", knows_its_noise)
    monkeypatch.setattr("skecg._tools.benchmark.uncertainty.assess", grades)
    scores = {row[1]: row[2] for row in measure_uncertainty(None, cohort, ["white"])}
    assert scores["within two std"] == pytest.approx(0.9545, abs=0.003)
    assert scores["AUROC"] > 0.99
    assert (scores["graded good"], scores["graded good at 0 dB"]) == (1, 0)


def test_the_diagnosis_study_scores_unseen_records_and_sees_what_noise_costs(data, tmp_path):
    from sklearn.preprocessing import FunctionTransformer

    from skecg.benchmark import diagnosis_study

    spectra = FunctionTransformer(
        lambda X: np.log(np.abs(np.fft.rfft(X))[..., :60].mean(axis=1) + 1)
    )
    rows = {"ecg": ECGDenoiser(100, size="small")}
    study = diagnosis_study(rows, features=spectra, snrs=[-10], n_records=60)
    assert "tested on 60 records (0 of which the network has met)" in repr(study)
    scores = study.scores
    assert scores["auc"]["baseline", "as recorded"] > scores["auc"]["baseline", "-10 dB"] + 0.03
    assert scores["gain"]["ecg", "-10 dB"] == pytest.approx(
        np.diff(scores["auc"][:, "-10 dB"][:2])[0]
    )
    assert (scores["low"] <= scores["high"]).all()
    study.save(tmp_path)
    assert {file.suffix for file in tmp_path.glob("diagnoses.*")} == {".csv", ".md", ".png"}


def test_the_diagnosis_studys_auc_is_scikit_learns():
    from sklearn.metrics import roc_auc_score

    from skecg._tools.benchmark.diagnosis_study import _macro_aucs

    rng = np.random.default_rng(0)
    y, scores, rows = (
        rng.integers(2, size=(30, 3)),
        rng.normal(size=(60, 3)),
        rng.integers(30, size=30),
    )
    draws = [roc_auc_score(y[rows], draw[rows]) for draw in (scores[:30], scores[30:])]
    assert _macro_aucs(y, scores, rows[None]) == pytest.approx([np.mean(draws)])


@pytest.mark.parametrize(
    ("options", "module", "function", "fs", "expected"),
    [
        (["--n-records", 70], "rhythm_study", "rhythm_study", 300, {"n_records": 70}),
        (
            ["--minutes", 2, "--snr", 3],
            "study",
            "classifier_study",
            360,
            {"duration": 120, "snrs": [3]},
        ),
        (["--database", "ptbxl"], "diagnosis_study", "diagnosis_study", 100, {"database": "ptbxl"}),
    ],
)
def test_the_options_choose_the_study_and_reach_it(
    skecg, monkeypatch, options, module, function, fs, expected
):
    study = Mock()
    monkeypatch.setattr(f"skecg._tools.benchmark.{module}.{function}", study)
    status, _, err = skecg("study", "--method", "baseline", "--seed", 4, "-o", "out", *options)
    assert (status, err.count("Classing")) == (0, 1)
    (denoisers,), given = study.call_args
    assert denoisers["baseline"].fs == fs
    assert given == given | expected | {"random_state": 4}
    study.return_value.save.assert_called_once_with(Path("out"))


def test_a_gain_and_its_interval_are_paired_with_the_control():
    control = np.append(0.5, np.linspace(0, 1, 41))
    better = control + np.append(0.2, np.arange(41) / 100)
    rows = paired_gains({"raw": control, "mine": better}, "raw")
    assert rows[0] == ("raw", 0.5, 0, 0, 0)
    assert rows[1][1:] == pytest.approx((0.7, 0.2, 0.01, 0.39))

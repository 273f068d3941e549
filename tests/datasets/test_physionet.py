import hashlib
import io
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb
from helpers import assert_close, save_ecg

from skecg import BaselineRemover
from skecg.datasets import (
    add_noise,
    fetch_beats,
    fetch_chapman,
    fetch_cinc2011,
    fetch_cinc2017,
    fetch_ludb,
    fetch_mitdb,
    fetch_nstdb,
    fetch_qtdb,
    fetch_vfdb,
    make_ecg,
    make_pairs,
)
from skecg.datasets._beats import aami_classes
from skecg.datasets._physionet import lethal_episodes
from skecg.datasets._recorded_noise import recorded_noise
from skecg.datasets._splits import CINC2017, DS2, HELD_OUT


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback with a made-up record 100, and an empty cache."""
    folder = tmp_path / "served" / "mitdb" / "1.0.0"
    signals = save_ecg(folder / "100.hea", fs=360)
    wfdb.wrann("100", "atr", np.array([10, 50, 90]), ["+", "N", "V"], write_dir=str(folder))

    sums = [
        f"{hashlib.sha256(file.read_bytes()).hexdigest()} {file.name}" for file in folder.iterdir()
    ]
    (folder / "SHA256SUMS.txt").write_text("\n".join(sums))
    monkeypatch.setattr(time, "sleep", lambda seconds: None)  # between retries

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            file = tmp_path / "served" / self.path.lstrip("/")
            if not file.is_file():
                return self.send_error(404)
            content = file.read_bytes()
            if file.suffix == ".dat" and server.faults:
                content = server.faults.pop()(content)
            self.send_response(200)
            self.send_header("Content-Length", str(file.stat().st_size))
            self.end_headers()
            return self.wfile.write(content)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.faults, server.signals = [], [], signals
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.delenv("SKECG_DATA", raising=False)
        monkeypatch.setenv("SKECG_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("SKECG_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


def test_downloads_once(mirror):
    for _ in range(2):
        (record,) = fetch_mitdb(100)
    assert len(mirror.requests) == 4
    assert_close(record.signals, mirror.signals)
    assert record.beats[1].tolist() == ["N", "V"]


@pytest.mark.parametrize("fault", [lambda content: content[:1000], lambda content: content[::-1]])
def test_a_bad_download_is_retried_and_never_kept(mirror, tmp_path, fault):
    mirror.faults = [fault] * 4
    with pytest.raises(OSError, match=r"100\.dat.*SKECG_DATA"):
        fetch_mitdb(100)
    assert {file.name for file in (tmp_path / "cache/mitdb").iterdir()} == {
        "100.hea",
        "SHA256SUMS.txt",
    }
    assert_close(fetch_mitdb(100)[0].signals, mirror.signals)


def test_a_bad_file_in_the_cache_is_replaced(mirror, tmp_path):
    fetch_mitdb(100)
    (tmp_path / "cache/mitdb/100.dat").write_bytes(bytes(14_400))
    assert_close(fetch_mitdb(100)[0].signals, mirror.signals)


def test_the_2017_challenge_comes_as_an_archive(mirror, tmp_path):
    from scipy.io import savemat

    folder = tmp_path / "served/challenge-2017/1.0.0"
    folder.mkdir(parents=True)
    with zipfile.ZipFile(folder / "training2017.zip", "w") as archive:
        archive.writestr("training2017/REFERENCE.csv", "A00001,N\nA00002,A\n")
        savemat(content := io.BytesIO(), {"val": np.int16([[500, -250]])})
        archive.writestr("training2017/A00002.mat", content.getvalue())
    with pytest.warns(UserWarning, match="unchecked"):
        (record,) = fetch_cinc2017("A00002")
    assert (record.label, record.signals.tolist()) == ("A", [[0.5, -0.25]])


def test_being_offline_is_explained(mirror):
    mirror.shutdown()
    mirror.server_close()
    with pytest.raises(OSError, match="Try again when online"):
        fetch_mitdb(100)


def test_an_unknown_record_is_refused_before_any_download(mirror):
    with pytest.raises(ValueError, match="no record '110'"):
        fetch_mitdb(110)
    assert not mirror.requests


def test_one_patient_has_one_group(data):
    assert make_pairs([201, 202, 203]).groups.tolist() == ["mitdb/201", "mitdb/201", "mitdb/203"]
    assert not {str(name) for name in DS2} & set(HELD_OUT["mitdb"])


@pytest.mark.parametrize(("half", "other"), [("train", "test"), ("test", "train")])
def test_recorded_noise_comes_from_its_half(data, half, other):
    from scipy.signal import oaconvolve

    clean = make_ecg(random_state=0)
    steps = np.diff(add_noise(clean, 360, "ma", source=half, random_state=0) - clean)

    def best_match(name):
        channels = np.diff(fetch_nstdb("ma", half=name))
        energy = oaconvolve(channels**2, np.ones((1, len(steps))), "valid", axes=1)
        products = oaconvolve(channels, steps[None, ::-1], "valid", axes=1)
        return (products / np.sqrt(energy * (steps @ steps))).max()

    assert best_match(half) > 0.999
    assert best_match(other) < 0.5


def test_the_splits_are_the_published_ones(data):
    assert (
        fetch_nstdb("em", half="train").shape
        == fetch_nstdb("em", half="test").shape
        == (2, 325_000)
    )
    assert {int(name[1:]) % 8 for name in CINC2017["train"]} == {1, 2, 3, 5}
    test = fetch_cinc2017("test")
    assert ({int(record.name[1:]) % 8 for record in test}, len(test)) == ({7}, 1066)
    assert [record.name for record in fetch_vfdb("test", duration=1)] == [
        "423",
        "424",
        "425",
        "426",
        "609",
        "610",
    ]
    folder = data / "chapman/WFDBRecords/01/013"
    assert {record.name for record in fetch_chapman("test")} == {
        file.stem for file in folder.glob("*.hea")
    }


def test_hand_held_noise_comes_from_its_own_records(monkeypatch):
    monkeypatch.setattr(
        "skecg.datasets._recorded_noise._extracted", lambda _, names, copy: set(names)
    )
    train, validation, test = (
        recorded_noise("handheld", part) for part in ("train", "validation", "test")
    )
    assert (test, train | validation, train & validation) == (
        set(CINC2017["test"]),
        set(CINC2017["train"]),
        set(),
    )
    with pytest.raises(ValueError, match="testing only"):
        recorded_noise("cinc2011", "train")


def test_signals_are_in_millivolts_with_their_labels(data):
    (record,) = fetch_ludb(1)
    one, two, three = record.signals[:3]
    assert np.ptp(two) == pytest.approx(1.206, abs=0.005)  # Its header's gain is its span in µV.
    assert (two - one - three).std() < 0.02
    assert fetch_cinc2017("A00001")[0].signals[0, 0] == -0.127
    assert fetch_chapman("JS00402")[0].label == "426177001"
    rejected = (data / "cinc2011/set-a/RECORDS-unacceptable").read_text().split()
    assert {record.label for record in fetch_cinc2011(rejected[:3])} == {"unacceptable"}
    (record,) = fetch_cinc2011("1326638")
    lead = dict(zip(record.leads, record.signals, strict=True))
    assert (lead["II"] - lead["I"] / 2 - lead["aVF"]).std() < 0.01
    (record,) = fetch_vfdb(422)
    assert 700 < np.diff(lethal_episodes(record)).sum() / 250 < 730


@pytest.mark.parametrize(
    ("fetch", "place", "annotator"),
    [
        (fetch_mitdb, "mitdb/219", "atr"),
        (fetch_qtdb, "qtdb/sel30", "q1c"),
        (fetch_vfdb, "vfdb/419", "atr"),
    ],
)
def test_a_record_is_what_wfdb_reads(data, fetch, place, annotator):
    (record,) = fetch(place.partition("/")[2], duration=700)
    end = round(700 * record.fs)
    signals = wfdb.rdrecord(str(data / place), sampto=end).p_signal.T
    labels = wfdb.rdann(str(data / place), annotator, sampto=end - 1)
    np.testing.assert_array_equal(record.signals, signals)
    assert (record.samples.tolist(), record.symbols.tolist()) == (
        labels.sample.tolist(),
        labels.symbol,
    )
    notes = zip(labels.sample, labels.aux_note, strict=True)
    rhythms = [(sample, note.strip("(\0")) for sample, note in notes if note.startswith("(")]
    assert [(start, rhythm) for start, _, rhythm in record.episodes] == rhythms


def test_labels_that_are_cut_short_are_refused(tmp_path, monkeypatch):
    save_ecg(tmp_path / "mitdb" / "100.hea", fs=360)
    wfdb.wrann("100", "atr", np.array([10, 50, 90]), list("NNV"), write_dir=str(tmp_path / "mitdb"))
    labels = tmp_path / "mitdb" / "100.atr"
    labels.write_bytes(labels.read_bytes()[:-4])
    monkeypatch.setenv("SKECG_DATA", str(tmp_path))
    with pytest.raises(ValueError, match=r"100\.atr is truncated"):
        fetch_mitdb(100)


def test_bundle_branch_block_is_normal_and_ectopic_beats_are_not():
    assert "".join(aami_classes(list("NLRejAaJSVEF/fQ"))) == "NNNNNSSSSVVFQQQ"


def test_beats_are_centred_and_classed(data):
    X, y, groups = fetch_beats([119, 209], window=4, duration=600, denoiser=BaselineRemover(360))
    assert X.shape == (len(y), 1440)
    assert set(y[groups == "mitdb/119"]) == {"N", "V"}
    assert "S" in y[groups == "mitdb/209"]
    assert abs(np.median(X[:, 620:820].argmax(axis=1)) - 100) <= 2
    assert len(fetch_beats([119, 209], per_record=7, noise="em", random_state=0).y) == 14


def test_loaders_say_which_records_the_network_has_met_and_no_default_hides_any(data):
    met = [record.in_training for record in fetch_mitdb([100, 101, 106, 201], duration=1)]
    assert met == [False, False, True, False]
    for fetch, names in (
        (fetch_chapman, ["JS00001", "JS00100"]),
        (fetch_cinc2017, ["A00001", "A00002"]),
        (fetch_vfdb, [419, 418]),
    ):
        assert [record.in_training for record in fetch(names)] == [False, True]
        assert not any(record.in_training for record in fetch())


def test_the_2017_challenge_opens_in_physionets_layout_with_its_final_labels(tmp_path, monkeypatch):
    from scipy.io import savemat

    (folder := tmp_path / "cinc2017/training/A00").mkdir(parents=True)
    savemat(folder / "A00002.mat", {"val": np.int16([[500, -250]])})
    (folder.parent / "REFERENCE.csv").write_text("A00/A00002,N\n")
    monkeypatch.setenv("SKECG_DATA", str(tmp_path))
    assert fetch_cinc2017("A00002")[0].label == "N"
    (tmp_path / "cinc2017/REFERENCE-v3.csv").write_text("A00002,O\r\n")
    assert fetch_cinc2017("A00002")[0].label == "O"

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb
from helpers import assert_close, save_ecg

from skecg import BaselineRemover
from skecg.datasets import add_noise, fetch_beats, fetch_mitdb, fetch_nstdb, make_ecg, make_pairs
from skecg.datasets._splits import DS2, HELD_OUT


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback with a made-up record 100, and an empty cache."""
    folder = tmp_path / "served" / "mitdb" / "1.0.0"
    signals = save_ecg(folder / "100.hea", fs=360)
    wfdb.wrann("100", "atr", np.array([10, 50, 90]), ["+", "N", "V"], write_dir=str(folder))

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            file = tmp_path / "served" / self.path.lstrip("/")
            if not file.is_file():
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", str(file.stat().st_size))
            self.end_headers()
            return self.wfile.write(file.read_bytes()[: server.cut_at])

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.cut_at, server.signals = [], None, signals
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
    assert len(mirror.requests) == 3
    assert_close(record.signals, mirror.signals)
    assert record.beats[1].tolist() == ["N", "V"]


def test_a_broken_download_leaves_nothing_and_can_be_repeated(mirror, tmp_path):
    mirror.cut_at = 1000
    with pytest.raises(OSError, match=r"only 1000 of .*SKECG_DATA"):
        fetch_mitdb(100)
    assert [file.name for file in (tmp_path / "cache" / "mitdb").iterdir()] == ["100.hea"]
    mirror.cut_at = None
    assert_close(fetch_mitdb(100)[0].signals, mirror.signals)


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


def test_beats_are_centred_and_classed(data):
    X, y, groups = fetch_beats([119, 209], window=4, duration=600, denoiser=BaselineRemover(360))
    assert X.shape == (len(y), 1440)
    assert set(y[groups == "mitdb/119"]) == {"N", "V"}
    assert "S" in y[groups == "mitdb/209"]
    assert abs(np.median(X[:, 620:820].argmax(axis=1)) - 100) <= 2
    assert len(fetch_beats([119, 209], per_record=7, noise="em", random_state=0).y) == 14

"""The viewer's server, without a browser."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_close, save_ecg

from skecg._calls.recipes import recipe_named
from skecg._tools.viewer.library import Library
from skecg._tools.viewer.server import Server
from skecg.datasets import make_ecg
from skecg.io import Annotation, Recording, read, write
from skecg.io._options import ReadOptions


@pytest.fixture
def serve(skecg):
    """Gives a function that gets a path from a server on some inputs."""

    def start(*inputs):
        server = Server(
            library := Library(list(map(Path, inputs)), ReadOptions(), recipe_named("ecg"))
        )
        client = server.app.test_client()
        return (
            (lambda path, **options: client.get(server.address + path, **options)),
            server,
            library,
        )

    return start


@pytest.mark.parametrize("method", ["ecg", "baseline+nlm", "powerline+baseline+wavelet"])
def test_a_window_is_what_denoise_writes_and_a_preview_is_close(skecg, method):
    signals = save_ecg("whole.npz", duration=330)
    signals[0, 20_000:21_000] = np.nan
    write("a.npz", Recording.from_array(signals, 250, ["II", "V5"]))
    assert skecg("denoise", "a.npz", "-o", "b.npz", "--method", method, "-j", "1").status == 0
    written = read("b.npz").signals
    recording = Library([Path("a.npz")], ReadOptions(), recipe_named("ecg")).open(0)
    for start in (0, 78, 160, 320):  # across a gap, and the joins of blocks
        expected = written[:, 250 * start :][:, :2500]
        for may_preview in (False, True):
            window = recording.window(recipe_named(method), start, start + 10, may_preview)
            assert window.is_exact == (method == "ecg" or not may_preview)
            shown = [lead.denoised for lead in window.leads]
            assert_close(shown, expected, 1e-9 if window.is_exact else 0.05)


def test_only_the_window_is_read(skecg, monkeypatch):
    from skecg._learned.network.inference import Network

    save_ecg("a.hea", duration=1200)
    lengths, run = [], Network.run
    recording = Library([Path("a.hea")], ReadOptions(), recipe_named("ecg")).open(0)
    monkeypatch.setattr(
        Network, "run", lambda self, x, *a: lengths.append(x.size) or run(self, x, *a)
    )
    recording.window(recipe_named("ecg"), 600, 610, may_preview=True)
    assert 0 < sum(lengths) < 2 * 100 * 360


def test_the_beats_and_the_rate_are_those_on_screen(serve):
    ecg, peaks, _ = make_ecg(60, 250, random_state=0, return_beats=True)
    write("a.npz", Recording.from_array([ecg], 250, ["II"]))
    get, _, library = serve("a.npz")
    on_screen = peaks[(peaks >= 30 * 250) & (peaks < 40 * 250)] / 250
    window = library.open(0).window(recipe_named("ecg"), 30, 40, may_preview=False)
    np.testing.assert_allclose(window.beats, on_screen, atol=0.02)
    rate = get("recordings/0/sheet?start=30&width=250").json["rate"]
    assert rate == pytest.approx(60 / np.diff(on_screen).mean(), abs=1)


def test_no_rate_is_given_where_a_ventricular_flutter_is_on_screen(data, serve):
    get, _, _ = serve(data / "mitdb/207.hea")
    assert get("recordings/0/sheet?start=1538&width=250").json["rate"] is None
    assert 50 < get("recordings/0/sheet?start=900&width=250").json["rate"] < 90


def test_a_jump_passes_over_the_annotations_on_screen(serve):
    recording = Recording.from_array([make_ecg(60, 250, random_state=0)], 250, ["II"])
    events = [Annotation(onset, "cough") for onset in (2, 5, 22, 28, 41, 50)]
    write("a.edf", replace(recording, annotations=events))
    answer = serve("a.edf")[0]("recordings/0/annotation?start=20&stop=30").json
    assert (answer["previous"], answer["next"]) == (5, 41)


def test_nothing_is_served_without_the_token_or_under_another_name(serve):
    save_ecg("a.npz")
    get, server, _ = serve("a.npz")
    origin, token = server.address.rstrip("/").rsplit("/", 1)
    assert (origin.startswith("http://127.0.0.1:"), len(token) >= 32) == (True, True)
    assert token not in serve("a.npz")[1].address
    for path in ("", "recordings", "static/viewer.js", "recordings/0/sheet"):
        assert get(path).status_code == 200
        assert get(path, headers={"Host": "example.org"}).status_code == 403
        for wrong in ("", f"{token[:-1]}/", "é/"):
            assert server.app.test_client().get(f"{origin}/{wrong}{path}").status_code == 403
    assert "default-src 'self'" in get("").headers["Content-Security-Policy"]
    assert {get(path).status_code for path in ("recordings/1/sheet", "static/../server.py")} == {
        404
    }


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("strength=9", "strength must be"),
        ("method=magic", "no method"),
        ("method=baseline%2Bnlm&search_half_width=10000000", "at most"),
        ("method=baseline%2Bnlm&search_half_width=many", "search_half_width must be"),
        ("gain=0", "gain must be"),
        ("start=soon", "start must be a number"),
        ("view=upside", "view must be"),
    ],
)
def test_a_bad_parameter_is_explained(serve, query, cause):
    save_ecg("a.npz")
    answer = serve("a.npz")[0](f"recordings/0/sheet?{query}")
    assert (answer.status_code, cause in answer.json["error"]) == (400, True)


def test_a_request_cannot_name_weights(serve):
    save_ecg("a.npz")
    settings = json.loads(serve("a.npz")[0]("recordings/0/settings?weights=a.npz").data)
    assert settings["steps"][0]["parameters"]["weights"] is None


def test_without_the_extra_the_command_says_what_to_install(skecg, monkeypatch):
    import skecg._tools.viewer as package

    monkeypatch.setitem(sys.modules, "flask", None)
    monkeypatch.delitem(sys.modules, "skecg._tools.viewer.server")
    for name in ("Server", "server"):
        monkeypatch.delitem(vars(package), name, raising=False)
    status, _, err = skecg("view", "a.npz")
    assert (status, 'pip install "skecg[view]"' in err) == (1, True)

"""The viewer's server, without a browser."""

import json
import re
import sys
import time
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
from skecg.io._reading import ReadOptions
from skecg.plot._style import GRADE_COLOURS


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
        Network, "run", lambda own, x, *a, **k: lengths.append(x.size) or run(own, x, *a, **k)
    )
    recording.window(recipe_named("ecg"), 600, 610, may_preview=True)
    assert 0 < sum(lengths) < 2 * 100 * 360


def test_the_beats_and_the_rate_are_those_on_screen(serve):
    ecg, peaks, _ = make_ecg(60, 250, random_state=0, return_beats=True)
    write("a.npz", Recording.from_array([ecg], 250, ["II"]))
    get, _, library = serve("a.npz")
    on_screen = peaks[(peaks >= 30 * 250) & (peaks < 40 * 250)] / 250
    window = library.open(0).window(recipe_named("ecg"), 30, 40, may_preview=False)
    times = window.pulse.times
    np.testing.assert_allclose(times[(times >= 30) & (times < 40)], on_screen, atol=0.02)
    rate = get("recordings/0/sheet?start=30&width=250").json["rate"]
    assert rate == pytest.approx(60 / np.diff(on_screen).mean(), abs=1)


def intervals_on(sheet):
    return [int(ms) for ms in re.findall(r'class="interval"[^>]*>(\d+)', sheet["svg"])]


def test_a_flutter_has_its_own_mark_and_never_looks_calm(data, serve):
    get, _, _ = serve(data / "mitdb/207.hea")
    flutter, calm = (get(f"recordings/0/sheet?start={at}&width=250").json for at in (1560, 900))
    assert flutter["rate"] > 150
    assert max(intervals_on(flutter), default=0) < 600
    assert (GRADE_COLOURS[3] in flutter["svg"], GRADE_COLOURS[1] in flutter["svg"]) == (True, False)
    assert 50 < calm["rate"] < 90


def test_a_gap_is_no_interval(serve):
    ecg = make_ecg(30, 250, random_state=0)
    ecg[3000:4000] = np.nan
    write("a.npz", Recording.from_array([ecg], 250, ["II"]))
    sheet = serve("a.npz")[0]("recordings/0/sheet?start=10&width=250").json
    assert (max(intervals_on(sheet)) < 1000, "not counted" in sheet["svg"]) == (True, True)
    assert sheet["rate"] == pytest.approx(70, abs=4)


def test_jumps_show_every_annotation_of_a_kind_and_go_back_as_they_came(serve):
    recording = Recording.from_array([make_ecg(200, 250, random_state=0)], 250, ["II"])
    events = [Annotation(onset, "button") for onset in range(2, 200, 7)]
    events += [Annotation(90.5, "cough"), *(Annotation(onset, "N") for onset in range(200))]
    write("a.edf", replace(recording, annotations=events))
    get = serve("a.edf")[0]

    def walk(start, way, kind=""):
        page = get(f"recordings/0/annotation?start={start}&seconds=10&kind={kind}").json[way]
        return [start] + ([] if page is None else walk(page, way, kind))

    pages = walk(0, "next")
    assert pages[:3] == [0, 14, 28]
    assert walk(pages[-1], "previous") == pages[::-1]
    assert walk(0, "next", "cough") == [0, 88]


def test_crowded_annotations_are_each_at_their_time_or_counted(serve):
    recording = Recording.from_array([make_ecg(10, 250, random_state=0)], 250, ["II"])
    onsets = np.linspace(1, 9, 700)
    write("a.npz", replace(recording, annotations=[Annotation(at, "tap") for at in onsets]))
    svg = serve("a.npz")[0]("recordings/0/sheet?width=250").json["svg"]
    labels = re.findall(r'x="([\d.]+)"[^>]*"annotation">tap(?: \+(\d+))?', svg)
    firsts = np.cumsum([0, *(1 + int(more or 0) for _, more in labels)])
    assert firsts[-1] == 700
    np.testing.assert_allclose(
        [float(x) for x, _ in labels], 9.2 + 25 * onsets[firsts[:-1]], atol=0.1
    )


def test_the_viewer_and_the_report_rank_alike(serve, skecg):
    for name, snr in (("a", 30), ("b", 30), ("c", -10)):
        save_ecg(f"in/{name}.npz", snr=snr)
    get, _, library = serve("in")
    library.start_grading()
    while (answer := get("recordings").json)["done"] < 3:
        time.sleep(0.05)
    library.close()
    assert [row["name"] for row in answer["rows"]] == ["c.npz", "a.npz", "b.npz"]
    for method in ("ecg", "wavelet"):
        skecg("denoise", "in", "-o", method, "--report", "--method", method, "-j", "1")
        page = Path(method, "report.html").read_text("utf-8")
        assert re.findall(r"<h2>in.(\w)", page) == ["c", "a", "b"]


def test_scripts_have_their_type_whatever_the_system_says(serve, monkeypatch):
    save_ecg("a.npz")
    monkeypatch.setattr("mimetypes.guess_type", lambda *_, **__: ("text/plain", None))
    assert serve("a.npz")[0]("static/viewer.js").mimetype == "text/javascript"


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
        ("strength=9", "Strength must be a number from 0 to 2; got 9."),
        ("method=magic", "no method"),
        ("method=baseline%2Bnlm&search_half_width=10000000", "at most"),
        (
            "method=baseline%2Bnlm&search_half_width=many",
            "Search M must be an integer from 1 up; got 'many'.",
        ),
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

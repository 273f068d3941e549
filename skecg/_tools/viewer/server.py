"""The viewer's web server. It shows patients' data, so only this machine's user may reach it."""

import math
import secrets
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import flask
import waitress
from werkzeug.exceptions import HTTPException

from skecg._core import check_choice, check_number, collecting_cautions
from skecg._tools.viewer.controls import controls_of, methods, recipe_from
from skecg._tools.viewer.library import Entry, Library
from skecg._tools.viewer.recording import OpenRecording
from skecg.plot._sheet import Sheet, draw_sheet
from skecg.plot._style import GRADE_COLOURS, has_twelve_leads
from skecg.plot._svg import time_of_day
from skecg.plot._timeline import draw_timeline
from skecg.tuning._settings import settings_text

_LOOPBACK = "127.0.0.1"
_MOST_LISTED = 500
_VIEWS = ("stacked", "overlaid", "denoised", "raw")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Server:
    """Listens from the moment that it is made. Port 0 takes any that is free."""

    def __init__(self, library: Library, port: int = 0) -> None:
        token = secrets.token_urlsafe(24)
        self._library = library
        self.app = _make_app(library, token)
        self._server: Any = waitress.create_server(self.app, host=_LOOPBACK, port=port, threads=6)
        port = int(self._server.effective_port)
        self.app.config["HOSTS"] = {f"{_LOOPBACK}:{port}", f"localhost:{port}"}
        self.address = f"http://{_LOOPBACK}:{port}/{token}/"

    def run(self) -> None:
        """Serve until Ctrl-C."""
        self._library.start_grading()
        try:
            self._server.run()
        finally:
            self._library.close()


def _make_app(library: Library, token: str) -> flask.Flask:
    app = flask.Flask(__name__, static_url_path=f"/{token}/static")
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.register_blueprint(_routes(library), url_prefix=f"/{token}")

    @app.before_request
    def admit() -> None:
        # A web page elsewhere could otherwise reach this server under a name of its own.
        is_ours = flask.request.headers.get("Host") in app.config["HOSTS"]
        given = flask.request.path.removeprefix("/").partition("/")[0]
        if not is_ours or not secrets.compare_digest(given.encode(), token.encode()):
            flask.abort(403, "Open the address that `skecg view` printed.")

    @app.after_request
    def protect(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(Exception)
    def explain(error: Exception) -> tuple[dict[str, Any], int]:
        if isinstance(error, HTTPException):
            return {"error": error.description}, error.code or 400
        if isinstance(error, ValueError | OSError):
            return {"error": str(error)}, 400
        return {"error": f"{type(error).__name__}: {error}"}, 500

    return app


def _routes(library: Library) -> flask.Blueprint:
    routes = flask.Blueprint("viewer", __name__)
    # Each thread that draws keeps tens of megabytes of freed memory. The server's threads take
    # turns, but this pool starts a second one only while the first is busy.
    drawing = ThreadPoolExecutor()

    def opened(number: int) -> OpenRecording:
        if number >= len(library.entries):
            flask.abort(404, f"There is no recording {number}.")
        return library.open(number)

    @routes.get("/")
    def page() -> flask.Response:
        return flask.current_app.send_static_file("viewer.html")

    @routes.get("/recordings")
    def recordings() -> dict[str, Any]:
        numbers = library.worst_first()
        rows = [_row(number, library.entries[number]) for number in numbers[:_MOST_LISTED]]
        n_done = sum(library.entries[number].is_done for number in numbers)
        return {
            "rows": rows,
            "count": len(numbers),
            "done": n_done,
            "methods": methods(library.recipe),
            "colours": GRADE_COLOURS,
        }

    @routes.get("/recordings/<int:number>/sheet")
    def sheet(number: int) -> dict[str, Any]:
        with library.serving():
            recording = opened(number)
            drawn = drawing.submit(flask.copy_current_request_context(_sheet), recording, library)
            return drawn.result() | {"name": library.entries[number].name}

    @routes.get("/recordings/<int:number>/timeline")
    def timeline(number: int) -> dict[str, Any]:
        recording = opened(number)
        is_done = recording.is_graded  # before the grades are read, which may be growing
        grades: Any = [quality.grade if quality else () for quality in recording.qualities]
        names = recording.recording.leads
        svg = drawing.submit(
            draw_timeline, names, grades, recording.seconds, recording.event_times
        ).result()
        return {"svg": svg, "isDone": is_done, "error": library.entries[number].error}

    @routes.get("/recordings/<int:number>/<any(doubt, annotation):kind>")
    def neighbours(number: int, kind: str) -> dict[str, Any]:
        recording = opened(number)
        times: Sequence[float] = (
            recording.doubtful_starts().tolist() if kind == "doubt" else recording.event_times
        )
        start, stop = _number("start", 0, -math.inf), _number("stop", 0, -math.inf)
        return {
            "previous": max((time for time in times if time < start), default=None),
            "next": min((time for time in times if time >= stop), default=None),
            "isDone": kind != "doubt" or recording.is_graded,
        }

    @routes.get("/recordings/<int:number>/settings")
    def settings(number: int) -> flask.Response:
        recipe = recipe_from(flask.request.args, library.recipe, opened(number).channels[0].fs)
        disposition = {"Content-Disposition": 'attachment; filename="skecg-settings.json"'}
        return flask.Response(settings_text(recipe), 200, disposition, "application/json")

    return routes


def _row(number: int, entry: Entry) -> dict[str, Any]:
    not_good = entry.grades.share_not_good if entry.grades else None
    return {"number": number, "name": entry.name, "error": entry.error, "notGood": not_good}


def _sheet(recording: OpenRecording, library: Library) -> dict[str, Any]:
    query = flask.request.args
    names = recording.recording.leads
    recipe = recipe_from(query, library.recipe, recording.channels[0].fs)
    is_standard = has_twelve_leads(names) and query.get("layout") != "rows"
    speed = _number("speed", 25, 5, 100)
    gain = _number("gain", 10, 1, 80)
    width = _number("width", 250, 50, 2000)  # mm of paper
    seconds = 250 / speed if is_standard else max(math.floor(width / speed), 1)
    last_start = max(math.ceil(recording.seconds - seconds), 0)
    start = min(max(_number("start", 0, -math.inf), 0), last_start)
    view = query.get("view") or ("stacked" if len(names) <= 2 else "overlaid")
    check_choice("view", view, _VIEWS)
    with collecting_cautions() as warned:
        window = recording.window(recipe, start, start + seconds, "preview" in query)
    drawn = Sheet(
        window.leads,
        start,
        seconds,
        window.annotations,
        window.beats,
        view,
        is_standard,
        speed,
        gain,
    )
    return {
        "svg": draw_sheet(drawn),
        "start": start,
        "seconds": seconds,
        "length": recording.seconds,
        "view": view,
        "hasTwelveLeads": has_twelve_leads(names),
        "timeOfDay": time_of_day(recording.recording.start, start),
        # Many waves of a ventricular flutter are not found as beats, so its rate would look calm.
        "rate": None if window.has_ventricular_rhythm else _beats_per_minute(window.beats),
        "isExact": window.is_exact,
        "controls": controls_of(recipe),
        "notes": list(dict.fromkeys([*warned, *recording.recording.notes]))[:10],
    }


def _beats_per_minute(times: Sequence[float]) -> int | None:
    if len(times) < 2:
        return None
    return round(60 * (len(times) - 1) / (times[-1] - times[0]))


def _number(name: str, default: float, low: float, high: float = math.inf) -> float:
    text = flask.request.args.get(name) or str(default)
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"{name} must be a number; got {text[:40]!r}.") from None
    check_number(name, value, low, high)
    return value

"""The viewer's web server. It shows patients' data, so only this machine's user may reach it."""

import math
import secrets
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import flask
import numpy as np
import waitress
from werkzeug.exceptions import HTTPException

from skecg._core import Array
from skecg._core.checks import check_choice, check_number, collecting_cautions
from skecg._learned.quality import VENTRICULAR
from skecg._tools.paper.sheet import Sheet, draw_sheet, hidden_doubts
from skecg._tools.paper.svg import time_of_day
from skecg._tools.paper.timeline import draw_timeline
from skecg._tools.viewer.controls import (
    controls_of,
    in_our_words,
    methods,
    noise_chosen,
    recipe_from,
)
from skecg._tools.viewer.library import Entry, Library
from skecg._tools.viewer.recording import OpenRecording, Window
from skecg.plot._style import GRADE_COLOURS, has_twelve_leads, shades_of
from skecg.tuning._settings import settings_text

_LOOPBACK = "127.0.0.1"
_MOST_LISTED = 500
_VIEWS = ("stacked", "overlaid", "denoised", "raw")
_LEAD_IN = 2  # seconds that are shown before an event
# Python would ask the system, and Windows' registry may be wrong.
_TYPES = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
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
        if response.status_code == 200 and (
            kind := _TYPES.get(flask.request.path.rpartition(".")[2])
        ):
            response.mimetype = kind
        return response

    @app.errorhandler(Exception)
    def explain(error: Exception) -> tuple[dict[str, Any], int]:
        if isinstance(error, HTTPException):
            return {"error": error.description}, error.code or 400
        if isinstance(error, ValueError | OSError):
            return {"error": in_our_words(str(error))}, 400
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

    @routes.get("/recordings/<int:number>/controls")
    def controls(number: int) -> list[dict[str, Any]]:
        """At the method's defaults, for when a sheet is refused."""
        method = {"method": flask.request.args.get("method", "")}
        return controls_of(recipe_from(method, library.recipe, opened(number).channels[0].fs))

    @routes.get("/recordings/<int:number>/timeline")
    def timeline(number: int) -> dict[str, Any]:
        recording = opened(number)
        is_done = recording.is_graded  # before the grades are read, which may be growing
        grades: Any = [shades_of(quality) if quality else () for quality in recording.qualities]
        names = recording.recording.leads
        marks = recording.event_times(flask.request.args.get("kind"))
        svg = drawing.submit(
            draw_timeline, names, grades, recording.seconds, marks.tolist()
        ).result()
        return {"svg": svg, "isDone": is_done, "error": in_our_words(library.entries[number].error)}

    @routes.get("/recordings/<int:number>/<any(doubt, annotation):what>")
    def neighbours(number: int, what: str) -> dict[str, Any]:
        recording = opened(number)
        is_done = what != "doubt" or recording.is_graded
        kind = flask.request.args.get("kind")
        times = recording.doubtful_starts() if what == "doubt" else recording.event_times(kind)
        start, seconds = _number("start", 0, 0), _number("seconds", 10, 0.1)
        pages = _pages(times, seconds, _last_start(recording, seconds))
        return {
            "previous": max((page for page in pages if page < start), default=None),
            "next": min((page for page in pages if page > start), default=None),
            "isOnPage": bool(((times >= start) & (times < start + seconds)).any()),
            "isDone": is_done,
        }

    @routes.get("/recordings/<int:number>/settings")
    def settings(number: int) -> flask.Response:
        recipe = recipe_from(flask.request.args, library.recipe, opened(number).channels[0].fs)
        disposition = {"Content-Disposition": 'attachment; filename="skecg-settings.json"'}
        return flask.Response(settings_text(recipe), 200, disposition, "application/json")

    return routes


def _pages(times: Array, seconds: float, last_start: int) -> list[int]:
    """Starts that between them show every time. Steps forth and back go by the same ones."""
    pages = []
    index = 0
    while index < len(times):
        page = min(max(math.floor(times[index] - min(_LEAD_IN, seconds / 4)), 0), last_start)
        pages.append(page)
        index = max(int(np.searchsorted(times, page + seconds)), index + 1)
    return pages


def _last_start(recording: OpenRecording, seconds: float) -> int:
    return max(math.ceil(recording.seconds - seconds), 0)


def _row(number: int, entry: Entry) -> dict[str, Any]:
    not_good = entry.grades.share_not_good if entry.grades else None
    return {
        "number": number,
        "name": entry.name,
        "error": in_our_words(entry.error),
        "notGood": not_good,
    }


def _sheet(recording: OpenRecording, library: Library) -> dict[str, Any]:
    query = flask.request.args
    names = recording.recording.leads
    recipe = recipe_from(query, library.recipe, recording.channels[0].fs)
    is_standard = has_twelve_leads(names) and query.get("layout") != "rows"
    speed = _number("speed", 25, 5, 100)
    gain = _number("gain", 10, 1, 80) if query.get("gain") else None
    width = _number("width", 250, 50, 2000)  # mm of paper
    seconds = 250 / speed if is_standard else max(math.floor(width / speed), 1)
    seconds = min(seconds, math.ceil(recording.seconds))
    start = min(max(_number("start", 0, -math.inf), 0), _last_start(recording, seconds))
    view = query.get("view") or ("stacked" if len(names) <= 2 else "overlaid")
    check_choice("view", view, _VIEWS)
    with collecting_cautions() as warned:
        window = recording.window(recipe, start, start + seconds, "preview" in query)
    drawn = Sheet(
        window.leads,
        start,
        seconds,
        window.annotations,
        window.pulse,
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
        "rate": _beats_per_minute(window, start, start + seconds),
        "hidesDoubt": bool(hidden_doubts(drawn)),
        "fs": recording.channels[0].fs,
        "kinds": list(recording.kinds.items()),
        "chosen": noise_chosen(recipe, [lead.raw for lead in window.leads[:3]]),
        "isExact": window.is_exact,
        "controls": controls_of(recipe),
        "notes": list(map(in_our_words, dict.fromkeys([*warned, *recording.recording.notes])))[:10],
    }


def _beats_per_minute(window: Window, start: float, stop: float) -> int | None:
    """Of any ventricular rhythm, or else of the page; None unless most of that was counted."""
    if window.pulse is None:
        return None
    named = [
        c.first_second + at for c in window.leads for at in np.flatnonzero(c.reasons == VENTRICULAR)
    ]
    if named:
        start, stop = float(min(named)), float(max(named) + 1)
    times, intervals, uncounted = window.pulse
    intervals = intervals[(times - intervals / 2 > start) & (times - intervals / 2 < stop)]
    if not len(intervals) or np.diff(uncounted.clip(start, stop)).sum() > (stop - start) / 2:
        return None
    return round(60 / intervals.mean())


def _number(name: str, default: float, low: float, high: float = math.inf) -> float:
    text = flask.request.args.get(name) or str(default)
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"{name} must be a number; got {text[:40]!r}.") from None
    check_number(name, value, low, high)
    return value

"""The recordings that were named, and the thread that grades them in the background."""

import itertools
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from skecg._calls.recipes import Recipe, recipe_named
from skecg._core.checks import collecting_cautions
from skecg._learned.estimation import LOWEST_RATE
from skecg._tools.batch.denoising import Grades, count_grades, rank
from skecg._tools.viewer.recording import OpenRecording
from skecg.io._finding import find_recordings, is_no_recording
from skecg.io._identity import without_identity
from skecg.io._read import open_recording
from skecg.io._reading import ReadOptions

_MOST_OPEN = 3


@dataclass
class Entry:
    """A file has `grades` or an `error` once it has been looked at."""

    path: Path
    name: str
    was_found: bool  # in a folder, and not named
    grades: Grades | None = None
    error: str = ""
    is_done: bool = False
    is_metadata: bool = False


class Library:
    """Recordings are known by their number, so that no request can name a path."""

    def __init__(self, inputs: Sequence[Path], options: ReadOptions, recipe: Recipe) -> None:
        has_folders = any(path.is_dir() for path in inputs)
        found = find_recordings(inputs)
        self.entries = [Entry(path, place.as_posix(), has_folders) for path, place in found.items()]
        self.recipe = recipe
        self._options = options
        self._open: OrderedDict[int, OpenRecording] = OrderedDict()
        self._lock = threading.Lock()
        self._changed = threading.Condition()
        self._n_requests = 0
        self._watched = 0
        self._is_closed = False
        # The page shows any caution, so the terminal need not.
        self._grader = threading.Thread(target=collecting_cautions()(self._grade_all), daemon=True)

    def open(self, number: int) -> OpenRecording:
        """The user looks at this one, so it is graded first."""
        with self._lock:
            self._watched = number
            if number not in self._open:
                with self._noting_errors(number):
                    self._open[number] = self._read(number)
            self._open.move_to_end(number)
            while len(self._open) > _MOST_OPEN:
                self._open.popitem(last=False)
            return self._open[number]

    def worst_first(self) -> list[int]:
        """Then come those that are yet to be graded, and last those that cannot be read."""

        def key(number: int) -> tuple:
            entry = self.entries[number]
            return bool(entry.error), not entry.grades, *rank(entry.grades, entry.name)

        return sorted((n for n, entry in enumerate(self.entries) if not entry.is_metadata), key=key)

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Grading waits meanwhile, so that a request has the processor to itself."""
        with self._changed:
            self._n_requests += 1
        try:
            yield
        finally:
            with self._changed:
                self._n_requests -= 1
                self._changed.notify_all()

    def start_grading(self) -> None:
        self._grader.start()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        if self._grader.is_alive():
            self._grader.join(timeout=5)

    def _read(self, number: int) -> OpenRecording:
        recording = without_identity(open_recording(self.entries[number].path, self._options))
        is_the_network = [step["method"] for step in self.recipe] == ["ecg"]
        grader = self.recipe if is_the_network else recipe_named("ecg")
        can_grade = all(c.fs >= LOWEST_RATE for c in recording._ecg)
        return OpenRecording(recording, grader if can_grade else [])

    def _wait_for_turn(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._n_requests or self._is_closed)
        if self._is_closed:
            raise SystemExit  # ends the thread, and no more

    def _grade_all(self) -> None:
        """Each file in turn, but the one on screen first, as soon as it changes."""
        pending = (n for n, entry in enumerate(self.entries) if not entry.is_done)
        of_open: dict[OpenRecording, Iterator[None]] = {}  # each one's grading, where it got to
        in_background: Iterator[None] = iter(())
        while True:
            self._wait_for_turn()
            with self._lock:
                number = self._watched
                watched = self._open.get(number)
                of_open = {key: job for key, job in of_open.items() if key in self._open.values()}
            if watched and not watched.is_graded:
                _advance(of_open.setdefault(watched, self._grade(number, watched)))
            elif not _advance(in_background):
                if (following := next(pending, None)) is not None:
                    in_background = self._grade(following, None)
                    continue
                with self._changed:
                    self._changed.wait(timeout=1)

    def _grade(self, number: int, recording: OpenRecording | None) -> Iterator[None]:
        entry = self.entries[number]
        try:
            with self._noting_errors(number):
                recording = recording or self._read(number)
                yield from recording.grade_all(self._wait_for_turn)
                qualities = list(filter(None, recording.qualities))
                entry.grades = count_grades(qualities) if qualities else None
        except Exception:  # One bad file must not stop the rest.
            if recording:
                recording.is_graded = True
        entry.is_done = True

    @contextmanager
    def _noting_errors(self, number: int) -> Iterator[None]:
        entry = self.entries[number]
        try:
            yield
        except Exception as error:
            entry.error = str(error).removeprefix(f"{entry.path}: ")
            entry.is_metadata = entry.was_found and is_no_recording(entry.path, error)
            raise


def _advance(job: Iterator[None]) -> bool:
    """Do one more part of a job, and say whether there was one."""
    return any(True for _ in itertools.islice(job, 1))

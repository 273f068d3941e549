"""What `skecg denoise` prints about each file, and about them all."""

from collections import Counter

from skecg._tools.batch.denoising import Grades, rank
from skecg._tools.batch.job import Outcome


class Tally:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self.failures: list[str] = []
        self._seconds = [0, 0, 0]  # of each grade
        self._worst: tuple = (0, 0, "")

    def add(self, outcome: Outcome, show_all: bool) -> None:
        self._counts[outcome.status] += 1
        if outcome.status == "failed":
            self.failures.append(outcome.message)
        elif outcome.status != "already done" or show_all:
            notes = (f"  note: {note}" for note in outcome.notes)
            print(outcome.message, *notes, sep="\n", flush=True)
        if outcome.grades:
            self._seconds = [sum(pair) for pair in zip(self._seconds, outcome.grades, strict=True)]
            self._worst = min(self._worst, rank(outcome.grades, outcome.source))

    def summary(self, names_the_worst: bool = True) -> str:
        statuses = ["denoised", "already done", "failed"]
        if self._counts["passed over"]:
            statuses.append("passed over")
        text = ", ".join(f"{self._counts[status]} {status}" for status in statuses) + "."
        if any(self._seconds):
            text += f" Of the time graded, {Grades(*self._seconds)}."
        share, _, source = self._worst
        if share and names_the_worst:
            text += f" The worst is {source}, with {-share:.1%} not good."
        return text

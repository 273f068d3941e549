"""One HTML page on a run, which needs no network and stays small however many files there are."""

import bisect
import json
from collections.abc import Iterable
from pathlib import Path
from typing import cast

import numpy as np

from skecg import __version__
from skecg._calls.recipes import Recipe
from skecg._core.files import atomic, make_no_wider_than
from skecg._tools.batch.denoising import rank
from skecg._tools.batch.digest import Digest
from skecg._tools.batch.job import Outcome
from skecg._tools.paper.svg import as_text, clock
from skecg.io._identity import without_names_of_files
from skecg.io._lazy import read_bytes

_GENERATOR = '<meta name="generator" content="skecg">'
_STATIC = Path(__file__).with_name("static")
_MOST_DETAILED = 20  # files
_DETAIL_BYTES = 4_000_000
_TABLE_BYTES = 5_000_000
_COLUMNS = ("File", "Seconds", "SNR before (dB)", "Doubtful", "Unusable", "Result")


def is_our_report(path: Path) -> bool:
    return path.is_file() and _GENERATOR.encode() in read_bytes(path, 0, 200).tobytes()


class RunReport:
    """Collects outcomes as they come. Only the worst files keep their pictures."""

    def __init__(self, recipe: Recipe, anonymise: bool = False) -> None:
        self._recipe = without_names_of_files({"steps": recipe})["steps"] if anonymise else recipe
        self._anonymise = anonymise
        self._sources: list[Path] = []
        self._rows: list[tuple[tuple, int, str, str]] = []
        self._worst: list[tuple[tuple, int, Outcome]] = []

    def add(self, outcome: Outcome) -> None:
        self._sources.append(Path(outcome.source))
        if self._anonymise:
            name = Path(outcome.target).name or f"file {len(self._sources)}"
            outcome = outcome._replace(source=name, message=f"{name}: {outcome.status}")
        digest = outcome.digest
        grades = outcome.grades
        number = len(self._rows)
        standing = 0 if outcome.status == "failed" else 1 if digest or grades else 2
        place = (standing, *rank(grades, outcome.source, digest.snr_before if digest else 0))
        cells = ["", "", "", "", outcome.message.removeprefix(f"{outcome.source}: ")]
        if digest:
            shares = [f"{count / sum(grades):.1%}" for count in grades[1:]] if grades else ["", ""]
            snr = "" if np.isnan(digest.snr_before) else f"{digest.snr_before:.1f}"
            cells = [f"{digest.seconds:.0f}", snr, *shares, outcome.status]
            bisect.insort(self._worst, (place, number, outcome))
            del self._worst[_MOST_DETAILED:]
        row = "".join(f"<td>{as_text(cell)}" for cell in cells)
        self._rows.append((place, number, as_text(outcome.source, 120), row))

    def write(self, path: Path, summary: str) -> None:
        worst = self._worst
        sections = _within(_DETAIL_BYTES, (_section(number, file) for _, number, file in worst))
        steps = " → ".join(
            f"{step['method']} {json.dumps(step['parameters'])}" for step in self._recipe
        )
        page = (
            f'<!doctype html><html lang="en"><meta charset="utf-8">{_GENERATOR}'
            '<meta name="viewport" content="width=device-width"><title>skecg report</title>'
            f"<style>{(_STATIC / 'report.css').read_text()}</style>"
            f"<h1>skecg report</h1><p>{as_text(summary, 2000)}</p>"
            f"<p class='small'>skecg {__version__}: {as_text(steps, 2000)}. "
            "For research: this is not a medical device.</p>"
        )
        if len(self._rows) > 1 or not sections:
            page += self._table({number for _, number, _ in worst[: len(sections)]})
        with atomic(path) as draft:
            draft.write_text(page + "".join(sections) + "</html>\n", encoding="utf-8")
            make_no_wider_than(self._sources, [draft])

    def _table(self, detailed: set[int]) -> str:
        def as_html(number: int, name: str, cells: str) -> str:
            link = f"<a href='#f{number}'>{name}</a>" if number in detailed else name
            return f"<tr><td>{link}{cells}"

        worst_first = sorted(self._rows)
        rows = _within(_TABLE_BYTES, (as_html(*row[1:]) for row in worst_first))
        headings = "".join(f"<th><button>{name}</button>" for name in _COLUMNS)
        return (
            f"<p class='small'>{len(rows):,} of {len(self._rows):,} files, the worst first: by "
            "their grades, or else by how much was removed. Click a heading to sort. The worst "
            f"{len(detailed)} are pictured below.</p>"
            f"<div class='wide'><table><thead><tr>{headings}</thead><tbody>{''.join(rows)}"
            "</tbody></table></div>"
            f"<script>{(_STATIC / 'report.js').read_text()}</script>"
        )


def _within(n_bytes: int, parts: Iterable[str]) -> list[str]:
    kept = []
    for part in parts:
        n_bytes -= len(part.encode())
        if n_bytes < 0:
            break
        kept.append(part)
    return kept


def _section(number: int, outcome: Outcome) -> str:
    digest = cast("Digest", outcome.digest)
    facts = [
        outcome.message.removeprefix(outcome.source).lstrip(": ").replace("->", "Written to", 1),
        f"Read as {digest.format}, {clock(digest.seconds)} long",
        *(f"Note: {note}" for note in outcome.notes[:20]),
    ]
    timeline = digest.timeline and (
        f"<h3>Quality over time</h3><div class='wide'>{digest.timeline}</div><p class='small'>"
        "Green is good, amber is doubtful, grey is unusable and crimson is a ventricular rhythm, "
        "here and on the paper below.</p>"
    )
    strips = "".join(
        f"<h3>{as_text(title, 120)}</h3><div class='wide'>{svg}</div>"
        for title, svg in digest.strips
    )
    return (
        f"<section id='f{number}'><h2>{as_text(outcome.source)}</h2>{_bullets(facts)}<details>"
        f"<summary>Channels</summary>{_bullets(digest.channels)}</details>{timeline}{strips}</section>"
    )


def _bullets(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{as_text(line, 600)}" for line in lines) + "</ul>"

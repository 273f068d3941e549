"""One HTML page on a run, which needs no network and stays small however many files there are."""

import datetime
import heapq
import json
from collections.abc import Iterable
from pathlib import Path
from typing import cast

import numpy as np

from skecg import __version__
from skecg._batch.digest import Digest
from skecg._batch.drawing import PAPER_SVG, as_text, strip_svg, timeline_svg
from skecg._batch.job import Outcome
from skecg._core import atomic
from skecg.denoisers import Recipe

_GENERATOR = '<meta name="generator" content="skecg">'
_MOST_DETAILED = 20  # files
_DETAIL_BYTES, _TABLE_BYTES = 4_000_000, 5_000_000
_HEAD = f"""<!doctype html><html lang="en"><meta charset="utf-8">{_GENERATOR}
<meta name="viewport" content="width=device-width"><title>skecg report</title><style>
body {{font: 15px/1.45 system-ui, sans-serif; max-width: 265mm; margin: 2em auto; padding: 0 1em}}
table {{border-collapse: collapse; width: 100%}} section {{border-top: 1px solid #bbb; margin-top: 2em}}
td, th {{padding: .15em .6em; text-align: right; border-bottom: 1px solid #eee}}
td:first-child, th:first-child, td:last-child, th:last-child {{text-align: left; overflow-wrap: anywhere}}
th button {{font: inherit; border: 0; background: none; cursor: pointer; padding: 0}}
svg {{max-width: 100%; display: block}} text {{font-size: 3px}} h2 {{overflow-wrap: anywhere}}
.trace {{fill: none; stroke-width: 1; vector-effect: non-scaling-stroke; stroke-linejoin: round}}
.doubt {{fill: #f2b134; opacity: .22}} .small {{font-size: 13px; color: #555; margin: .3em 0}}
.leads {{display: grid; grid-template-columns: fit-content(10em) 1fr; gap: 2px .6em; overflow-wrap: anywhere}}
.timeline {{width: 100%; height: 30px; background: #f4f4f4}}
</style>{PAPER_SVG}"""  # noqa: E501
_SORTING = """<script>
document.querySelectorAll("th button").forEach((button, column) => button.onclick = () => {
  const body = document.querySelector("tbody"), sign = button.dataset.sign = -(button.dataset.sign || -1);
  const rows = [...body.rows].map(row => [row.cells[column].textContent, row]);
  const number = text => isNaN(parseFloat(text)) ? -1e9 : parseFloat(text), isText = column % 5 == 0;
  rows.sort(([a], [b]) => sign * (isText ? a.localeCompare(b) : number(a) - number(b)));
  body.replaceChildren();
  rows.forEach(([, row]) => body.append(row));
});
</script>"""  # noqa: E501
_COLUMNS = ("File", "Seconds", "SNR before (dB)", "Doubtful", "Unusable", "Result")


def is_our_report(path: Path) -> bool:
    with path.open("rb") as file:
        return _GENERATOR.encode() in file.read(200)


class RunReport:
    """Collects outcomes as they come. Only the worst files keep their pictures."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._rows: list[tuple[tuple[float, ...], int, str, str]] = []
        self._worst: list[tuple[tuple[float, ...], int, Outcome]] = []

    def add(self, outcome: Outcome) -> None:
        digest, grades, number = outcome.digest, outcome.grades, len(self._rows)
        badness: tuple[float, ...] = (2 if outcome.status == "failed" else -1, 0)
        cells = ["", "", "", "", outcome.message.removeprefix(f"{outcome.source}: ")]
        if digest:
            noisiness = -np.nan_to_num(digest.snr_before, nan=-99)
            badness = (grades.share_not_good if grades else 0, noisiness)
            shares = [f"{count / sum(grades):.1%}" for count in grades[1:]] if grades else ["", ""]
            snr = "" if np.isnan(digest.snr_before) else f"{digest.snr_before:.1f}"
            cells = [f"{digest.seconds:.0f}", snr, *shares, outcome.status]
            heapq.heappush(self._worst, (badness, number, outcome))
            if len(self._worst) > _MOST_DETAILED:
                heapq.heappop(self._worst)
        row = "".join(f"<td>{as_text(cell)}" for cell in cells)
        self._rows.append((badness, number, as_text(outcome.source, 120), row))

    def write(self, path: Path, summary: str) -> None:
        worst = sorted(self._worst, reverse=True)
        sections = _within(_DETAIL_BYTES, (_section(number, own) for _, number, own in worst))
        steps = " → ".join(
            f"{step['method']} {json.dumps(step['parameters'])}" for step in self._recipe
        )
        page = (
            f"{_HEAD}<h1>skecg report</h1><p>{as_text(summary, 2000)}</p>"
            f"<p class='small'>skecg {__version__}: {as_text(steps, 2000)}. "
            "For research: this is not a medical device.</p>"
        )
        if len(self._rows) > 1 or not sections:
            page += self._table({number for _, number, _ in worst[: len(sections)]})
        with atomic(path) as draft:
            draft.write_text(page + "".join(sections) + "</html>\n", encoding="utf-8")

    def _table(self, detailed: set[int]) -> str:
        rows = _within(
            _TABLE_BYTES,
            (
                f"<tr><td><a href='#f{n}'>{name}</a>{cells}"
                if n in detailed
                else f"<tr><td>{name}{cells}"
                for _, n, name, cells in sorted(self._rows, reverse=True)
            ),
        )
        headings = "".join(f"<th><button>{name}</button>" for name in _COLUMNS)
        return (
            f"<p class='small'>{len(rows):,} of {len(self._rows):,} files, the worst first. Click "
            f"a heading to sort. The worst {len(detailed)} are pictured below.</p>"
            f"<table><thead><tr>{headings}</thead><tbody>{''.join(rows)}</tbody></table>{_SORTING}"
        )


def _within(n_bytes: int, parts: Iterable[str]) -> list[str]:
    kept = []
    for part in parts:
        if (n_bytes := n_bytes - len(part.encode())) < 0:
            break
        kept.append(part)
    return kept


def _section(number: int, outcome: Outcome) -> str:
    digest = cast("Digest", outcome.digest)
    facts = [
        outcome.message.removeprefix(outcome.source).lstrip(": ").replace("->", "Written to", 1),
        f"Read as {digest.format}, {_clock(digest.seconds)} long",
        *(f"Note: {note}" for note in outcome.notes[:20]),
    ]
    timelines = "".join(
        f"<span>{as_text(own.lead, 40)}</span>{timeline_svg(own, bool(outcome.grades))}"
        for own in digest.timelines
    )
    key = "Green is good, amber doubtful and grey unusable. " if outcome.grades else ""
    strips = "".join(
        f"<h3>{strip.title}: {as_text(strip.lead, 40)}, from {_clock(strip.start)}</h3>"
        + strip_svg(strip)
        for strip in digest.strips
    )
    return (
        f"<section id='f{number}'><h2>{as_text(outcome.source)}</h2>{_bullets(facts)}"
        f"<details><summary>Channels</summary>{_bullets(digest.channels)}</details>"
        f"<h3>Quality over time</h3><div class='leads'>{timelines}</div>"
        f"<p class='small'>From 0:00:00 to {_clock(digest.seconds)}. {key}"
        f"The line is the SNR before denoising, from -10 to 30 dB.</p>{strips}</section>"
    )


def _bullets(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{as_text(line, 600)}" for line in lines) + "</ul>"


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(seconds)))

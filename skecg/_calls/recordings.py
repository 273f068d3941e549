"""Running steps over the leads of a recording that may be too long for memory."""

import itertools
from collections.abc import Callable, Sequence

from skecg._calls.denoise import outputs_of
from skecg._calls.recipes import Recipe, build, steps_of
from skecg._core import Sink, Source
from skecg._learned.network.inference import Outputs
from skecg._runner.lazy import lazy_rows
from skecg._runner.running import Work, schedule_lead, schedule_leads
from skecg.denoisers._base import BaseDenoiser
from skecg.denoisers._ecg import ECGDenoiser


def steps_for_leads(
    recipe: Recipe, fs: float, names: Sequence[str], n_threads: int = 1, alone: bool = False
) -> list[BaseDenoiser]:
    """The leads help each other where a step can do that, unless each is to be taken `alone`."""
    steps = steps_of(build(recipe, fs, n_threads))
    for step in steps:
        if isinstance(step, ECGDenoiser):
            is_joint = len(names) > 1 and not alone and outputs_of([step]) >= Outputs.STD
            step.set_params(leads=list(names) if is_joint else None)
    return steps


def denoise_into(
    steps: Sequence[BaseDenoiser],
    leads: Sequence[Source],
    outputs: Outputs,
    make_room: Callable[[str], Sink],
) -> list[list[Source]]:
    """For each of the last step's `outputs`, each lead. `make_room` gives a sink for a name."""
    planes: list[list] = [list(leads)]
    for number, step in enumerate(steps, 1):
        count = outputs if number == len(steps) else 1
        sources = planes[0]
        planes = [
            [make_room(f"{number % 2}-{plane}-{row}") for row in range(len(leads))]
            for plane in range(count)
        ]
        work = [Work(sources, list(itertools.chain(*planes)))]
        n_samples = sum(map(len, leads))
        if isinstance(step, ECGDenoiser):
            step._run(work, n_samples, Outputs(count))
        else:
            step._run(work, n_samples)
    return planes


def denoise_lazily(
    steps: Sequence[BaseDenoiser], leads: Sequence[Source], n_cached: int
) -> list[list[Source]]:
    """As `denoise_into` with every output, but each block is denoised when it is first sliced."""
    planes = [list(leads)]
    length = len(leads[0])
    for step in steps:
        step._check_all_parameters()
        if not isinstance(step, ECGDenoiser):
            bridge = step._longest_bridge * step._rate
            schedules = [schedule_lead(lead, step._plan, bridge) for lead in planes[0]]
            planes = [[lazy_rows(schedule, 1, length, n_cached)[0] for schedule in schedules]]
            continue
        outputs = outputs_of([step]) if step is steps[-1] else Outputs.ECG
        schedule = schedule_leads(planes[0], step._plan(None, outputs))
        rows = lazy_rows(schedule, outputs * len(leads), length, n_cached)
        planes = [rows[first : first + len(leads)] for first in range(0, len(rows), len(leads))]
    return planes

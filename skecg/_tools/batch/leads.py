"""Running a recipe over the leads of a recording that may be too long for memory."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from skecg._calls.recipes import Recipe, build, steps_of
from skecg._core import SIGNAL, Estimate, Source
from skecg._runner.run import Work
from skecg.denoisers._base import BaseDenoiser
from skecg.io import Channel


def rows_by_clock(channels: Sequence[Channel]) -> list[list[int]]:
    """Leads of one rate and length, which are denoised together."""
    groups = defaultdict(list)
    for row, channel in enumerate(channels):
        groups[channel.fs, len(channel.samples)].append(row)
    return list(groups.values())


def steps_for(
    recipe: Recipe, channels: Sequence[Channel], n_threads: int = 1, alone: bool = False
) -> list[BaseDenoiser]:
    """The leads help each other where a step can do that, unless each is to be taken `alone`."""
    steps = steps_of(build(recipe, channels[0].fs, n_threads))
    for step in steps:
        if hasattr(step, "leads"):
            is_joint = len(channels) > 1 and not alone and "std" in step._fields
            step.set_params(leads=[channel.name for channel in channels] if is_joint else None)
    return steps


def denoise_into(
    steps: Sequence[BaseDenoiser], leads: Sequence[Source], make_room: Callable[[str], Any]
) -> list[Estimate]:
    """All that the last step can give of each lead. `make_room` gives a sink for a name."""
    for number, step in enumerate(steps):
        fields = step._fields if step is steps[-1] else SIGNAL
        sinks = [
            [make_room(f"{number % 2}-{field}-{row}") for row in range(len(leads))]
            for field in fields
        ]
        step._run([((len(leads), len(leads[0])), Work(leads, sinks))], fields)
        leads = sinks[0]
    return list(map(Estimate, *sinks))

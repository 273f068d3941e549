"""Which channels are ECG, by their names, their units and their samples together."""

from collections.abc import Sequence
from typing import NamedTuple

from skecg.io._channel_names import Naming, naming_of
from skecg.io._channel_shapes import SHORTEST_TO_JUDGE, Shape, beats_with, moves_in_steps, shape_of
from skecg.io._recording import Channel
from skecg.io._units import is_uncalibrated, volts_per

_MOST_NAMELESS = 16  # More than this, with no QRS in any, are hardly one person's leads.


class Verdict(NamedTuple):
    is_ecg: bool
    reason: str


class _Company(NamedTuple):
    """What else a file holds. `n_open` channels were not settled by their names and units."""

    has_named: bool
    has_clear: bool
    has_others: bool
    n_open: int
    n_channels: int


def judge_channels(channels: Sequence[Channel], wanted: Sequence[str] | None) -> list[Verdict]:
    """A verdict on each channel: by what is `wanted`, or else by the evidence."""
    if wanted is not None:
        names = [channel.name for channel in channels]
        chosen = {index for lead in wanted for index in _find(lead, names)}
        return [
            Verdict(index in chosen, "it was chosen" if index in chosen else "it was not chosen")
            for index in range(len(channels))
        ]
    verdicts = {index: v for index, channel in enumerate(channels) if (v := _by_label(channel))}
    shapes = {index: shape_of(c) for index, c in enumerate(channels) if index not in verdicts}
    named = [channels[index] for index, verdict in verdicts.items() if verdict.is_ecg]
    for index in [index for index, shape in shapes.items() if shape is Shape.QRS and named]:
        if _has_its_own_beat(channels[index], named[0]):  # as footfalls have
            verdicts[index] = Verdict(False, f"its spikes are out of step with {named[0].name}")
            del shapes[index]
    clear = [channels[index] for index, shape in shapes.items() if shape is Shape.QRS]
    company = _Company(
        has_named=any(verdict.is_ecg for verdict in verdicts.values()),
        has_clear=bool(clear),
        has_others=any(shape in (Shape.WAVE, Shape.STEPS) for shape in shapes.values()),
        n_open=len(shapes),
        n_channels=len(channels),
    )
    for index, shape in shapes.items():
        channel = channels[index]
        if shape is Shape.UNCLEAR and any(beats_with(channel, lead) for lead in clear[:2]):
            verdicts[index] = Verdict(True, "it is noisy, but beats with the other leads")
        elif shape in (Shape.UNCLEAR, Shape.FLAT) and _may_be_a_poor_lead(channel, shape, company):
            verdicts[index] = Verdict(True, f"it {shape.value}, but nothing says that it is no ECG")
        else:
            verdicts[index] = Verdict(shape is Shape.QRS, f"it {shape.value}")
    return [verdicts[index] for index in range(len(channels))]


def _has_its_own_beat(channel: Channel, lead: Channel) -> bool:
    is_comparable = (channel.fs, len(channel.samples)) == (lead.fs, len(lead.samples))
    is_doubtful = is_comparable and naming_of(channel.name) is Naming.UNKNOWN
    return is_doubtful and shape_of(lead) is Shape.QRS and not beats_with(channel, lead)


def _by_label(channel: Channel) -> Verdict | None:
    """None where the name and the unit leave it open."""
    naming = naming_of(channel.name)
    if naming is Naming.OTHER:
        return Verdict(False, "it is named as something else")
    if not (volts_per(channel.unit) or is_uncalibrated(channel.unit)):
        return Verdict(False, f"its unit, {channel.unit}, is no voltage")
    if naming is not Naming.ECG:
        return None
    # A lead that is off may flicker between a few values, so a voltage is never doubted.
    if not volts_per(channel.unit) and moves_in_steps(channel):
        return Verdict(False, f"it is named as ECG, but {Shape.STEPS.value}")
    return Verdict(True, "it is named as ECG")


def _may_be_a_poor_lead(channel: Channel, shape: Shape, company: _Company) -> bool:
    """Whether a channel with no QRS to show is still best taken for a noisy or flat lead."""
    naming = naming_of(channel.name)
    volts = volts_per(channel.unit)
    if naming is Naming.LIKELY:
        return shape is Shape.UNCLEAR or bool(volts)
    if company.has_named or company.has_others or company.n_open > _MOST_NAMELESS:
        return False
    if company.has_clear:
        return shape is Shape.FLAT and bool(volts)
    # No channel shows a QRS, as in fibrillation or heavy noise. Then more must speak for it.
    if len(channel.samples) < SHORTEST_TO_JUDGE * channel.fs:
        return naming is Naming.NAMELESS or volts == 1e-3 or company.n_channels == 1
    return naming is Naming.NAMELESS and (company.n_open == 1 or volts == 1e-3)


def no_ecg_error(channels: Sequence[Channel]) -> ValueError:
    reasons = "; ".join(f"{c.name}: {c._origin.reason}" for c in channels[:6])
    names = [channel.name for channel in channels]
    return ValueError(f"no channel is plainly an ECG ({reasons}). {_how_to_choose(names)}")


def _find(lead: str, names: Sequence[str]) -> list[int]:
    for matches in (
        [index for index, name in enumerate(names) if name == lead],
        [index for index, name in enumerate(names) if name.casefold() == lead.casefold()],
        [index for index in range(len(names)) if str(index + 1) == lead],
    ):
        if matches:
            return matches
    raise ValueError(f"it has no channel {lead!r}. {_how_to_choose(names)}")


def _how_to_choose(names: Sequence[str]) -> str:
    listed = ", ".join(repr(name) for name in names[:40])
    return f"Choose with --leads (leads= in Python), by name or by number from 1, among {listed}."

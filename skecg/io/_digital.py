"""What the writers of WFDB and EDF share: frames, and a channel's range."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from skecg._core import Array
from skecg._core.dsp import ceil_div, median, quantiles
from skecg.io._lazy import chunks
from skecg.io._recording import Channel
from skecg.io._vocabulary import volts_per


class Frames(NamedTuple):
    """Time in steps that hold a whole number of samples of every channel."""

    rate: float
    length: int
    sizes: list[int]


class Extent(NamedTuple):
    """A channel's range, the spread of its ordinary samples, and whether all are whole."""

    low: float
    high: float
    spread: float
    whole: bool


def frames_of(channels: Sequence[Channel], preferred_rate: float | None = None) -> Frames:
    rate = preferred_rate or min(channel.fs for channel in channels)
    ratios = [Fraction(channel.fs / rate).limit_denominator(10_000) for channel in channels]
    divisor = math.lcm(*(ratio.denominator for ratio in ratios))
    sizes = [int(ratio * divisor) for ratio in ratios]
    count = max(ceil_div(len(c.samples), size) for c, size in zip(channels, sizes, strict=True))
    return Frames(rate / divisor, count, sizes)


def extent_of(channel: Channel) -> Extent:
    low = np.inf
    high = -np.inf
    spreads = []
    whole = True
    for _, chunk in chunks(channel.samples):
        known = chunk[~np.isnan(chunk)]
        if len(known):
            low, high = min(low, known.min()), max(high, known.max())
            if not np.isfinite([low, high]).all():
                raise ValueError(f"{channel.name} holds infinity. Use NaN for unusable samples.")
            spreads.append(np.ptp(quantiles(known[:: len(known) // 4096 + 1], [0.02, 0.98])))
            whole = whole and bool((known == np.round(known)).all())
    if not spreads:
        return Extent(0.0, 0.0, 0.0, True)
    return Extent(float(low), float(high), float(median(np.array(spreads))), whole)


def rows_of(channel: Channel, size: int, start: int, stop: int) -> Array:
    """Samples as rows of `size`, from row `start` to `stop`, with NaN past the end."""
    samples = channel.samples[start * size : stop * size]
    missing = (stop - start) * size - len(samples)
    return np.append(samples, np.full(missing, np.nan)).reshape(-1, size)


def ascii_unit(unit: str) -> str:
    """As a header can hold it. A voltage gets its usual symbol, which other programs know too."""
    if volts := volts_per(unit):
        return {1.0: "V", 1e-3: "mV", 1e-6: "uV", 1e-9: "nV"}[volts]
    plain = unit.replace("µ", "u").replace("μ", "u").replace("°", "deg").replace("Ω", "Ohm")
    return plain.encode("ascii", "replace").decode()
